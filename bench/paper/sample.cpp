#include "bench/paper/sample.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "momenta/math.hpp"

namespace momenta::paper {

void Sample::add(double value) {
  if (!std::isnan(value)) values_.push_back(value);
}

double Sample::mean() const {
  return values_.empty() ? kMissing : std::reduce(values_.begin(), values_.end()) / size();
}

double Sample::standard_error() const {
  if (size() < 2) return kMissing;
  const double centre = mean();
  double squares = 0;
  for (const double value : values_) squares += square(value - centre);
  return std::sqrt(squares / (size() - 1) / size());
}

double Sample::quantile(double probability) const {
  if (values_.empty()) return kMissing;
  std::vector<double> sorted = values_;
  std::sort(sorted.begin(), sorted.end());
  const double rank = probability * (size() - 1);
  return std::lerp(sorted[std::floor(rank)], sorted[std::ceil(rank)], rank - std::floor(rank));
}

}  // namespace momenta::paper
