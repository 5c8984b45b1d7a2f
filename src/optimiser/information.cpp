#include "src/optimiser/information.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace momenta::detail {
namespace {

/// The step, or the nearest that rounding leaves and that stays well clear of the bounds, so that
/// the curvature over it is that at its middle.
double usable_step(const LogDensity& density, const Candidate& candidate, std::size_t j,
                   double step) {
  const double at = candidate.best.at[j];
  return std::min(std::max(kLeastStepShare * std::abs(at), step),
                  Grain::of(density, candidate).share_of_room * density.bijection(j).room(at));
}

struct InformationRow {
  Candidate* candidate;
  std::size_t j;
  double last_kink = kInfinity;  ///< Finite once the row is being measured again for it.
  bool is_open = true;

  /// In the coordinate of its Bijection, if it comes from values and not from gradients;
  double stride = 0;
  double drop = 0;  ///< and then 2f - f₋ - f₊.

  bool is_by_values() const { return stride > 0; }
  double reach(const LogDensity& density) const {
    return stride * density.bijection(j).slope(candidate->best.at[j]);
  }
};

/// Where a function jitters, one gradient takes 2p + 1 values, and the whole information only
/// p² + p. To stand above the jitter they are a standard error from the middle, so a parameter that
/// has no room for that keeps to gradients.
double stride_of_values(const LogDensity& density, const Candidate& candidate, std::size_t j) {
  const Bijection bijection = density.bijection(j);
  const double at = candidate.best.at[j];
  const double error = candidate.steps[j] / Grain::of(density, candidate).step;
  return is_jittery(density, candidate) && 2 * error < bijection.room(at)
             ? error / bijection.slope(at)
             : 0;
}

/// How far the gradient lies off the line between its neighbours, as a share of their difference.
/// It is NaN unless the top lies between them.
double kink(const Candidate& candidate, std::size_t j, const Trial& low, const Trial& high) {
  if (!(low.gradient[j] > 0 && high.gradient[j] < 0)) return kMissing;
  return std::abs(low.gradient[j] + high.gradient[j] - 2 * candidate.best.gradient[j]) /
         (low.gradient[j] - high.gradient[j]);
}

/// A gradient that is a difference needs a step to suit the standard error, of which the model's
/// own guess at a parameter's size may know nothing. Returns whether that step changes.
bool resize(const LogDensity& density, Trial& best, std::size_t j, double error) {
  constexpr double kMostErrors = 1e3;  // In a size that serves. The least is one.
  constexpr double kUsualErrors = 30;
  const double room = density.bijection(j).room(best.at[j]);
  const double size = size_to_difference(density.parameter(j), best.at[j], best.sizes[j]);
  if (!std::isfinite(error) || (size >= std::min(error, room) && size <= kMostErrors * error))
    return false;
  best.sizes[j] = kUsualErrors * error / density.bijection(j).slope(best.at[j]);
  return size_to_difference(density.parameter(j), best.at[j], best.sizes[j]) != size;
}

/// Those that were taken with other sizes than the candidates now have.
void renew_gradients(LogDensity& density, const std::vector<Candidate*>& candidates,
                     const std::vector<std::vector<double>>& sizes) {
  std::vector<Trial> trials;
  std::vector<Candidate*> owners;
  for (std::size_t k = 0; k < candidates.size(); ++k) {
    if (candidates[k]->best.sizes == sizes[k]) continue;
    trials.push_back(candidates[k]->best);
    owners.push_back(candidates[k]);
  }
  density.evaluate(trials);
  for (std::size_t k = 0; k < trials.size(); ++k) {
    if (trials[k].ok()) owners[k]->best = trials[k];
  }
}

/// Stores row j of the information. Returns whether its step was so far off that it is worth
/// another.
bool keep_row(const LogDensity& density, InformationRow& row, const Trial& low, const Trial& high) {
  constexpr double kMostChange =
      1e3;  // In a step at once: a curvature far off its scale is a guess.
  constexpr double kMostMisfit = 1.5;  // Of values' stride, between jitter and skewness.
  constexpr double kMostKink = 0.03;   // It leaves a standard error good to about as much.
  Candidate& candidate = *row.candidate;
  const std::size_t j = row.j;
  const std::size_t size = density.size();
  const bool scored = low.ok() && high.ok();
  const double own_kink = scored && !row.is_by_values() ? kink(candidate, j, low, high) : kMissing;
  const bool is_second = row.last_kink < kInfinity;
  if (is_second && !(own_kink < row.last_kink)) return false;
  candidate.rough_trials += int{low.rough} + int{high.rough};
  double& step = candidate.steps[j];
  const double used = step;
  if (!scored) {
    candidate.information.row(j).setConstant(row.drop = kMissing);
  } else if (row.is_by_values()) {  // -f″ = (drop + f′ (x₊ + x₋ - 2x)) / h²
    const Trial& best = candidate.best;
    row.drop = drop_from(best, low, high);
    const double skew = (high.at[j] - best.at[j]) - (best.at[j] - low.at[j]);
    candidate.information(j, j) = (row.drop + best.gradient[j] * skew) / square(row.reach(density));
  } else {
    for (std::size_t k = 0; k < size; ++k)
      candidate.information(j, k) = (low.gradient[k] - high.gradient[k]) / (high.at[j] - low.at[j]);
  }
  const double wanted =
      scored ? Grain::of(density, candidate).step / std::sqrt(std::abs(candidate.information(j, j)))
             : used / 100;
  step = usable_step(density, candidate, j,
                     std::clamp(wanted, used / kMostChange, used * kMostChange));
  const double error = scored ? wanted / Grain::of(density, candidate).step : kInfinity;
  if (!is_second && resize(density, candidate.best, j, error)) return true;
  if (is_second || (low.rough && high.rough)) return false;
  if (row.is_by_values()) return std::max(step / used, used / step) > kMostMisfit;
  if (step < used / 4 || step > used / Grain::of(density, candidate).step) return true;
  // The moment filter's gradient has narrow spikes, where a quadrature is nearly singular. Another
  // step misses them, and the straighter of the two is kept.
  if (!(own_kink >= kMostKink) || is_jittery(density, candidate)) return false;
  row.last_kink = own_kink;
  step = 0.6 * used;
  return true;
}

/// Fills in the rows that have only their diagonal, of which each candidate has size() in turn.
///   -∂ⱼ∂ₖf = (2f - f₊₊ - f₋₋ - dropⱼ - dropₖ) / 2hⱼhₖ
void measure_pairs(LogDensity& density, std::span<const InformationRow> rows) {
  std::vector<std::array<const InformationRow*, 2>> pairs;
  std::vector<Trial> corners;
  for (const InformationRow& row : rows) {
    if (!row.is_by_values()) continue;
    Eigen::MatrixXd& information = row.candidate->information;
    for (const InformationRow& other : std::span(&row - row.j, density.size())) {
      if (!other.is_by_values()) information(row.j, other.j) = information(other.j, row.j);
      if (!other.is_by_values() || other.j >= row.j) continue;
      pairs.push_back({&row, &other});
      for (const double side : {-1, 1}) {
        Trial& corner = corners.emplace_back(row.candidate->best);
        for (const InformationRow* own : pairs.back())
          density.shift(corner, own->j, side * own->stride);
      }
    }
  }
  density.evaluate(corners, false);
  for (const Trial* sides = corners.data(); const auto& [a, b] : pairs) {
    Candidate& candidate = *a->candidate;
    const double drop =
        sides[0].ok() && sides[1].ok() ? drop_from(candidate.best, sides[0], sides[1]) : kMissing;
    candidate.information(a->j, b->j) = candidate.information(b->j, a->j) =
        (drop - a->drop - b->drop) / (2 * a->reach(density) * b->reach(density));
    sides += 2;
  }
}

/// What one parameter's own slope and curvature say: kUnknown if it has yet to leave a bound.
Precision own_precision(const LogDensity& density, const Candidate& candidate, std::size_t j) {
  constexpr double kNothing = 1e-12;        // The rounding of a log-likelihood.
  constexpr double kSmallGain = 1e-4;       // As much as a step of 0.015 standard errors gains.
  constexpr double kSmallCurvature = 1e-3;  // The bound is then within 0.03 standard errors.
  if (candidate.found[j] != Precision::kUnknown) return candidate.found[j];
  const Bijection bijection = density.bijection(j);
  const double at = candidate.best.at[j];
  // The first two terms of the log-likelihood over the way to the bound, or over the longest step.
  const double reach = bijection.bounded() ? bijection.room(at) : candidate.steps[j];
  const double gain = candidate.best.gradient[j] * reach * bijection.away(at);
  const double curvature = candidate.information(j, j) * square(reach);
  if (gain == 0 && curvature == 0) return Precision::kFlat;
  if (!bijection.bounded())
    return std::abs(gain) + std::abs(curvature) < kNothing ? Precision::kFlat : Precision::kRegular;
  if (-gain > std::abs(curvature) && -gain < Grain::of(density, candidate).small_gain)
    return Precision::kOnBound;
  if (std::max(std::abs(gain), std::abs(curvature)) < Grain::of(density, candidate).jitter)
    return Precision::kOnBound;  // Their signs say nothing. A march will look both ways.
  if (std::abs(gain) > kSmallGain || std::abs(curvature) > kSmallCurvature)
    return Precision::kRegular;
  if (gain <= 0) return Precision::kOnBound;
  // Rising away from the bound: ever faster near it, or ever more slowly towards a plateau.
  if (curvature < gain) return Precision::kUnknown;
  return curvature < 10 * gain ? Precision::kFlat : Precision::kOnBound;
}

}  // namespace

