#include "src/methods/pieces/plan.hpp"

#include "src/methods/pieces/chart.hpp"
#include "src/methods/pieces/cumulants.hpp"
#include "src/methods/pieces/strays.hpp"
#include "src/program/features.hpp"
#include "src/program/linear.hpp"
#include "src/program/normal_steps.hpp"
#include "src/program/ranges.hpp"
#include "src/program/source.hpp"

namespace momenta::detail::pieces {
namespace {

using Jet = Expansion::Jet;

bool all_zero(const Expressions& formulas) { return std::ranges::all_of(formulas, Graph::is_zero); }

class Planner {
 public:
  Planner(const Trace& trace, bool smooths, bool may_take_logarithms)
      : trace_(trace),
        d_(trace.info.states),
        smooths_(smooths),
        chart_(trace, may_take_logarithms && trace.info.dynamics == Dynamics::kDiffusion &&
                          !has_exact_steps(trace)),
        in_(trace, chart_.walls(), piece_size(d_) + (smooths ? d_ * d_ : 0)) {}

  PiecePlan plan() && {
    shape_.layout = layout_of(trace_);
    shape_.dynamics = trace_.info.dynamics;
    shape_.moving = piece_size(d_) + (smooths_ ? d_ * d_ : 0);
    shape_.has_ranges = trace_.has_ranges();
    shape_.has_circles = trace_.has_circles();
    shape_.logarithms = chart_.logarithms();
    plan_.walls = walls_of_each(trace_);
    plan_.charted_walls = chart_.walls();
    shape_.initial = stated(steps_of(trace_.initial, d_), false);
    if (has_exact_steps(trace_)) {
      ExactStep exact = compile_exact_step(trace_, shape_.layout);
      shape_.flow = keep(std::move(exact.rates));
      shape_.dynamics = Dynamics::kTransition;
      shape_.transition = stated(steps_of(exact.transition, d_), true);
    } else if (shape_.dynamics == Dynamics::kDiffusion) {
      add_diffusion();
    } else {
      shape_.transition = stated(steps_of(trace_.transition, d_), true, shape_.has_ranges);
    }
    if (!trace_.after.empty())
      shape_.after = stated({{1, chart_.after(), Expressions(triangle(d_))}}, true);
    add_factors();
    shape_.program_count = static_cast<int>(plan_.programs.size());
    plan_.is_heavy = likelihood_shape(trace_).is_heavy && shape_.has_other_factor;
    plan_.is_gaussian = !shape_.has_other_factor && !shape_.transition.bends() &&
                        !shape_.after.bends() && shape_.initial.branches == 1 &&
                        shape_.transition.branches <= 1 && !shape_.has_ranges &&
                        !shape_.has_circles;
    return std::move(plan_);
  }

 private:
  int keep(CompiledProgram program) {
    program.per_node.id = static_cast<int>(plan_.programs.size()) + 1;
    plan_.programs.push_back(std::move(program));
    return static_cast<int>(plan_.programs.size()) - 1;
  }

  int add(const Expressions& outputs) {
    return keep(compile(outputs, shape_.layout, shape_.moving + kInputs));
  }

  Expression metric(int i, int j) const {
    return trace_.graph->symbol(Symbol::kInverse, i * d_ + j);
  }

  /// Of a step's means, and of its noise: a deviation s whose slope is s' leaves out s'² P.
  Expressions bend_of(const NormalStep& step, const Expression& of_means,
                      const Expression& of_noise) {
    Expressions bend(triangle(d_));
    for (int i = 0; i < d_; ++i) {
      for (int j = 0; j < d_; ++j)
        wary_.add_bend(wary_.of(step.mean[i]), wary_.of(step.mean[j]), of_means * metric(i, j),
                       bend);
    }
    each_pair(d_, [&](int i, int j, int at) {
      const Expression& own = step.covariance[triangle(j, j)];
      if (!uses_state(step.covariance[at]) ||
          (i != j && (uses_state(own) || uses_state(step.covariance[triangle(i, i)]))))
        return;
      const Jet& entry = wary_.of(step.covariance[at]);
      const Expression variance = wary_.of(own).normal_mean;
      const Expression weight = of_noise * metric(i, i) * where(variance > 0, 0.5 / variance, 0);
      Expansion::add_slope(entry, weight, bend);
      wary_.add_bend(entry, entry, weight, bend);
    });
    return bend;
  }

  /// A cut takes a share that depends on where the step started, which a piece cannot follow.
  void add_bend_of_cut(const NormalStep& step, Expressions& bend) {
    for (int i = 0; i < d_; ++i) {
      const Jet& mean = plain_.of(step.mean[i]);
      const Expression variance = plain_.covariance(mean, mean, false) +
                                  plain_.of(step.covariance[triangle(i, i)]).normal_mean;
      for (const int side : {0, 1}) {
        if (const double wall = plan_.walls[i].at(side); is_finite(wall)) {
          const Expression near = exp(-0.5 * square(mean.normal_mean - wall) / variance);
          Expansion::add_slope(mean, where(variance > 0, near / variance, 0), bend);
        }
      }
    }
  }

