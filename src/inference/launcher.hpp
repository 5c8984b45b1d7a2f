// What every entry point to the filter does: check the call, compile the model, and run batches.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "momenta/filter.hpp"
#include "src/backends/engine.hpp"
#include "src/inference/validation.hpp"

namespace momenta::detail {

/// 0, 1, ..., count - 1
std::vector<std::size_t> indices(std::size_t count);

/// The summaries of a batch, as the kernels store them.
struct StoredSummaries {
  std::vector<double> values;
  int order = 0;

  RunSummary operator[](std::size_t run) const;
  std::vector<RunSummary> all() const;
  double derivative(std::size_t run, int k) const {
    return values[run * kSummarySize + kSlopes + k];
  }
};

class Launcher {
 public:
  Launcher(Model model, const FilterOptions& options);

  /// Checks the data, which must outlive the launches. `starts` is as for check_data().
  void bind(const DataView& data, std::span<const double> starts = {});

  /// Filters the bound runs with these numbers, which may repeat, or else all of them. `batch`
  /// gives the parameters and the outputs.
  StoredSummaries launch(const Batch& batch, std::span<const std::size_t> runs) {
    return launch(data_, batch, runs);
  }
  StoredSummaries launch(const Batch& batch) { return launch(data_, batch, indices(data_.runs())); }
  StoredSummaries launch(const DataView& data, Batch batch, std::span<const std::size_t> runs);

  /// filter() with one piece and no estimate, on the bound data or on other data that is on the
  /// host and needs no checks. With `predicted`, the distributions are those before each update.
  FilterResult filter(const ParameterSets& parameters, const Outputs& outputs,
                      bool predicted = false) {
    return filter(data_, parameters, outputs, predicted);
  }
  FilterResult filter(const DataView& data, const ParameterSets& parameters, const Outputs& outputs,
                      bool predicted = false);

  const Model& model() const { return model_; }
  const FilterOptions& options() const { return options_; }
  const Shape& shape() const { return job_.plan->shape; }
  const Layout& layout() const { return job_.plan->layout; }
  const Walls& walls() const { return job_.plan->walls; }
  const DataView& host_data() const { return host_data_; }
  Engine& engine() { return *engine_; }
  FilterJob& job() { return job_; }

 private:
  Model model_;
  FilterOptions options_;
  std::unique_ptr<Engine> engine_;
  FilterJob job_;
  DataView data_;
  DataView host_data_;
  Data fetched_;
};

}  // namespace momenta::detail
