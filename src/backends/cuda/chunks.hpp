// A chunk of each kind of job: place() describes its arrays to a Transfers, `matrices` is then what
// the solver needs, and run() does its work.
#pragma once

#include <algorithm>
#include <optional>

#include "kernels/schedule.hpp"
#include "src/backends/cuda/cuda_executor.hpp"
#include "src/backends/cuda/transfers.hpp"
#include "src/backends/engine.hpp"

namespace momenta::detail {

/// A reduction over few runs is cut into slices, until there are about this many threads.
inline constexpr std::size_t kWantedThreads = 1 << 16;

inline int slices_for(const Shape& shape, std::size_t runs) {
  constexpr int kLeastNodes = 4;     // In a slice.
  constexpr int kMostSlices = 1024;  // They are summed one after another.
  return static_cast<int>(std::clamp<std::size_t>(
      kWantedThreads / runs, 1, std::clamp(shape.nodes / kLeastNodes, 1, kMostSlices)));
}

inline MatrixBatch place_matrices(Transfers& transfers, Matrices<double>& matrices) {
  const std::size_t runs = matrices.gram.runs;
  const std::size_t count = matrices.size == 0 ? 0 : runs * matrices.states();
  return {matrices.size,
          runs,
          count,
          transfers.scratch<double*>(count),
          transfers.scratch<double*>(count),
          matrices.hankel.data,
          matrices.eigenvalues.data,
          matrices.factor_info.data,
          matrices.eigen_info.data};
}

/// Fills the arrays of pointers that the batched calls take.
inline void point_at(CudaExecutor& executor, Matrices<double>& matrices, MatrixBatch& batch) {
  if (batch.hankel_count > 0)
    executor.for_each_item(matrices.states(), PointAtMatrices{}, matrices, batch);
}

/// Some of a job's runs, with their own copy of the rows that they read.
template <class Real>
class FilterChunk {
 public:
  FilterChunk(const FilterJob& job, const Settings& settings, std::size_t first, std::size_t runs)
      : job_(job),
        settings_(settings),
        first_(first),
        first_rows_(job.batch.first_row + first, job.batch.first_row + first + runs),
        first_row_(*std::min_element(first_rows_.begin(), first_rows_.end())) {
    for (std::size_t run = 0; run < runs; ++run) {
      first_rows_[run] -= first_row_;
      rows_ = std::max(rows_, first_rows_[run] + job.batch.row_count[first + run]);
      longest_ = std::max(longest_, job.batch.row_count[first + run]);
    }
  }

  void place(Transfers& transfers) {
    const std::size_t runs = first_rows_.size();
    const FilterPrograms programs = job_.plan->view(transfers.uploader());
    slices_ = slices_for(programs.shape, runs);
    w_ = transfers.lay_out(
        runs, slices_, [&](Arena& arena) { return Workspace<Real>(arena, programs, settings_); });
    place_batch(transfers);
    if constexpr (!HasDerivatives<Real>)
      matrices = place_matrices(transfers, w_->quadrature.matrices());
  }

  void run(CudaExecutor& executor) {
    if constexpr (!HasDerivatives<Real>) point_at(executor, w_->quadrature.matrices(), matrices);
    Queue<CudaExecutor> queue{executor, slices_, settings_.paired};
    filter_rows(queue, *w_, batch_, longest_);
  }

  MatrixBatch matrices;