  /// A caller gets exp(u), of whose variance linearising leaves out a share of P / 2. That is not
  /// carried on from row to row, and so counts for less.
  void add_bend_of_logarithms(Expressions& bend) const {
    constexpr double kOnce = 0.1;
    for (int i = 0; i < d_; ++i) {
      if (shape_.logarithms.has(i)) bend[triangle(i, i)] += kOnce * in_.second(i, i) * metric(i, i);
    }
  }

  /// 1 if the step's covariance is one. A short step's is often a difference, whose rounding is on
  /// the scale of the state's own.
  Expression is_covariance(const NormalStep& step) const {
    constexpr double kSlack = 1e-7;
    std::vector covariance(d_, Expressions(d_));
    const Expressions at_mean = in_.at_mean(step.covariance);
    each_pair(d_, [&](int i, int j, int at) {
      covariance[i][j] = at_mean[at];
      if (i == j && !Graph::is_zero(at_mean[at]))
        covariance[i][i] += kSlack * trace_.graph->symbol(Symbol::kVariance, i);
    });
    const std::vector<Expressions> factor = cholesky(covariance);
    Expression sum;
    for (int i = 0; i < d_; ++i) sum += factor[i][i];
    return where(sum >= 0, 1, 0);
  }

  /// The piece times the chance π(x) of a component: its weight gains E π, its mean Cov(π, x) / E
  /// π, and its second moment about the old mean κ(π, x, x) / E π.
  Expressions tilted(const Expression& chance) {
    const Jet& jet = plain_.of(chance);
    const Expression share = where(jet.mean > 0, 1 / jet.mean, 0);
    Expressions shift;
    Expressions outputs{in_.weight() *
                        (uses_state(chance) ? max(jet.mean, Expression(0)) : jet.mean)};
    for (int i = 0; i < d_; ++i) {
      shift.push_back(share * plain_.covariance(jet, plain_.state(i)));
      outputs.push_back(in_.mean(i) + shift[i]);
    }
    each_pair(d_, [&](int i, int j, int /*at*/) {
      outputs.push_back(in_.second(i, j) +
                        share * plain_.third(jet, plain_.state(i), plain_.state(j)) -
                        shift[i] * shift[j]);
    });
    return outputs;
  }

  /// The law of total cumulance, for a normal law whose mean f and covariance Σ have the state:
  /// m = E f, P = Cov(f, f) + E Σ, and T = κ(f, f, f) + 3 Cov(Σ, f).
  Expressions next_of(const NormalStep& step) {
    const auto f = [&](int i) -> const Jet& { return plain_.of(step.mean[i]); };
    const auto noise = [&](int i, int j) -> const Jet& {
      return plain_.of(step.covariance[pair(i, j)]);
    };
    Expressions outputs{is_covariance(step)};
    for (int i = 0; i < d_; ++i) outputs.push_back(f(i).mean);
    each_pair(d_, [&](int i, int j, int /*at*/) {
      outputs.push_back(plain_.covariance(f(i), f(j)) + noise(i, j).mean);
    });
    each_triple(d_, [&](int i, int j, int k, int /*at*/) {
      outputs.push_back(plain_.third(f(i), f(j), f(k)) + plain_.covariance(noise(i, j), f(k)) +
                        plain_.covariance(noise(i, k), f(j)) +
                        plain_.covariance(noise(j, k), f(i)));
    });
    for (int n = 0; n < d_ * d_ && smooths_; ++n)
      outputs.push_back(plain_.covariance(plain_.state(n / d_), f(n % d_)));
    return outputs;
  }

  Motion stated(const std::vector<NormalStep>& steps, bool has_past, bool is_cut = false) {
    Motion motion{static_cast<int>(plan_.branches.size()), static_cast<int>(steps.size())};
    Expressions bend(triangle(d_));
    for (const NormalStep& step : steps) {
      plan_.branches.push_back(
          {steps.size() > 1 ? add(tilted(step.weight)) : kAbsent, add(next_of(step))});
      if (!has_past) continue;
      const Expression chance = plain_.of(step.weight).normal_mean;
      const Expressions own = bend_of(step, chance, chance);
      std::ranges::transform(bend, own, bend.begin(), std::plus{});
      Expansion::add_slope(wary_.of(step.weight), where(chance > 0, 1 / chance, 0), bend);
      wary_.add_bend(wary_.of(step.weight), wary_.of(step.weight), where(chance > 0, 1 / chance, 0),
                     bend);
      if (is_cut) add_bend_of_cut(step, bend);
    }
    if (!has_past) return motion;
    if (!all_zero(bend)) motion.bend = add(bend);
    // The first component's law stands for all: only its size matters.
    const auto f = [&](int i) -> const Jet& { return plain_.of(steps[0].mean[i]); };
    Expressions outlook;
    for (int i = 0; i < d_; ++i) outlook.push_back(f(i).normal_mean);
    each_pair(d_, [&](int i, int j, int at) {
      outlook.push_back(plain_.covariance(f(i), f(j), false) +
                        plain_.of(steps[0].covariance[at]).normal_mean);
    });
    motion.outlook = add(outlook);
    return motion;
  }

