#include "src/inference/fit/information.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/scalar/lanewise.hpp"

namespace momenta::detail {
namespace {

static_assert(kMaxFreeParameters <= lanewise::kMaxSize);

/// A step stays well clear of the bounds, so that the curvature over it is that at its middle.
double longest_step(const Objective& objective, const Candidate& candidate, std::size_t j) {
  return Grain::of(objective, candidate).share_of_room *
         objective.bijection(j).room(candidate.best.at[j]);
}

struct InformationRow {
  Candidate* candidate;
  std::size_t j;
  double last_kink = kInfinity;  ///< Finite once the row is being measured again for it.
};

/// How far the gradient lies off the line between its neighbours, as a share of their difference.
/// It is taken as none unless the top lies between them.
double kink(const Candidate& candidate, std::size_t j, const Trial& low, const Trial& high) {
  if (!(low.gradient[j] > 0 && high.gradient[j] < 0)) return 0;
  return std::abs(low.gradient[j] + high.gradient[j] - 2 * candidate.best.gradient[j]) /
         (low.gradient[j] - high.gradient[j]);
}

/// Stores row j of the information. Returns whether its step was so far off that it is worth
/// another.
bool keep_row(const Objective& objective, InformationRow& row, const Trial& low,
              const Trial& high) {
  constexpr double kMostChange = 1e3;
  constexpr double kMostKink = 0.03;
  Candidate& candidate = *row.candidate;
  const std::size_t j = row.j;
  const std::size_t size = objective.size();
  const bool scored = low.ok() && high.ok();
  const double own_kink = scored ? kink(candidate, j, low, high) : 0;
  const bool is_second = row.last_kink < kInfinity;
  if (is_second && !(own_kink > 0 && own_kink < row.last_kink)) return false;
  candidate.rough_trials += int{low.rough} + int{high.rough};
  for (std::size_t k = 0; k < size; ++k) {
    candidate.information[j * size + k] =
        scored ? (low.gradient[k] - high.gradient[k]) / (high.at[j] - low.at[j]) : kMissing;
  }
  double& step = candidate.steps[j];
  const double used = step;
  const double wanted = scored ? Grain::of(objective, candidate).step /
                                     std::sqrt(std::abs(candidate.information[j * size + j]))
                               : used / 100;
  step = std::min(std::clamp(wanted, used / kMostChange, used * kMostChange),
                  longest_step(objective, candidate, j));
  if (is_second || (low.rough && high.rough)) return false;
  if (step < used / 4 || step > used / Grain::of(objective, candidate).step) return true;
  // One piece's gradient has narrow spikes, where a quadrature is nearly singular. Another step
  // misses them, and the straighter of the two is kept.
  if (own_kink < kMostKink || objective.has_cuts(candidate.best.fit)) return false;
  row.last_kink = own_kink;
  step = 0.6 * used;
  return true;
}

/// What one parameter's own slope and curvature say: kUnknown if it has yet to leave a bound.
Precision own_precision(const Objective& objective, const Candidate& candidate, std::size_t j) {
  constexpr double kNothing = 1e-12;
  constexpr double kSmallGain = 1e-4;
  constexpr double kSmallCurvature = 1e-3;  // The bound is then within 0.03 standard errors.
  if (candidate.found[j] != Precision::kUnknown) return candidate.found[j];
  const Bijection bijection = objective.bijection(j);
  const double at = candidate.best.at[j];
  // The first two terms of the log-likelihood over the way to the bound, or over the longest step.
  const double reach = bijection.bounded() ? bijection.room(at) : candidate.steps[j];
  const double gain = candidate.best.gradient[j] * reach * bijection.away(at);
  const double curvature = candidate.information[j * objective.size() + j] * square(reach);
  if (gain == 0 && curvature == 0) return Precision::kFlat;
  if (!bijection.bounded())
    return std::abs(gain) + std::abs(curvature) < kNothing ? Precision::kFlat : Precision::kRegular;
  if (-gain > std::abs(curvature) && -gain < Grain::of(objective, candidate).small_gain)
    return Precision::kOnBound;
  if (std::abs(gain) > kSmallGain || std::abs(curvature) > kSmallCurvature)
    return Precision::kRegular;
  if (gain <= 0) return Precision::kOnBound;
  // Rising away from the bound: ever faster near it, or ever more slowly towards a plateau.
  if (curvature < gain) return Precision::kUnknown;
  return curvature < 10 * gain ? Precision::kFlat : Precision::kOnBound;
}

}  // namespace

void measure_information(Objective& objective, const std::vector<Candidate*>& candidates) {
  constexpr int kMostTries = 7;
  constexpr double kFirstStep = 0.2;  // A guess at the relative standard error.
  const std::size_t size = objective.size();
  std::vector<InformationRow> rows;
  for (Candidate* candidate : candidates) {
    candidate->information.resize(size * size);
    candidate->steps.resize(size, kInfinity);
    candidate->found.resize(size, Precision::kUnknown);
    candidate->rough_trials = 0;
    for (std::size_t j = 0; j < size; ++j) {
      const double own =
          std::max(std::abs(candidate->best.at[j]), typical_size(objective.parameter(j)));
      candidate->steps[j] =
          std::min({candidate->steps[j], kFirstStep * Grain::of(objective, *candidate).step * own,
                    longest_step(objective, *candidate, j)});
      rows.push_back({candidate, j});
    }
  }
  for (int attempt = 0; attempt < kMostTries && !rows.empty(); ++attempt) {
    std::vector<Trial> trials;
    for (const InformationRow& row : rows) {
      for (const double side : {-1, 1})
        trials.emplace_back(row.candidate->best).at[row.j] += side * row.candidate->steps[row.j];
    }
    objective.evaluate(trials);
    std::vector<InformationRow> again;
    for (std::size_t k = 0; k < rows.size(); ++k) {
      if (keep_row(objective, rows[k], trials[2 * k], trials[2 * k + 1])) again.push_back(rows[k]);
    }
    rows = std::move(again);
  }
}

Verdict judge(const Objective& objective, const Candidate& candidate) {
  // Of the information scaled to a unit diagonal. Differencing cannot tell a smaller one from zero.
  constexpr double kLeastEigenvalue = 1e-3;
  constexpr double kLeastShare = 1e-3;  // Of a flat direction, for a parameter to be part of it.
  const std::size_t size = objective.size();
  const auto information = [&](std::size_t j, std::size_t k) {
    return candidate.information[j * size + k];
  };
  Verdict verdict{kInfinity, std::vector<double>(size), {}, std::vector<double>(size * size)};
  std::vector<std::size_t> regular;
  std::vector<double> scale;
  bool peaked = true;
  for (std::size_t j = 0; j < size; ++j) {
    const Precision own = verdict.precision.emplace_back(own_precision(objective, candidate, j));
    peaked = peaked && own != Precision::kUnknown &&
             (own != Precision::kRegular || information(j, j) > 0);
    if (own != Precision::kRegular) continue;
    regular.push_back(j);
    scale.push_back(1 / std::sqrt(information(j, j)));
  }
  if (!peaked) return verdict;

  const std::size_t n = regular.size();
  std::vector<double> vectors(n * n);
  std::vector<double> values(n);
  for (std::size_t at = 0; at < n * n; ++at) {
    const std::size_t j = regular[at / n];
    const std::size_t k = regular[at % n];
    vectors[at] = 0.5 * (information(j, k) + information(k, j)) * scale[at / n] * scale[at % n];
  }
  if (n > 0) lanewise::eigendecompose(static_cast<int>(n), vectors.data(), values.data());
  if (!std::all_of(values.begin(), values.end(), [](double v) { return v > -kLeastEigenvalue; }))
    return verdict;

  verdict.decrement = 0;
  for (std::size_t e = 0; e < n; ++e) {
    const double* vector = &vectors[e * n];
    const bool flat = values[e] < kLeastEigenvalue;
    const double inverse = 1 / std::max(values[e], kLeastEigenvalue);
    double slope = 0;
    for (std::size_t j = 0; j < n; ++j)
      slope += vector[j] * scale[j] * candidate.best.gradient[regular[j]];
    verdict.decrement += slope * slope * inverse;
    for (std::size_t j = 0; j < n; ++j) {
      verdict.newton_step[regular[j]] += scale[j] * vector[j] * slope * inverse;
      if (flat && square(vector[j]) > kLeastShare) verdict.precision[regular[j]] = Precision::kFlat;
      for (std::size_t k = 0; k < n && !flat; ++k) {
        verdict.covariance[regular[j] * size + regular[k]] +=
            scale[j] * vector[j] * inverse * vector[k] * scale[k];
      }
    }
  }
  return verdict;
}

}  // namespace momenta::detail