void measure_information(LogDensity& density, const std::vector<Candidate*>& candidates) {
  constexpr int kMostTries = 7;       // With kMostChange, enough to cross 18 orders of magnitude.
  constexpr double kFirstStep = 0.2;  // A guess at the relative standard error.
  const std::size_t size = density.size();
  std::vector<InformationRow> rows;
  std::vector<std::vector<double>> first_sizes;
  for (Candidate* candidate : candidates) {
    candidate->best.sizes.resize(size);
    first_sizes.push_back(candidate->best.sizes);
    candidate->information.setZero(size, size);
    candidate->steps.resize(size, kInfinity);
    candidate->found.resize(size, Precision::kUnknown);
    candidate->rough_trials = 0;
    candidate->ridges.reset();
    for (std::size_t j = 0; j < size; ++j) {
      const double own =
          std::max(std::abs(candidate->best.at[j]), typical_size(density.parameter(j)));
      candidate->steps[j] = usable_step(
          density, *candidate, j,
          std::min(candidate->steps[j], kFirstStep * Grain::of(density, *candidate).step * own));
      rows.push_back({candidate, j});
    }
  }
  for (int attempt = 0; attempt < kMostTries; ++attempt) {
    std::vector<Trial> gradients;
    std::vector<Trial> values;
    for (InformationRow& row : rows) {
      if (!row.is_open) continue;
      const Candidate& candidate = *row.candidate;
      row.stride = stride_of_values(density, candidate, row.j);
      for (const double side : {-1, 1}) {
        if (row.is_by_values()) {
          density.shift(values.emplace_back(candidate.best), row.j, side * row.stride);
        } else {
          gradients.emplace_back(candidate.best).at[row.j] += side * candidate.steps[row.j];
        }
      }
    }
    density.evaluate(gradients);
    density.evaluate(values, false);
    for (std::array next{gradients.data(), values.data()}; InformationRow & row : rows) {
      if (!row.is_open) continue;
      Trial*& sides = next[row.is_by_values() ? 1 : 0];
      row.is_open = keep_row(density, row, sides[0], sides[1]);
      sides += 2;
    }
  }
  measure_pairs(density, rows);
  renew_gradients(density, candidates, first_sizes);
}