  /// The diffusion by each piece's own clock, and if it `unfolds` on the line that its reflecting
  /// walls unfold to.
  NormalStep diffusion(bool unfolds) const {
    Expressions seen = trace_.state;
    Expressions sign(d_, 1);
    for (int i = 0; i < d_ && unfolds; ++i) {
      const auto& [lower, upper, reflects, is_circle] = chart_.walls()[i];
      if (!reflects[0] && !reflects[1]) continue;
      Expression offset = reflects[0] ? seen[i] - lower : upper - seen[i];
      if (const double period = 2 * (upper - lower); reflects[0] && reflects[1])
        offset -= period * floor(offset / period + 0.5);
      seen[i] = reflects[0] ? lower + abs(offset) : upper - abs(offset);
      sign[i] = where(offset < 0, -1, 1);
    }
    const auto unfold = [&](const Expression& formula) {
      return rewritten(formula, [&](const Expression& part) -> std::optional<Expression> {
        const Node& node = Graph::node(part);
        if (node.op != Op::kSymbol) return std::nullopt;
        return node.symbol == Symbol::kTime ? in_[kClock] : seen[node.index];
      });
    };
    NormalStep step = chart_.diffusion();
    for (int i = 0; i < d_; ++i) step.mean[i] = sign[i] * unfold(step.mean[i]);
    each_pair(d_, [&](int i, int j, int at) {
      step.covariance[at] = (i == j ? 1 : sign[i] * sign[j]) * unfold(step.covariance[at]);
    });
    return step;
  }

  /// For a drift f and noise of covariance Γ dt, with each product made symmetric:
  /// m' = E f, P' = 2 Cov(f, x) + E Γ, and T' = 3 κ(f, x, x) + 3 Cov(Γ, x).
  Flowing flowing(const NormalStep& step) {
    Flowing programs;
    Expansion own(in_, Wariness::kNone);
    const auto f = [&](int i) -> const Jet& { return own.of(step.mean[i]); };
    const auto x = [&](int i) -> const Jet& { return own.state(i); };
    const auto noise = [&](int i, int j) -> const Jet& {
      return own.of(step.covariance[pair(i, j)]);
    };
    Expressions rates;
    for (int i = 0; i < d_; ++i) rates.push_back(f(i).mean);
    each_pair(d_, [&](int i, int j, int /*at*/) {
      rates.push_back(
          total({own.covariance(f(i), x(j)), own.covariance(f(j), x(i)), noise(i, j).mean}));
    });
    each_triple(d_, [&](int i, int j, int k, int /*at*/) {
      Expressions terms;
      for (const auto& [a, b, c] : {std::array{i, j, k}, {j, k, i}, {k, i, j}})
        terms.insert(terms.end(), {own.third(f(a), x(b), x(c)), own.covariance(noise(a, b), x(c))});
      rates.push_back(total(terms));
    });
    for (int n = 0; n < d_ * d_ && smooths_; ++n) {
      Expression& rate = rates.emplace_back();
      for (const auto& [c, slope] : f(n % d_).slope) rate += in_.cross(n / d_, c) * slope;
    }
    programs.rates = add(rates);

    Expressions formulas = trace_.drift;
    for (const Expressions& row : trace_.dispersion)
      formulas.insert(formulas.end(), row.begin(), row.end());
    for (Expression& formula : formulas) formula = chart_(formula);
    const Expression in_time =
        scales_spanned(in_.at_mean(formulas), {Symbol::kTime, in_[kLow], in_[kHigh]});
    const Expression on_way = own.stand_ins().scales_on_way();
    if (!Graph::is_zero(in_time + on_way)) programs.way = add({max(on_way, in_time)});
    Expressions bend = bend_of(step, square(trace_.interval), trace_.interval);
    add_bend_of_logarithms(bend);
    if (!all_zero(bend)) programs.bend = add(bend);
    return programs;
  }