 private:
  void place_batch(Transfers& transfers) {
    const Batch& all = job_.batch;
    const Shape& shape = job_.plan->shape;
    const Layout& layout = job_.plan->layout;
    const std::size_t runs = first_rows_.size();
    const auto row_input = [&](const double* array, std::size_t width) {
      const double* start = array + first_row_ * width;
      return job_.memory == Memory::kDevice ? start : transfers.input(start, rows_ * width);
    };
    const auto row_output = [&](double* array, std::size_t width) {
      return transfers.output(array, first_row_ * width, rows_ * width);
    };
    const auto run_output = [&](double* array, std::size_t width) {
      return transfers.output(array, first_ * width, runs * width);
    };
    Batch& batch = batch_ = all;
    batch.runs = runs;
    batch.first_row = transfers.input(first_rows_.data(), runs);
    batch.row_count = transfers.input(all.row_count + first_, runs);
    batch.parameters = transfers.input(all.parameters + first_ * all.parameter_stride,
                                       (runs - 1) * all.parameter_stride + layout.parameters);
    batch.times = row_input(all.times, 1);
    batch.observations = row_input(all.observations, layout.observations);
    batch.inputs = row_input(all.inputs, layout.inputs);
    batch.means = row_output(all.means, shape.states);
    batch.covariances = row_output(all.covariances, shape.states * shape.states);
    batch.log_likelihoods = row_output(all.log_likelihoods, 1);
    batch.laws = row_output(all.laws, shape.law_size());
    batch.predicted_laws = row_output(all.predicted_laws, shape.law_size());
    batch.summaries = run_output(all.summaries, kSummarySize);
    if (all.stash != nullptr) batch.stash += first_;
  }

  const FilterJob& job_;
  Settings settings_;
  std::size_t first_;
  std::vector<std::size_t> first_rows_;  ///< Counted from first_row_.
  std::size_t first_row_;
  std::size_t rows_ = 0;
  std::size_t longest_ = 0;
  int slices_ = 1;
  std::optional<Workspace<Real>> w_;
  Batch batch_;
};

struct QuadratureChunk {
  const QuadratureJob& job;
  std::size_t first;
  std::size_t runs;
  std::optional<RuleWorkspace<double>> w{};
  RuleBatch batch{};
  MatrixBatch matrices{};

  void place(Transfers& transfers) {
    const Shape& shape = job.shape;
    const Tables tables = HermiteTables::of(shape).view(transfers.uploader());
    w = transfers.lay_out(runs, slices_for(shape, runs), [&](Arena& arena) {
      return RuleWorkspace<double>(arena, shape, tables, job.settings);
    });
    const std::size_t size = RuleBatch::rule_size(shape);
    batch = {runs, transfers.input(job.batch.moments + first * shape.moments, runs * shape.moments),
             job.batch.deconvolved, transfers.output(job.batch.rules, first * size, runs * size)};
    matrices = place_matrices(transfers, w->quadrature.matrices());
  }

  void run(CudaExecutor& executor) {
    point_at(executor, w->quadrature.matrices(), matrices);
    Queue<CudaExecutor> queue{executor, slices_for(job.shape, runs)};
    make_rules(queue, *w, batch);
    executor.report(1);
  }
};

struct SimulationChunk {
  const SimulationPlan& plan;
  const Paths& all;
  std::size_t first;
  std::size_t runs;
  SamplingPrograms programs{};
  std::optional<Machine<double>> machine{};
  Paths paths{};
  MatrixBatch matrices{};  ///< None.

  void place(Transfers& transfers) {
    const Layout& layout = plan.layout;
    const auto output = [&](double* array, std::size_t width) {
      return transfers.output(array, first * width, runs * width);
    };
    programs = plan.view(transfers.uploader());
    machine =
        transfers.lay_out(runs, 1, [&](Arena& arena) { return Machine<double>(arena, layout); });
    paths = all;
    paths.runs = runs;
    paths.first_run += first;
    paths.parameters = transfers.input(all.parameters + first * all.parameter_stride,
                                       (runs - 1) * all.parameter_stride + layout.parameters);
    paths.times = transfers.input(all.times, all.steps);
    paths.inputs = transfers.input(all.inputs, all.steps * layout.inputs);
    paths.states = output(all.states, all.steps * layout.states);
    paths.observations = output(all.observations, all.steps * layout.observations);
    paths.statuses = output(all.statuses, 1);
  }

  void run(CudaExecutor& executor) {
    executor.for_each(DrawPaths{}, programs, *machine, paths);
    executor.report(1);
  }
};

}  // namespace momenta::detail