std::optional<Spectrum> spectrum_of(const LogDensity& density, const Candidate& candidate) {
  Spectrum spectrum;
  std::vector<std::size_t>& regular = spectrum.parameters;
  for (std::size_t j = 0; j < density.size(); ++j) {
    const Precision own = own_precision(density, candidate, j);
    if (own == Precision::kUnknown) return std::nullopt;
    if (own == Precision::kRegular) regular.push_back(j);
  }
  if (regular.empty()) return spectrum;
  const Eigen::MatrixXd information = candidate.information(regular, regular);
  spectrum.scale = information.diagonal().cwiseSqrt().cwiseInverse();
  const Eigen::MatrixXd scaled =
      spectrum.scale.asDiagonal() * information * spectrum.scale.asDiagonal();
  if (!scaled.allFinite()) return std::nullopt;
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver((scaled + scaled.transpose()) / 2);
  const Eigen::VectorXd gradient =
      Eigen::VectorXd::Map(candidate.best.gradient.data(), density.size())(regular);
  spectrum.vectors = solver.eigenvectors();
  spectrum.values = solver.eigenvalues();
  spectrum.slopes = spectrum.vectors.transpose() * spectrum.scale.cwiseProduct(gradient);
  spectrum.resistance = spectrum.values.cwiseMax(kLeastEigenvalue);
  for (const double value : spectrum.values) spectrum.is_flat.push_back(value < kLeastEigenvalue);
  return spectrum;
}

