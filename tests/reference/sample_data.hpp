// Small fixed series for tests. Two filters must agree on any data, so none is simulated.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "momenta/data.hpp"
#include "momenta/math.hpp"

namespace momenta::reference {

inline Data one_run(std::vector<double> times, std::vector<double> observations,
                    std::vector<double> inputs = {}) {
  return {{0, times.size()}, std::move(times), std::move(observations), std::move(inputs)};
}

/// Rows at dt, 2 dt, ..., whose observations go round `cycle`.
inline Data even_run(int rows, double dt, const std::vector<double>& cycle, int components = 1) {
  Data data = one_run(std::vector<double>(rows), std::vector<double>(rows * components));
  for (int k = 0; k < rows; ++k) data.times[k] = (k + 1) * dt;
  for (std::size_t k = 0; k < data.observations.size(); ++k) {
    data.observations[k] = cycle[k % cycle.size()];
  }
  return data;
}

/// A row at time 0, tied times, a tiny interval, a long one and a missing row.
inline Data awkward_run() {
  return one_run({0, 0.1, 0.1, 0.100001, 0.4, 0.5, 30, 30.2},
                 {0.3, -0.4, 0.2, 0.6, kMissing, 1.1, -0.7, 0.1});
}

/// Two components, with each, and then both, missing in turn.
inline Data patchy_run() {
  return even_run(8, 0.1, {0.2, 0.9, kMissing, 0.4, 0.5, kMissing, kMissing, kMissing}, 2);
}

}  // namespace momenta::reference
