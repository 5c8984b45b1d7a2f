// One run, on the host.
#pragma once

#include <algorithm>
#include <cmath>
#include "src/methods/runs.hpp"
#include "src/methods/validation.hpp"

namespace momenta::detail {

struct RunRows {
  std::span<const double> parameters;
  double start = 0;
  std::span<const double> times, inputs, observations;

  /// `host` has the rows of `runs`.
  static RunRows of(const Runs& runs, std::size_t run, const DataView& host,
                    const FilterOptions& options) {
    const std::size_t source = runs.source(run);
    const auto part = [&](std::span<const double> all) {
      const std::size_t width = all.size() / std::max<std::size_t>(host.times.size(), 1);
      return all.subspan(host.offsets[source] * width, runs.rows(run) * width);
    };
    return {runs.parameters(run), start_of(host, source, options), part(host.times),
            part(host.inputs), part(host.observations)};
  }

  double before(std::size_t row) const { return row == 0 ? start : times[row - 1]; }
  double gap(std::size_t row) const { return times[row] - before(row); }
  std::span<const double> inputs_of(std::size_t row) const { return of_row(inputs, row); }
  std::span<const double> observed_at(std::size_t row) const { return of_row(observations, row); }

  bool observes(std::size_t row) const {
    return std::ranges::any_of(observed_at(row), [](double y) { return !std::isnan(y); });
  }

 private:
  std::span<const double> of_row(std::span<const double> all, std::size_t row) const {
    const std::size_t count = all.size() / times.size();
    return all.subspan(row * count, count);
  }
};

}  // namespace momenta::detail
