// A chunk's share of the caller's arrays.
#pragma once

#include <algorithm>
#include <vector>

#include "kernels/program/code.hpp"
#include "kernels/rows/batch.hpp"
#include "momenta/data.hpp"
#include "src/backends/cuda/transfers.hpp"

namespace momenta::detail {

inline std::size_t longest_run(const Batch& batch, std::size_t first, std::size_t runs) {
  const std::size_t* counts = batch.row_count + first;
  return runs == 0 ? 0 : *std::max_element(counts, counts + runs);
}
inline std::size_t longest_run(const Batch& batch) { return longest_run(batch, 0, batch.runs); }

/// The doubles that a method stores for a row's law, for a run's next call, and for a smoother.
struct StoredSizes {
  std::size_t law = 0, carried = 0, regression = 0;
};

inline std::size_t output_rows(const Batch& all, const Chunk& chunk) {
  return all.first_output[chunk.first + chunk.runs] - all.first_output[chunk.first];
}

/// A chunk's runs as a batch on the device, with their own copy of the rows that they read.
inline Batch place_batch(Transfers& transfers, const Batch& all, Memory memory, const Chunk& chunk,
                         const Layout& layout, const StoredSizes& sizes) {
  const std::size_t first = chunk.first;
  const std::size_t runs = chunk.runs;
  auto& first_rows =
      transfers.keep(std::vector(all.first_row + first, all.first_row + first + runs));
  auto& first_outputs = transfers.keep(std::vector<std::size_t>(runs));
  const std::size_t first_row = *std::min_element(first_rows.begin(), first_rows.end());
  std::size_t rows = 0;
  for (std::size_t run = 0; run < runs; ++run) {
    first_rows[run] -= first_row;
    first_outputs[run] = all.first_output[first + run] - all.first_output[first];
    rows = std::max(rows, first_rows[run] + all.row_count[first + run]);
  }

  const auto run_input = [&](const auto* array, std::size_t width) {
    return array == nullptr ? nullptr : transfers.input(array + first * width, runs * width);
  };
  const auto run_output = [&](double* array, std::size_t width) {
    return transfers.output(array, first * width, runs * width);
  };
  const auto row_input = [&](const double* array, std::size_t width) {
    const double* start = array + first_row * width;
    return memory == Memory::kDevice ? start : transfers.input(start, rows * width);
  };
  const auto row_output = [&](double* array, std::size_t width) {
    return transfers.output(array, all.first_output[first] * width,
                            output_rows(all, chunk) * width);
  };
  Batch batch = all;
  batch.runs = runs;
  batch.first_row = transfers.input(first_rows.data(), runs);
  batch.first_output = transfers.input(first_outputs.data(), runs);
  batch.by_each = run_input(all.by_each, 1);
  batch.row_count = run_input(all.row_count, 1);
  batch.parameters = all.parameter_stride == 0 ? transfers.input(all.parameters, layout.parameters)
                                               : run_input(all.parameters, all.parameter_stride);
  batch.starts = run_input(all.starts, 1);
  batch.times = row_input(all.times, 1);
  batch.observations = row_input(all.observations, layout.observations);
  batch.inputs = row_input(all.inputs, layout.inputs);
  batch.means = row_output(all.means, layout.states);
  batch.covariances = row_output(all.covariances, layout.states * layout.states);
  batch.log_likelihoods = row_output(all.log_likelihoods, 1);
  batch.laws = row_output(all.laws, sizes.law);
  batch.predicted_laws = row_output(all.predicted_laws, sizes.law);
  batch.regressions = row_output(all.regressions, sizes.regression);
  batch.summaries = run_output(all.summaries, kSummarySize);
  batch.resumed = run_input(all.resumed, sizes.carried);
  batch.carried = run_output(all.carried, sizes.carried);
  return batch;
}

}  // namespace momenta::detail
