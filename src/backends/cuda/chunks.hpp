// A chunk of each kind of job: place() describes its arrays to a Transfers, `matrices` is then what
// the solver needs, and run() does its work.
#pragma once

#include <algorithm>
#include <optional>

#include "kernels/pieces/filter.hpp"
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

/// Some of a batch's runs, with their own copy of the rows that they read.
class BatchSlice {
 public:
  BatchSlice(const Batch& all, Memory memory, std::size_t first, std::size_t runs)
      : all_(all),
        memory_(memory),
        first_(first),
        first_rows_(all.first_row + first, all.first_row + first + runs),
        first_row_(*std::min_element(first_rows_.begin(), first_rows_.end())) {
    for (std::size_t run = 0; run < runs; ++run) {
      first_rows_[run] -= first_row_;
      rows_ = std::max(rows_, first_rows_[run] + all.row_count[first + run]);
      longest_ = std::max(longest_, all.row_count[first + run]);
    }
  }

  std::size_t runs() const { return first_rows_.size(); }
  std::size_t longest() const { return longest_; }

  const double* run_input(Transfers& transfers, const double* array, std::size_t width) const {
    return array == nullptr ? nullptr : transfers.input(array + first_ * width, runs() * width);
  }

  double* run_output(Transfers& transfers, double* array, std::size_t width) const {
    return transfers.output(array, first_ * width, runs() * width);
  }

  Batch place(Transfers& transfers, const Layout& layout, std::size_t law_size,
              std::size_t regression_size = 0) const {
    const auto row_input = [&](const double* array, std::size_t width) {
      const double* start = array + first_row_ * width;
      return memory_ == Memory::kDevice ? start : transfers.input(start, rows_ * width);
    };
    const auto row_output = [&](double* array, std::size_t width) {
      return transfers.output(array, first_row_ * width, rows_ * width);
    };
    Batch batch = all_;
    batch.runs = runs();
    batch.first_row = transfers.input(first_rows_.data(), runs());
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
    if (all_.stash != nullptr) batch.stash += first_;
    return batch;
  }

 private:
  const Batch& all_;
  Memory memory_;
  std::size_t first_;
  std::vector<std::size_t> first_rows_;  ///< Counted from first_row_.
  std::size_t first_row_;
  std::size_t rows_ = 0;
  std::size_t longest_ = 0;
};

template <class Real>
struct FilterChunk {
  const FilterPlan& plan;
  Settings settings;
  BatchSlice slice;
  std::optional<Workspace<Real>> w{};
  Batch batch{};
  MatrixBatch matrices{};

  void place(Transfers& transfers) {
    const FilterPrograms programs = plan.view(transfers.uploader());
    w = transfers.lay_out(slice.runs(), slices_for(plan.shape, slice.runs()),
                          [&](Arena& arena) { return Workspace<Real>(arena, programs, settings); });
    batch =
        slice.place(transfers, plan.layout, plan.shape.law_size(), plan.shape.regression_size());
    if constexpr (!HasDerivatives<Real>)
      matrices = place_matrices(transfers, w->quadrature.matrices());
  }

  void run(CudaExecutor& executor) {
    if constexpr (!HasDerivatives<Real>) point_at(executor, w->quadrature.matrices(), matrices);
    with_queue<Real, CudaExecutor>(
        {executor, slices_for(plan.shape, slice.runs()), settings.paired},
        settings.quadrature.tridiagonal,
        [&](auto& queue) { filter_rows(queue, *w, batch, slice.longest()); });
  }
};

/// A thread filters a whole run, in memory of its own.
template <int D>
struct FilterPiecesOfRun {
  std::byte* memory;
  std::size_t bytes;

  MOMENTA_HD void operator()(Thread thread, const PiecePrograms& model,
                             const PieceSettings& settings, const PieceBatch& batch) const {
    FilterPieces<double, D>::run(memory + thread.index * bytes, model, settings, batch,
                                 thread.index, [](int /*rows*/) {});
  }
};

template <int D>
struct PieceChunk {
  const PieceJob& job;
  BatchSlice slice;
  PiecePrograms programs{};
  PieceBatch batch{};
  FilterPiecesOfRun<D> kernel{};
  MatrixBatch matrices{};  ///< None.

  void place(Transfers& transfers) {
    const PieceBatch& all = job.batch;
    const std::size_t law_size = job.settings.law_size(D);
    programs = job.plan->view(transfers.uploader());
    kernel.bytes = FilterPieces<double, D>::bytes(programs, job.settings);
    kernel.memory = transfers.scratch<std::byte>(slice.runs() * kernel.bytes);
    batch = {slice.place(transfers, programs.layout, law_size),
             slice.run_input(transfers, all.first_laws, law_size),
             slice.run_output(transfers, all.last_laws, law_size)};
  }

  void run(CudaExecutor& executor) {
    executor.for_each(kernel, programs, job.settings, batch);
    executor.report(static_cast<int>(slice.longest()));
  }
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
    with_queue<double, CudaExecutor>({executor, slices_for(job.shape, runs)},
                                     job.settings.tridiagonal,
                                     [&](auto& queue) { make_rules(queue, *w, batch); });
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