  /// A wall's kinks take many nodes, which only the pieces near it need.
  void add_diffusion() {
    const NormalStep step = diffusion(false);
    shape_.reflects = std::ranges::any_of(chart_.walls(), [](const StateWalls& walls) {
      return walls.reflects[0] || walls.reflects[1];
    });
    for (const Expression& formula : step.formulas())
      plan_.continuity = std::max(plan_.continuity, continuity_of(formula));
    shape_.far = flowing(step);
    shape_.near = shape_.reflects ? flowing(diffusion(true)) : shape_.far;
    shape_.transition.bend = shape_.near.bend;

    const Expression horizon = trace_.interval;
    Expressions outlook;
    for (int i = 0; i < d_; ++i) outlook.push_back(horizon * plain_.of(step.mean[i]).normal_mean);
    each_pair(d_, [&](int i, int j, int at) {
      const Jet& f = plain_.of(step.mean[i]);
      outlook.push_back(i != j ? 0
                               : square(horizon) * plain_.covariance(f, f, false) +
                                     horizon * abs(plain_.of(step.covariance[at]).normal_mean));
    });
    shape_.transition.outlook = add(outlook);
  }

  Factor factor_of(const LogTerm& term, bool may_hide) {
    Factor factor{.is_normal = term.is_normal,
                  .is_plain = term.is_normal && is_affine(term.signal, true)};
    const Jet& z = plain_.of(term.signal);
    Expressions joint{term.present,         term.seen, term.noise, z.mean, plain_.covariance(z, z),
                      plain_.third(z, z, z)};
    for (int i = 0; i < d_; ++i) joint.push_back(plain_.covariance(z, plain_.state(i)));
    for (int i = 0; i < d_; ++i) joint.push_back(plain_.third(z, z, plain_.state(i)));
    each_pair(d_, [&](int i, int j, int /*at*/) {
      joint.push_back(plain_.third(z, plain_.state(i), plain_.state(j)));
    });
    factor.joint = add(joint);
    if (factor.is_plain) return factor;

    factor.has_strays = sees_angle(term);
    const Jet& wary = (factor.has_strays ? of_angles_ : wary_).of(term.signal);
    Expressions outputs{term.present, term.seen, term.noise, z.normal_mean,
                        wary_.covariance(wary, wary, false)};
    for (int i = 0; i < d_; ++i) outputs.push_back(z.slope.contains(i) ? z.slope.at(i) : 0);
    Expressions bend(triangle(d_));
    wary_.add_bend(wary, wary, 1, bend);
    outputs.insert(outputs.end(), bend.begin(), bend.end());
    if (factor.has_strays)
      std::ranges::copy(strays_of(trace_, term, plain_), std::back_inserter(outputs));
    factor.bend = add(outputs);
    if (factor.is_normal) {
      factor.check =
          add({term.present, term.seen, term.noise, z.normal_mean, plain_.covariance(z, z, false)});
      return factor;
    }

    factor.walls = walls_of_signal(chart_.walls(), term.signal);
    factor.is_strict = is_affine(term.signal, true) && !shape_.has_ranges;
    factor.likelihood = add({replaced(term.log_likelihood, term.signal, in_[kValue])});
    if (may_hide) {
      const Enclosure bounds = enclosure_over(trace_, term.log_likelihood, in_[kLow], in_[kHigh]);
      if (Graph::id(signal_of(term.log_likelihood)) == Graph::id(term.signal))
        factor.bounds = add({bounds.scales, bounds.low, bounds.high});
    }
    return factor;
  }

  void add_factors() {
    const auto [terms, constant] = terms_of(trace_);
    const bool may_hide = !likelihood_shape(trace_).is_plain;
    for (const LogTerm& term : terms) {
      const Factor& factor = plan_.factors.emplace_back(factor_of(chart_(term), may_hide));
      (factor.is_plain ? shape_.has_plain_factor : shape_.has_other_factor) = true;
    }
    shape_.factor_count = static_cast<int>(terms.size());
    shape_.constant_slot = take_slots(shape_.layout, 1);
    shape_.constant = keep(compile_uniform({constant}, shape_.constant_slot, shape_.layout));
  }

  const Trace& trace_;
  int d_;
  bool smooths_;
  Chart chart_;
  Symbols in_;
  Expansion plain_{in_, Wariness::kNone};
  Expansion wary_{in_, Wariness::kOfCuts};
  Expansion of_angles_{in_, Wariness::kOfFeatures};
  PiecePlan plan_;
  PieceShape& shape_ = plan_.shape;
};

}  // namespace

std::string PiecePlan::source() const {
  std::vector<const CompiledProgram*> all;
  all.reserve(programs.size());
  for (const CompiledProgram& program : programs) all.push_back(&program);
  return source_of(all, shape.layout.states);
}

const PiecePlan& piece_plan(const Trace& trace, bool smooths, bool may_take_logarithms) {
  return derived(trace, {smooths ? 1 : 0, may_take_logarithms ? 1 : 0},
                 [&] { return Planner(trace, smooths, may_take_logarithms).plan(); });
}

}  // namespace momenta::detail::pieces
