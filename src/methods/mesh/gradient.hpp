// The gradient of a run's log-likelihood, from the laws of its smoother. With f, p and g as in
// kernels/mesh/smooth.hpp, β = g / p, and s the log density of the observation,
//
//   ∂ ln L = Σ_k (g_k · ∂s_k + β_k · ∂T_k f_(k-1)) + (T_1ᵀ β_1) · ∂f_0.
//
// A step that many rows take gathers W = Σ β fᵀ, the derivative by its own entries. That is pulled
// back through the squares that made the step, and then to the numbers that the model gave each
// node. Only those numbers are differenced for each parameter, which costs no matrix.
#pragma once

#include <deque>
#include <map>

#include "src/methods/mesh/motion.hpp"
#include "src/methods/mesh/step.hpp"

namespace momenta::detail {

/// The model with each parameter of a gradient a little lower and higher. A group's runs share it.
template <class Real>
class Variations {
 public:
  template <class Side>
  struct Pair {
    std::size_t place;  ///< In the gradient.
    double across;
    std::array<Side, 2> sides;
  };

  std::deque<Pair<NodeMotion<Real>>> motions;  ///< For the parameters that anything but s reads,
  std::deque<Pair<NodeTable<Real>>> scores;    ///< and for those that it does.

  Variations(const MeshJob& job, const MeshGroup& group) {
    const MeshPlan& plan = *job.plan;
    for (std::size_t place = 0; place < job.by.size(); ++place) {
      const int index = job.by[place];
      const std::span<const double> given = group.timeline.parameters;
      std::vector<double> low(given.begin(), given.end());
      std::vector<double> high = low;
      low[index] = group.brackets[place][0];
      high[index] = group.brackets[place][1];
      const double across = high[index] - low[index];
      if (plan.uses[index].moves)
        motions.push_back({place, across, {{{plan, group, low}, {plan, group, high}}}});
      if (plan.uses[index].scores)
        scores.push_back(
            {place,
             across,
             {{{plan.score, plan, *group.grid, low}, {plan.score, plan, *group.grid, high}}}});
    }
  }
};

/// It takes the rows from the last to the first. All vectors are padded.
template <class Real>
class Gradient {
 public:
  using Vector = std::span<const double>;

  /// It adds to `sums`.
  Gradient(const MeshGroup& group, std::size_t run, Variations<Real>& variations,
           Masses<Real>& masses, std::span<double> sums)
      : rows_(group.timeline), variations_(variations), masses_(masses), sums_(sums) {
    rows_.observations = group.observations[run];
  }

  void add_sensor(std::size_t row, Vector smoothed) {
    const Vector observed = rows_.observed_at(row);
    if (std::ranges::none_of(observed, [](double y) { return is_finite(y); })) return;
    int first = 0;
    int end = static_cast<int>(smoothed.size());
    while (first < end && !(smoothed[first] > kFaint)) ++first;
    while (first < end && !(smoothed[end - 1] > kFaint)) --end;
    for (auto& [place, across, sides] : variations_.scores) {
      for (NodeTable<Real>& side : sides)
        side.evaluate(rows_.times[row], 0, rows_.inputs_of(row), observed, {first, end});
      double sum = 0;
      for (int i = first; i < end; ++i)
        sum += smoothed[i] > kFaint ? smoothed[i] * (sides[1][0][i] - sides[0][0][i]) : 0;
      sums_[place] += sum / across;
    }
  }

  /// The steps of a row took `law` to p, and `ratio` is β.
  void add_steps(const Steps<Real>& steps, Vector law, Vector ratio) {
    if (variations_.motions.empty() || steps.empty()) return;
    const std::size_t room = law.size();
    laws_.assign(law.begin(), law.end());
    laws_.resize(steps.size() * room);
    for (std::size_t k = 0; k + 1 < steps.size(); ++k)
      steps[k]->forward.template times<Real>(&laws_[k * room], &laws_[(k + 1) * room]);
    ratios_[0].assign(ratio.begin(), ratio.end());
    ratios_[1].resize(room);
    std::size_t bytes = 0;
    for (std::size_t k = steps.size(); k-- > 0;) {
      if (k + 1 == steps.size() || steps[k] != steps[k + 1])
        bytes += steps[k]->forward.entries().size_bytes();
      weights_of(steps[k]).template add_outer_product<Real>(ratios_[0].data(), &laws_[k * room],
                                                            kLeastMass);
      if (k == 0) break;
      steps[k]->backward().template times<Real>(ratios_[0].data(), ratios_[1].data());
      std::swap(ratios_[0], ratios_[1]);
    }
    // Steps that only one row takes must not pile up. Those that all share stay below this.
    constexpr std::size_t kLeastBytes = std::size_t{1} << 20;
    constexpr std::size_t kRows = 8;
    most_bytes_ = std::max(most_bytes_, kLeastBytes + kRows * bytes);
    if (bytes_ > most_bytes_) pull_back();
  }

