// One number from each Monte Carlo run.
#pragma once

#include <cstddef>
#include <vector>

namespace momenta::paper {

/// A statistic that the sample is too small for is NaN.
class Sample {
 public:
  /// NaN, the mark of a lost run, is left out.
  void add(double value);

  std::size_t size() const { return values_.size(); }
  double mean() const;
  double standard_error() const;  ///< Of the mean.
  double quantile(double probability) const;

 private:
  std::vector<double> values_;
};

}  // namespace momenta::paper
