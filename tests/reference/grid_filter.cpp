#include "tests/reference/grid_filter.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>
#include <vector>

namespace momenta::reference {
namespace {

/// Intervals that differ only by the rounding of their times share a kernel.
constexpr double kSameKernel = 1e-10;

/// The most mass that may leave the grid in one row, or sit at one of its ends.
constexpr double kMostLost = 1e-8;
constexpr double kMostAtEnd = 1e-10;

/// Even and odd points differ in mass by the error of a grid twice as coarse. For a Gaussian the
/// grid's own error is about the fourth power of that.
constexpr double kMostImbalance = 1e-2;

/// A diffusion's kernel pays for itself if it serves many rows, and dt ‖L‖ keeps it narrow.
constexpr int kVotesForKernel = 4;
constexpr double kStiffestKernel = 1e4;

double total(const Masses& masses) { return std::accumulate(masses.begin(), masses.end(), 0.0); }

double imbalance(const Masses& masses) {
  double difference = 0;
  for (const double mass : masses) difference = mass - difference;
  return std::abs(difference);
}

Band band_of(const Grid& grid, std::span<const Gaussian> mixture) {
  Band band;
  for (const Gaussian& part : mixture) {
    band.add(part.weight, gaussian_band(grid, part.mean[0], part.covariance[0][0]));
  }
  return band;
}

bool alike(const Gaussian& a, const Gaussian& b) {
  const double variance = a.covariance[0][0];
  return std::abs(a.weight - b.weight) <= kSameKernel * a.weight &&
         std::abs(a.mean[0] - b.mean[0]) <= kSameKernel * std::sqrt(variance) &&
         std::abs(variance - b.covariance[0][0]) <= kSameKernel * variance;
}

}  // namespace

GridFilter::GridFilter(System system, const Grid& grid) : system_(std::move(system)), grid_(grid) {
  require(system_.states == 1, "the grid filter needs a model with one state");
  require(grid.lower < grid.upper && grid.points > 1, "a grid needs lower < upper and two points");
}

Estimates GridFilter::filter(const Series& series, const DensityCallback& on_row) {
  series.require_shape(system_.observations, system_.inputs);
  Band start{0, Masses(grid_.points)};
  start.add(1, band_of(grid_, system_.initial(series.t0())));
  Masses& masses = start.values;

  Estimates estimates(series.rows(), 1);
  for (std::size_t k = 0; k < series.rows(); ++k) {
    const Row row = series[k];
    if (!predict(row, masses) || !(std::abs(total(masses) - 1) <= kMostLost)) {
      estimates.fail(k, "the predicted law leaves the grid");
      break;
    }
    const double log_likelihood = row.observed() ? update(row, masses) : 0;
    const double sum = total(masses);
    for (double& mass : masses) mass /= sum;
    if (!(std::max(std::abs(masses.front()), std::abs(masses.back())) <= kMostAtEnd)) {
      estimates.fail(k, "the filtering law is not within the grid");
      break;
    }
    if (row.observed() && imbalance(masses) > kMostImbalance) {
      estimates.fail(k, "the filtering law is narrower than the grid's spacing");
      break;
    }

    double mean = 0;  // Both in units of the spacing.
    double variance = 0;
    for (int i = 0; i < grid_.points; ++i) mean += masses[i] * i;
    for (int i = 0; i < grid_.points; ++i) variance += masses[i] * square(i - mean);
    estimates.record(k, Vector<double, 1>{grid_.lower + mean * grid_.spacing()},
                     Matrix<double, 1>{variance * square(grid_.spacing())}, log_likelihood);
    if (on_row) {
      std::vector<double> density = masses;
      for (double& value : density) value /= grid_.spacing();
      on_row(k, density);
    }
  }
  return estimates;
}

bool GridFilter::predict(const Row& row, Masses& masses) {
  if (row.interval() == 0) return true;
  if (system_.dynamics == Dynamics::kDiffusion) return diffuse(row, masses);
  if (system_.dynamics == Dynamics::kDiscrete) {
    for (std::size_t k = 1; k <= row.unit_steps(); ++k) {
      transit(1, {row.start + k, row.inputs}, masses);
    }
  } else {
    transit(row.interval(), {row.start + row.interval() / 2, row.inputs}, masses);
  }
  return true;
}

void GridFilter::transit(double interval, Instant at, Masses& masses) {
  GaussianMixture laws;
  laws.reserve(laws_.size());
  for (int j = 0; j < grid_.points; ++j) system_.transition({grid_[j]}, interval, at, 1, laws);
  if (!std::equal(laws.begin(), laws.end(), laws_.begin(), laws_.end(), alike)) {
    laws_.swap(laws);
    const std::size_t parts = laws_.size() / grid_.points;
    kernel_.resize(grid_.points);
    for (int j = 0; j < grid_.points; ++j) {
      kernel_[j] = band_of(grid_, std::span(laws_).subspan(j * parts, parts));
    }
  }
  masses = apply_kernel(kernel_, masses);
}

bool GridFilter::diffuse(const Row& row, Masses& masses) {
  const auto equation_at = [&](double time) {
    return FokkerPlanck(grid_, [&](double x) {
      return system_.drift_and_diffusion({x}, {time, row.inputs});
    });
  };
  // Steady if it is the same near both ends, and at a point that no likely period will match.
  const double dt = row.interval();
  const FokkerPlanck equation = equation_at(row.start + dt / std::numbers::phi);
  const bool steady = equation == equation_at(row.start + dt * 1e-6) &&
                      equation == equation_at(row.time - dt * 1e-6);
  if (!steady) return evolve(equation_at, row.start, row.time, masses);

  // The kernel goes to the commonest equation and interval, by Boyer and Moore's majority vote.
  if (votes_ == 0) {
    equation_ = equation;
    interval_ = dt;
    kernel_.clear();
  }
  const bool same = equation == equation_ && std::abs(dt - interval_) <= kSameKernel * dt;
  votes_ += same ? 1 : -1;
  if (same && kernel_.empty() && votes_ >= kVotesForKernel &&
      dt * equation.norm() <= kStiffestKernel) {
    kernel_ = equation.exponential(dt);
  }
  if (!same || kernel_.empty()) {
    return evolve([&](double /*time*/) { return FokkerPlanck(equation); }, row.start, row.time,
                  masses);
  }
  masses = apply_kernel(kernel_, masses);
  return true;
}

/// Multiplies the masses by a multiple of the likelihood, and returns the log of its mean.
double GridFilter::update(const Row& row, Masses& masses) const {
  std::vector<double> logs(grid_.points, -kInfinity);
  for (int i = 0; i < grid_.points; ++i) {
    if (masses[i] != 0) logs[i] = system_.log_density({grid_[i]}, row);
  }
  const double largest = *std::max_element(logs.begin(), logs.end());
  for (int i = 0; i < grid_.points; ++i) masses[i] *= std::exp(logs[i] - largest);
  return largest + std::log(total(masses));
}

}  // namespace momenta::reference
