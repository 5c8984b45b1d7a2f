// A batch of runs, each a series of rows: a time, an observation and the model's inputs.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace momenta {

/// The rows of all runs, one run after another. Runs may differ in length and in times.
struct Data {
  std::vector<std::size_t> offsets{0};  ///< Run r has rows offsets[r] to offsets[r + 1] - 1.
  std::vector<double> times;            ///< They never decrease within a run.
  std::vector<double> observations;     ///< Row by row; NaN is missing.
  std::vector<double> inputs;           ///< Row by row.
  std::vector<double> starts{};         ///< Each run's own t0; or none, for FilterOptions::t0.

  std::size_t runs() const { return offsets.size() - 1; }

  void add_run(const std::vector<double>& run_times, const std::vector<double>& run_observations,
               const std::vector<double>& run_inputs = {});
};

/// The data with `steps` missing rows after each run, `dt` apart, whose filtered laws are a
/// forecast. With a `dt` of 0, each run keeps its own last spacing. A model with inputs needs those
/// of the new rows: one set of rows for all runs, or one for each.
Data with_forecast(const Data& data, std::size_t steps, double dt = 0,
                   const std::vector<double>& inputs = {});

enum class Memory { kHost, kDevice };

/// The arrays of Data, owned by the caller.
struct DataView {
  std::span<const std::size_t> offsets;  ///< Always on the host.
  std::span<const double> times;
  std::span<const double> observations;
  std::span<const double> inputs;
  Memory memory = Memory::kHost;   ///< Where the last three are. kDevice needs the CUDA back end.
  std::span<const double> starts;  ///< Always on the host.

  DataView() = default;
  DataView(const Data& data)  // NOLINT(*-explicit-*)
      : offsets(data.offsets),
        times(data.times),
        observations(data.observations),
        inputs(data.inputs),
        starts(data.starts) {}

  std::size_t runs() const { return offsets.empty() ? 0 : offsets.size() - 1; }
};

}  // namespace momenta
