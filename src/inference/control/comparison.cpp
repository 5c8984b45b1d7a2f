#include "src/inference/control/comparison.hpp"

#include <algorithm>
#include <cmath>

#include "momenta/more_laws.hpp"

namespace momenta::detail {

void Comparison::raise(double error, std::size_t row) {
  constexpr double kLargest = 1e6;  // It stays a number that JSON can hold.
  if (error <= error_) return;
  error_ = error < kLargest ? error : kLargest;
  worst_row_ = row;
}

void Comparison::add(const RunView& fine, const RunView& coarse) {
  constexpr double kRounding = 1e-12;
  constexpr double kRoundingOfRoot = 1e-6;
  constexpr double kNearlyUniform = 1.75;  // An angle with such a deviation has hardly any mean.
  constexpr double kLeastDeviation = 1e-35;
  constexpr double kUsualRows = 200;  // Beyond them, the log-likelihood's error may grow as a root.
  const std::size_t d = info_->states;
  const std::size_t common = std::min(fine.rows_done(), coarse.rows_done());
  last_means_.resize(d);
  for (std::size_t k = 0; k < common; ++k, ++rows_) {
    for (std::size_t i = 0; i < d; ++i) {
      const auto mean = [&](const RunView& view) {
        return view.result.means[(view.first_row + k) * d + i];
      };
      const auto deviation = [&](const RunView& view) {
        return std::sqrt(view.result.covariances[((view.first_row + k) * d + i) * d + i]);
      };
      // A state that is known exactly has no unit but its own motion.
      const double motion = std::abs(mean(fine) - last_means_[i]);
      const double least = kRounding * std::abs(mean(fine)) + kLeastDeviation;
      const bool is_known = deviation(fine) <= least + (rows_ > 0 ? kRoundingOfRoot * motion : 0);
      double shift = mean(fine) - mean(coarse);
      if (info_->ranges[i].is_circle) shift = deviation(fine) < kNearlyUniform ? wrapped(shift) : 0;
      raise(share_ * std::max(std::abs(shift), std::abs(deviation(fine) - deviation(coarse))) /
                (is_known ? least + 0.01 * motion : deviation(fine)),
            rows_);
      last_means_[i] = mean(fine);
    }
    log_ratio_ += fine.result.log_likelihoods[fine.first_row + k] -
                  coarse.result.log_likelihoods[coarse.first_row + k];
    drift_ = std::max(drift_,
                      std::abs(log_ratio_) /
                          (2 * std::sqrt(std::max(1.0, static_cast<double>(rows_) / kUsualRows))));
  }
  if (fine.rows_done() != coarse.rows_done()) raise(1, rows_);
  const int lowest = fine.summary().lowest_order;
  if (lowest < fine.result.order && lowest <= coarse.summary().lowest_order)
    raise(std::ldexp(1, 1 - lowest), worst_row_);
}

void Comparison::add_walls(const RunView& moments) {
  const std::size_t d = info_->states;
  for (std::size_t k = 0; k < moments.rows_done(); ++k) {
    for (std::size_t i = 0; i < d; ++i) {
      const std::size_t at = (moments.first_row + k) * d + i;
      const double mean = moments.result.means[at];
      const double room = std::min(mean - info_->ranges[i].lower, info_->ranges[i].upper - mean);
      const double deviation = std::sqrt(moments.result.covariances[at * d + i]);
      if (room < kInfinity && (deviation > 0 || room < 0))
        raise(normal_cdf(-room / deviation), rows_ + k);
    }
  }
}

void Comparison::report(double tolerance, RunSummary& summary) const {
  if (!summary.ok() || tolerance == kNoTolerance) return;
  summary.error_estimate = error_;
  summary.worst_row = worst_row_;
  summary.inaccurate = error_ > tolerance;
}

}  // namespace momenta::detail