  /// `future` is T_1ᵀ β_1.
  void finish(Vector future) {
    pull_back();
    for (auto& [place, across, sides] : variations_.motions) {
      const std::vector<double> low = sides[0].initial_masses();
      const std::vector<double> high = sides[1].initial_masses();
      for (std::size_t i = 0; i < low.size(); ++i)
        sums_[place] += future[i] * (high[i] - low[i]) / across;
    }
  }

 private:
  static constexpr double kFaint = 1e-13;  ///< A smoothed mass that moves no digit of a gradient.

  struct Weighed {
    std::shared_ptr<Step<Real>> step;
    BandMatrix weights;
  };

  BandMatrix& weights_of(const std::shared_ptr<Step<Real>>& step) {
    const auto found = held_.find(step->forward.id());
    if (found != held_.end()) return found->second.weights;
    bytes_ += step->forward.entries().size_bytes();
    return held_.emplace(step->forward.id(), Weighed{step, step->forward.zeroed()})
        .first->second.weights;
  }

  /// The latest made come first, and so a square before its root.
  void pull_back() {
    while (!held_.empty()) {
      auto [step, weights] = std::move(held_.extract(held_.begin()).mapped());
      if (step->root) {  // T = S², so W_S = W Sᵀ + Sᵀ W.
        BandMatrix& below = weights_of(step->root);
        below.add_product<Real>(weights, step->root->backward(), kLeastMass);
        below.add_product<Real>(step->root->backward(), weights, kLeastMass);
      } else if (step->parts) {
        pull_to_parts(*step, weights);
      } else {
        if (step->chain) without_diagonal(weights);
        const auto& matrix_of = step->chain ? step->chain : step->sighting;
        for (auto& [place, across, sides] : variations_.motions)
          sums_[place] += (weights.template dot<Real>(matrix_of(sides[1])) -
                           weights.template dot<Real>(matrix_of(sides[0]))) /
                          across;
      }
    }
    bytes_ = 0;
  }

  /// A column's sum does not change, so any number may be taken from its weights. The diagonal of a
  /// short step is near 1, and its change would be lost in rounding.
  void without_diagonal(BandMatrix& weights) const {
    std::vector<double> diagonal(weights.panels() * BandMatrix::kRows);
    for (int j = 0; j < masses_.size(); ++j) diagonal[j] = weights(j, j);
    weights.each_entry([&](int j, double& weight) { weight -= diagonal[j]; });
  }

  /// Each of a part's numbers is differenced once, between the values of the parameter that moves
  /// it most, and the chain rule gives the others.
  void pull_to_parts(const Step<Real>& step, const BandMatrix& weights) {
    std::vector<std::array<std::vector<Part>, 2>> moved;
    for (auto& pair : variations_.motions)
      moved.push_back({step.parts(pair.sides[0]), step.parts(pair.sides[1])});
    const std::vector<Part>& low = moved[0][0];
    const std::vector<double> smoothed = weights.column_dots<Real>(step.forward);
    const std::size_t count = low.size() / masses_.size();
    for (std::size_t at = 0; at < low.size(); ++at) {
      const auto j = static_cast<int>(at / count);
      if (!(smoothed[j] > kFaint)) continue;
      for (const auto number : {&Part::weight, &Part::mean, &Part::variance, &Part::shape}) {
        const auto rise = [&](const auto& sides) {
          return sides[1][at].*number - sides[0][at].*number;
        };
        const auto& most = *std::ranges::max_element(
            moved, {}, [&](const auto& sides) { return std::abs(rise(sides)); });
        if (rise(most) == 0) continue;
        Part part = between(most[0][at], most[1][at]);
        const auto value_at = [&](const Part& side) {
          part.*number = side.*number;
          return weighed_sum(part, weights, j);
        };
        const double slope = (value_at(most[1][at]) - value_at(most[0][at])) / rise(most);
        for (std::size_t k = 0; k < moved.size(); ++k)
          sums_[variations_.motions[k].place] +=
              slope * rise(moved[k]) / variations_.motions[k].across;
      }
    }
  }

  static Part between(Part low, const Part& high) {
    for (const auto number : {&Part::weight, &Part::mean, &Part::variance, &Part::shape})
      low.*number = 0.5 * (low.*number + high.*number);
    return low;
  }

  /// Σ_i W_ij m_i, for the part's masses m.
  double weighed_sum(const Part& part, const BandMatrix& weights, int j) {
    Real sum = 0.0;
    masses_.each_pack(part, masses_.support(part), [&](int i, const Real& mass) {
      const int p = i / BandMatrix::kRows;
      if (weights.panel(p).has(j))
        sum += mass * load_lanes<Real>(weights.column(p, j) + i % BandMatrix::kRows);
    });
    return sum_of_lanes(sum);
  }

  Timeline rows_;
  Variations<Real>& variations_;
  Masses<Real>& masses_;
  std::span<double> sums_;
  std::map<std::uint64_t, Weighed, std::greater<>> held_;
  std::size_t bytes_ = 0, most_bytes_ = 0;
  std::vector<double> laws_;
  std::array<std::vector<double>, 2> ratios_;
};

}  // namespace momenta::detail
