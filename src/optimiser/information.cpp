#include "src/optimiser/information.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <utility>

namespace momenta::detail {
namespace {

/// A step stays well clear of the bounds, so that the curvature over it is that at its middle.
double longest_step(const LogDensity& density, const Candidate& candidate, std::size_t j) {
  return Grain::of(density, candidate).share_of_room *
         density.bijection(j).room(candidate.best.at[j]);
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
bool keep_row(const LogDensity& density, InformationRow& row, const Trial& low, const Trial& high) {
  constexpr double kMostChange =
      1e3;  // In a step at once: a curvature far off its scale is a guess.
  constexpr double kMostKink = 0.03;  // It leaves a standard error good to about as much.
  Candidate& candidate = *row.candidate;
  const std::size_t j = row.j;
  const std::size_t size = density.size();
  const bool scored = low.ok() && high.ok();
  const double own_kink = scored ? kink(candidate, j, low, high) : 0;
  const bool is_second = row.last_kink < kInfinity;
  if (is_second && !(own_kink > 0 && own_kink < row.last_kink)) return false;
  candidate.rough_trials += int{low.rough} + int{high.rough};
  for (std::size_t k = 0; k < size; ++k) {
    candidate.information(j, k) =
        scored ? (low.gradient[k] - high.gradient[k]) / (high.at[j] - low.at[j]) : kMissing;
  }
  double& step = candidate.steps[j];
  const double used = step;
  const double wanted =
      scored ? Grain::of(density, candidate).step / std::sqrt(std::abs(candidate.information(j, j)))
             : used / 100;
  step = std::min(std::clamp(wanted, used / kMostChange, used * kMostChange),
                  longest_step(density, candidate, j));
  if (is_second || (low.rough && high.rough)) return false;
  if (step < used / 4 || step > used / Grain::of(density, candidate).step) return true;
  // The moment filter's gradient has narrow spikes, where a quadrature is nearly singular. Another
  // step misses them, and the straighter of the two is kept.
  if (own_kink < kMostKink || is_jittery(density, candidate)) return false;
  row.last_kink = own_kink;
  step = 0.6 * used;
  return true;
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
  for (Candidate* candidate : candidates) {
    candidate->information.setZero(size, size);
    candidate->steps.resize(size, kInfinity);
    candidate->found.resize(size, Precision::kUnknown);
    candidate->rough_trials = 0;
    for (std::size_t j = 0; j < size; ++j) {
      const double own =
          std::max(std::abs(candidate->best.at[j]), typical_size(density.parameter(j)));
      candidate->steps[j] =
          std::min({candidate->steps[j], kFirstStep * Grain::of(density, *candidate).step * own,
                    longest_step(density, *candidate, j)});
      rows.push_back({candidate, j});
    }
  }
  for (int attempt = 0; attempt < kMostTries && !rows.empty(); ++attempt) {
    std::vector<Trial> trials;
    for (const InformationRow& row : rows) {
      for (const double side : {-1, 1})
        trials.emplace_back(row.candidate->best).at[row.j] += side * row.candidate->steps[row.j];
    }
    density.evaluate(trials);
    std::vector<InformationRow> again;
    for (std::size_t k = 0; k < rows.size(); ++k) {
      if (keep_row(density, rows[k], trials[2 * k], trials[2 * k + 1])) again.push_back(rows[k]);
    }
    rows = std::move(again);
  }
}

Verdict judge(const LogDensity& density, const Candidate& candidate) {
  // Of the information scaled to a unit diagonal. Differencing cannot tell a smaller one from zero.
  constexpr double kLeastEigenvalue = 1e-3;
  constexpr double kLeastShare = 1e-3;  // Of a flat direction, for a parameter to be part of it.
  const std::size_t size = density.size();
  Verdict verdict{kInfinity, Eigen::VectorXd::Zero(size), {}, Eigen::MatrixXd::Zero(size, size)};
  std::vector<std::size_t> regular;
  bool peaked = true;
  for (std::size_t j = 0; j < size; ++j) {
    const Precision own = verdict.precision.emplace_back(own_precision(density, candidate, j));
    peaked = peaked && own != Precision::kUnknown &&
             (own != Precision::kRegular || candidate.information(j, j) > 0);
    if (own == Precision::kRegular) regular.push_back(j);
  }
  if (!peaked) return verdict;
  verdict.decrement = 0;
  if (regular.empty()) return verdict;

  // With S = diag(I)^(-1/2) and S I S = V Λ Vᵀ, the covariance is S V Λ⁻¹ Vᵀ S.
  const Eigen::MatrixXd information = candidate.information(regular, regular);
  const Eigen::VectorXd scale = information.diagonal().cwiseSqrt().cwiseInverse();
  const Eigen::MatrixXd scaled = scale.asDiagonal() * information * scale.asDiagonal();
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver((scaled + scaled.transpose()) / 2);
  const Eigen::ArrayXd values = solver.eigenvalues();
  if (!scaled.allFinite() || !(values > -kLeastEigenvalue).all()) {
    verdict.decrement = kInfinity;
    return verdict;
  }
  const Eigen::MatrixXd directions = scale.asDiagonal() * solver.eigenvectors();
  const Eigen::VectorXd gradient =
      Eigen::VectorXd::Map(candidate.best.gradient.data(), size)(regular);
  for (Eigen::Index e = 0; e < values.size(); ++e) {
    const double inverse = 1 / std::max(values[e], kLeastEigenvalue);
    const double slope = directions.col(e).dot(gradient);
    verdict.decrement += slope * slope * inverse;
    verdict.newton_step(regular) += directions.col(e) * (slope * inverse);
    if (values[e] >= kLeastEigenvalue) {
      verdict.covariance(regular, regular) +=
          inverse * directions.col(e) * directions.col(e).transpose();
      continue;
    }
    for (std::size_t j = 0; j < regular.size(); ++j) {
      if (square(solver.eigenvectors()(j, e)) > kLeastShare)
        verdict.precision[regular[j]] = Precision::kFlat;
    }
  }
  return verdict;
}

}  // namespace momenta::detail
