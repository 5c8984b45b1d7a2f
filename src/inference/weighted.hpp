// The mean, the variance and the quantiles of weighted values.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "momenta/math.hpp"

namespace momenta::detail {

/// The weights need not add up to 1. With no value, or a NaN among them, every answer is NaN.
class WeightedValues {
 public:
  void add(double value, double weight) {
    if (weight == 0) return;
    values_.emplace_back(value, weight);
    total_ += weight;
  }

  double mean() const {
    if (values_.empty()) return kMissing;
    const double origin = values_[0].first;  // A constant then keeps its bits.
    return origin + average([&](double x) { return x - origin; });
  }

  double variance() const {
    return average([centre = mean()](double x) { return square(x - centre); });
  }

  /// For each, the least value with that share of the weight at or below it.
  std::vector<double> quantiles(std::span<const double> probabilities) {
    std::vector all(probabilities.size(), kMissing);
    const auto is_nan = [](const auto& own) { return std::isnan(own.first); };
    if (all.empty() || values_.empty() || std::ranges::any_of(values_, is_nan)) return all;
    std::ranges::sort(values_);
    for (std::size_t k = 0; k < all.size(); ++k) {
      auto at = values_.begin();
      for (double left = probabilities[k] * total_;
           at + 1 < values_.end() && (left -= at->second) > 0;)
        ++at;
      all[k] = at->first;
    }
    return all;
  }

 private:
  double average(const auto& function) const {
    double sum = 0;
    for (const auto& [value, weight] : values_) sum += weight * function(value);
    return sum / total_;
  }

  std::vector<std::pair<double, double>> values_;
  double total_ = 0;
};

}  // namespace momenta::detail
