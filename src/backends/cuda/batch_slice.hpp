// A chunk's share of the caller's arrays.
#pragma once

#include <algorithm>
#include <vector>

#include "kernels/program/code.hpp"
#include "kernels/rows/batch.hpp"
#include "momenta/data.hpp"
#include "src/backends/cuda/transfers.hpp"

namespace momenta::detail {

inline std::size_t longest_run(const Batch& batch) {
  return batch.runs == 0 ? 0 : *std::max_element(batch.row_count, batch.row_count + batch.runs);
}

/// Some of a batch's runs, with their own copy of the rows that they read.
class BatchSlice {
 public:
  BatchSlice(const Batch& all, Memory memory, std::size_t first, std::size_t runs)
      : all_(all),
        memory_(memory),
        first_(first),
        first_rows_(all.first_row + first, all.first_row + first + runs),
        first_outputs_(runs),
        first_row_(*std::min_element(first_rows_.begin(), first_rows_.end())) {
    for (std::size_t run = 0; run < runs; ++run) {
      first_rows_[run] -= first_row_;
      first_outputs_[run] = outputs_;
      outputs_ += all.row_count[first + run];
      rows_ = std::max(rows_, first_rows_[run] + all.row_count[first + run]);
      longest_ = std::max(longest_, all.row_count[first + run]);
    }
  }

  std::size_t runs() const { return first_rows_.size(); }
  std::size_t outputs() const { return outputs_; }
  std::size_t longest() const { return longest_; }

  template <class T>
  const T* run_input(Transfers& transfers, const T* array, std::size_t width) const {
    return array == nullptr ? nullptr : transfers.input(array + first_ * width, runs() * width);
  }

  double* run_output(Transfers& transfers, double* array, std::size_t width) const {
    return transfers.output(array, first_ * width, runs() * width);
  }

  Batch place(Transfers& transfers, const Layout& layout, std::size_t law_size,
              std::size_t carried_size, std::size_t regression_size = 0) const {
    const auto row_input = [&](const double* array, std::size_t width) {
      const double* start = array + first_row_ * width;
      return memory_ == Memory::kDevice ? start : transfers.input(start, rows_ * width);
    };
    const auto row_output = [&](double* array, std::size_t width) {
      return transfers.output(array, all_.first_output[first_] * width, outputs_ * width);
    };
    Batch batch = all_;
    batch.runs = runs();
    batch.first_row = transfers.input(first_rows_.data(), runs());
    batch.first_output = transfers.input(first_outputs_.data(), runs());
    batch.by_each = run_input(transfers, all_.by_each, 1);
    batch.row_count = transfers.input(all_.row_count + first_, runs());
    batch.parameters = all_.parameter_stride == 0
                           ? transfers.input(all_.parameters, layout.parameters)
                           : run_input(transfers, all_.parameters, all_.parameter_stride);
    batch.starts = run_input(transfers, all_.starts, 1);
    batch.times = row_input(all_.times, 1);
    batch.observations = row_input(all_.observations, layout.observations);
    batch.inputs = row_input(all_.inputs, layout.inputs);
    batch.means = row_output(all_.means, layout.states);
    batch.covariances = row_output(all_.covariances, layout.states * layout.states);
    batch.log_likelihoods = row_output(all_.log_likelihoods, 1);
    batch.laws = row_output(all_.laws, law_size);
    batch.predicted_laws = row_output(all_.predicted_laws, law_size);
    batch.regressions = row_output(all_.regressions, regression_size);
    batch.summaries = run_output(transfers, all_.summaries, kSummarySize);
    batch.resumed = run_input(transfers, all_.resumed, carried_size);
    batch.carried = run_output(transfers, all_.carried, carried_size);
    return batch;
  }

 private:
  const Batch& all_;
  Memory memory_;
  std::size_t first_;
  std::vector<std::size_t> first_rows_;  ///< Counted from first_row_.
  std::vector<std::size_t> first_outputs_;
  std::size_t first_row_;
  std::size_t outputs_ = 0;
  std::size_t rows_ = 0;
  std::size_t longest_ = 0;
};

}  // namespace momenta::detail
