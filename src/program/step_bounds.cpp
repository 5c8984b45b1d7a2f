// Derivatives where a step starts say nothing of its way. So the formulas are bounded over a box
// that holds nearly all paths of the step, and over its stretch of time. What a formula's tangent
// leaves out there is at most Σ width(∂f/∂x) r / 2, for the box's radii r. The scheme has the
// tangent and the mean of the rest, so that must be small beside the state's own move.
#include "src/program/step_bounds.hpp"

#include "src/formula/enclosure.hpp"
#include "src/program/diffusion.hpp"
#include "src/program/ranges.hpp"

namespace momenta::detail {
namespace {

constexpr double kBoxDeviations = 3;

/// An error that noise makes has mean zero, and its bound is that of the rare paths at the box's
/// edge. One that every path makes adds up from step to step, and so counts this many times.
constexpr double kSystematic = 10;

constexpr double kMotionAsSpread = 0.1;  ///< For a state that has little noise, or none.
constexpr double kNoMove = 1e-290;       ///< It keeps 0 / 0 away.

class StepBox {
 public:
  StepBox(const Trace& trace, std::span<const StateWalls> walls)
      : trace_(trace), walls_(walls), diffusion_(trace), h_(trace.interval) {
    const Expression now = trace.graph->symbol(Symbol::kTime);
    box_.times = {now, now + h_};
    for (int i = 0; i < trace.info.states; ++i) add_state(i);
  }

  Expressions outputs() {
    Expression nearness;
    Expression root_nearness;
    for (int i = 0; i < trace_.info.states; ++i) {
      for (const int side : {0, 1}) {
        const bool is_root = is_root_wall(trace_, walls_[i], i, side);
        if (!is_root && !walls_[i].reflects[side]) continue;
        const Expression room = trace_.state[i] - walls_[i].at(side);
        const double deviations = is_root ? kMatchedDeviations : kBoxDeviations;
        Expression& most = is_root ? root_nearness : nearness;
        most = max(most, square(deviations * noises_[i]) / (square(room) + kNoMove));
      }
    }
    Expressions all{diffusion_.squared_rate(), max(nearness, root_nearness)};
    const auto add = [&](int i, const Expression& left_out) {
      if (!Graph::is_zero(left_out)) all.push_back(left_out / (spreads_[i] + kNoMove));
    };
    for (int i = 0; i < trace_.info.states; ++i) {
      add(i, h_ * (bend(trace_.drift[i]) + unreached_noise(i)));
      // A step is reflected by each wall as if the other were not there.
      if (const double width = walls_[i].upper - walls_[i].lower;
          width < kInfinity && (walls_[i].reflects[0] || walls_[i].reflects[1]))
        all.push_back(square(2 * kBoxDeviations / width * noises_[i]));
      // A root has no tangent at its wall, and the step that matches moments there needs none.
      Expression of_noise;
      for (const Expression& b : trace_.dispersion[i])
        of_noise += bend(b) + 0.5 * enclose(b, box_).width();
      if (!Graph::is_zero(of_noise)) add(i, where(root_nearness > 1, 0, sqrt(h_) * of_noise));
    }
    return all;
  }

 private:
  bool has_noise(int i) const { return !Graph::is_zero(diffusion_.diffusion()[i][i]); }

  /// Σ (L_k f)², the rate of the variance that the noises give f.
  Expression noise_of(const Expression& f) {
    Expression sum;
    for (std::size_t k = 0; k < trace_.dispersion[0].size(); ++k)
      sum += square(calculus_.resolve(diffusion_.along_noise(f, k)));
    return sum;
  }

  /// The increment's leading terms: the second ones only where the first can vanish.
  void add_state(int i) {
    const Expression& a = trace_.drift[i];
    const Expression& x = trace_.state[i];
    const Expression& gamma = diffusion_.diffusion()[i][i];
    const auto second_term = [&](const Expression& f) {
      return 0.5 * square(h_) * abs(calculus_.resolve(diffusion_.generator(f)));
    };
    Expression variance = has_noise(i) ? h_ * gamma : h_ * square(h_) / 3 * noise_of(a);
    if (is_root_wall(trace_, walls_[i], i, 0) || is_root_wall(trace_, walls_[i], i, 1))
      variance += second_term(gamma);
    const Expression noise = Graph::is_zero(variance) ? 0 : sqrt(variance);
    const Expression turn = has_noise(i) ? 0 : second_term(a);
    const Expression motion = h_ * abs(a) + turn;
    const Expression margin = kBoxDeviations * noise + turn;
    Expression low = x + min(h_ * a, Expression(0)) - margin;
    Expression high = x + max(h_ * a, Expression(0)) + margin;
    if (walls_[i].lower > -kInfinity) low = max(low, Expression(walls_[i].lower));
    if (walls_[i].upper < kInfinity) high = min(high, Expression(walls_[i].upper));
    if (i == 0) {
      box_.low = low;
      box_.high = high;
    } else {
      box_.others.push_back({low, high});
    }
    noises_.push_back(noise);
    radii_.push_back(kBoxDeviations * noise + kSystematic * motion);
    spreads_.push_back(noise + kMotionAsSpread * motion);
  }

  /// What the tangent of f leaves out. Where f may jump, or is steep but small, its width says
  /// more.
  Expression bend(const Expression& f) {
    if (is_affine(f)) return 0;
    const auto along = [&](int axis, const Expression& radius) -> Expression {
      const Expression slope = calculus_.resolve(derivative(f, axis));
      return is_constant(slope) ? 0 : 0.5 * radius * enclose(slope, box_).width();
    };
    Expression smooth = along(kTimeAxis, kSystematic * h_);
    for (int j = 0; j < trace_.info.states; ++j) smooth += along(j, radii_[j]);
    const Enclosure whole = enclose(f, box_);
    if (Graph::is_zero(whole.scales)) return smooth;
    const Expression rough = kSystematic * whole.width();
    const bool may_jump =
        any_part({&f, 1}, [](const Node& node) { return node.axes.any() && is_step(node.op); });
    if (!may_jump) return where(smooth < rough, smooth, rough);
    return where(smooth < rough && scales_spanned({&f, 1}, box_) < kInfinity, smooth, rough);
  }

  /// The scheme lacks the noise that reaches a state through two others. Its sd is this, times h.
  Expression unreached_noise(int i) {
    if (has_noise(i)) return 0;
    const Expression rate = noise_of(diffusion_.generator(trace_.drift[i]));
    return Graph::is_zero(rate) ? 0 : kSystematic * h_ * sqrt(h_ * rate / 20);
  }

  const Trace& trace_;
  std::span<const StateWalls> walls_;
  Diffusion diffusion_;
  Calculus calculus_;
  Expression h_;
  Stretch box_{Symbol::kState, 0, 0};
  Expressions noises_, radii_, spreads_;  ///< Of each state's increment.
};

}  // namespace

Expressions step_bounds(const Trace& trace, std::span<const StateWalls> walls) {
  return StepBox(trace, walls).outputs();
}

}  // namespace momenta::detail
