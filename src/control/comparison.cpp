#include "src/control/comparison.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "momenta/more_laws.hpp"

namespace momenta::detail {
namespace {

/// A NaN or an infinity becomes a number that JSON can hold.
double capped(double error) {
  constexpr double kLargest = 1e6;
  return error < kLargest ? error : kLargest;
}

/// The largest distance between the quantiles of two laws of one state, in the first's deviations.
double quantile_distance(const Distribution& one, const Distribution& other) {
  const double deviation = std::sqrt(one.covariance()[0]);
  const Marginal first = one.marginal();
  const Marginal second = other.marginal();
  double most = 0;
  for (const double probability : {0.01, 0.25, 0.75, 0.99}) {
    constexpr double kStraight = 0.02;  // Deviations within which one step of Newton's is enough.
    const double x = second.quantile(probability);
    const double step = std::abs(first.cdf(x) - probability) / first.density(x);
    most = std::max(
        most, step < kStraight * deviation ? step : std::abs(first.quantile(probability) - x));
  }
  return deviation > 0 ? most / deviation : 0;
}

}  // namespace

void Comparison::raise(double error, std::size_t row) {
  if (error <= error_) return;
  error_ = capped(error);
  worst_row_ = row;
}

/// max(|m - m'|, |s - s'|) / s, for the mean m and the standard deviation s of one state.
double Comparison::distance(const RunView& fine, const RunView& coarse, std::size_t row,
                            std::size_t state, double of_widest) {
  constexpr double kLastDigits = 1e-12;    // Of a mean, after many steps,
  constexpr double kRootOfThose = 1e-6;    // and of a deviation whose variance is such rounding.
  constexpr double kShareOfMotion = 0.01;  // The unit of a state that is known exactly.
  constexpr double kDecayed = 1e-35;  // A method may take a deviation that falls so low as zero.
  constexpr double kNearlyUniform = 1.75;  // An angle with such a deviation has hardly any mean.
  const std::size_t d = info_->states;
  const auto read = [&](const RunView& view) {
    const std::size_t at = (view.first_row + row) * d + state;
    return std::pair{view.result.means[at], std::sqrt(view.result.covariances[at * d + state])};
  };
  const auto [mean, deviation] = read(fine);
  const auto [other_mean, other_deviation] = read(coarse);
  State& own = states_[state];
  const double motion = std::abs(mean - std::exchange(own.last_mean, mean));
  own.widest = std::max(own.widest, deviation);
  const double least = kLastDigits * std::abs(mean) + std::min(kDecayed, kLastDigits * own.widest) +
                       std::numeric_limits<double>::min();
  const bool is_known = deviation <= least + (rows_ > 0 ? kRootOfThose * motion : 0);
  double shift = mean - other_mean;
  if (info_->ranges[state].is_circle) shift = deviation < kNearlyUniform ? wrapped(shift) : 0;
  return std::max(std::abs(shift), std::abs(deviation - other_deviation)) /
         std::max(is_known ? least + kShareOfMotion * motion : deviation, of_widest * own.widest);
}

void Comparison::add(const FilterMethod& method, const ErrorShares& shares, const RunView& fine,
                     const RunView& coarse) {
  constexpr double kUsualRows = 200;  // Beyond them, the log-likelihood's error may grow as a root.
  const std::size_t first = rows_;
  const std::size_t common = std::min(fine.rows_done(), coarse.rows_done());
  const double error_share =
      std::max(shares.law, fine.summary().tail_rows > 0 ? shares.in_tails : 0);
  states_.resize(info_->states);
  for (std::size_t k = 0; k < common; ++k, ++rows_) {
    for (std::size_t i = 0; i < states_.size(); ++i)
      raise(error_share * distance(fine, coarse, k, i, shares.of_widest), rows_);
    if (info_->states == 1 && !fine.result.distributions.empty() &&
        !coarse.result.distributions.empty())
      raise(error_share * quantile_distance(fine.result.distributions[fine.first_row + k],
                                            coarse.result.distributions[coarse.first_row + k]),
            rows_);
    if (fine.result.log_likelihoods.empty()) continue;
    log_ratio_ += fine.result.log_likelihoods[fine.first_row + k] -
                  coarse.result.log_likelihoods[coarse.first_row + k];
    const double size = capped(shares.likelihood * std::abs(log_ratio_));
    largest_log_ratio_ = std::max(largest_log_ratio_, size);
    drift_ = std::max(
        drift_, size / (2 * std::sqrt(std::max(1.0, static_cast<double>(rows_) / kUsualRows))));
  }
  if (fine.rows_done() != coarse.rows_done()) raise(kUnknownError, rows_);
  if (fine.summary().method != coarse.summary().method) return;
  const KnownError known = method.known_error(fine, coarse);
  raise(known.size, known.row ? first + *known.row : worst_row_);
}

void Comparison::report(double tolerance, RunSummary& summary) const {
  if (!summary.ok() || tolerance == kNoTolerance) return;
  summary.error_estimate = error_;
  summary.worst_row = worst_row_;
  summary.log_likelihood_error = largest_log_ratio_;
  summary.inaccurate = miss(tolerance) > 1;
}

void Comparison::report_beside(double tolerance, RunSummary& summary) const {
  if (error_ > summary.error_estimate) {
    summary.error_estimate = error_;
    summary.worst_row = worst_row_;
  }
  summary.log_likelihood_error = std::max(summary.log_likelihood_error, largest_log_ratio_);
  summary.inaccurate = summary.inaccurate || miss(tolerance) > 1;
}

}  // namespace momenta::detail
