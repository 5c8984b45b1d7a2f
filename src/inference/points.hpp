// Where a likelihood is wanted.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "momenta/model.hpp"

namespace momenta::detail {

/// Runs of the data, which may repeat, each with a set of parameters that is within its bounds.
struct Points {
  std::vector<std::size_t> runs;
  Parameters parameters;

  std::size_t size() const { return runs.size(); }

  std::span<const double> set(std::size_t k) const {
    const std::size_t count = parameters.size() / size();
    return {parameters.data() + k * count, count};
  }

  /// Returns the new point's own copy of the values.
  std::span<double> add(std::size_t run, std::span<const double> values) {
    runs.push_back(run);
    parameters.insert(parameters.end(), values.begin(), values.end());
    return std::span(parameters).last(values.size());
  }

  Points subset(std::span<const std::size_t> places) const {
    Points part;
    for (const std::size_t k : places) part.add(runs[k], set(k));
    return part;
  }
};

/// The size of a parameter, as far as its model tells.
inline double typical_size(const Parameter& parameter) {
  return parameter.value == 0 ? 1 : std::abs(parameter.value);
}

}  // namespace momenta::detail