Verdict judge(const LogDensity& density, const Candidate& candidate) {
  constexpr double kLeastShare = 1e-3;  // Of a flat direction, for a parameter to be part of it.
  // Differences leave a flat direction a share of up to 1e-7 in any parameter, which must not
  // count.
  constexpr double kLeastFlatEigenvalue = 1e-5;
  const std::size_t size = density.size();
  Verdict verdict{kInfinity, Eigen::VectorXd::Zero(size), {}, Eigen::MatrixXd::Zero(size, size)};
  for (std::size_t j = 0; j < size; ++j)
    verdict.precision.push_back(own_precision(density, candidate, j));
  const std::optional<Spectrum> spectrum =
      candidate.ridges ? candidate.ridges : spectrum_of(density, candidate);
  if (!spectrum || (spectrum->values.array() <= -kLeastEigenvalue).any()) return verdict;
  const std::vector<std::size_t>& regular = spectrum->parameters;
  verdict.decrement = 0;
  Eigen::VectorXd left_out = Eigen::VectorXd::Zero(size);  // The variance from flat directions.
  for (Eigen::Index e = 0; e < spectrum->values.size(); ++e) {
    const Eigen::VectorXd direction = spectrum->direction(e);
    const double step = spectrum->slopes[e] / spectrum->resistance[e];
    const double variance =
        1 / std::max(std::abs(spectrum->values[e]),
                     spectrum->is_flat[e] ? kLeastFlatEigenvalue : kRoundingEigenvalue);
    verdict.decrement += step * spectrum->slopes[e];
    verdict.newton_step(regular) += direction * step;
    verdict.covariance(regular, regular) += variance * direction * direction.transpose();
    if (!spectrum->is_flat[e]) continue;
    left_out(regular) += variance * direction.cwiseAbs2();
    for (std::size_t j = 0; j < regular.size(); ++j) {
      if (square(spectrum->vectors(j, e)) > kLeastShare)
        verdict.precision[regular[j]] = Precision::kFlat;
    }
  }
  // An error that is mostly from a curvature that could not be measured is not known.
  for (const std::size_t j : regular) {
    if (left_out[j] > verdict.covariance(j, j) / 2) verdict.precision[j] = Precision::kFlat;
  }
  return verdict;
}

}  // namespace momenta::detail
