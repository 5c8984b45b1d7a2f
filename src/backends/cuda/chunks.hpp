// A chunk of each kind of job: place() describes its arrays to a Transfers, and run() does its
// work.
#pragma once

#include <algorithm>
#include <optional>

#include "kernels/pieces/filter.hpp"
#include "src/backends/cuda/rounds.hpp"
#include "src/backends/engine.hpp"

namespace momenta::detail {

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
  const CompiledModel& compiled;
  Settings settings;
  BatchSlice slice;
  Rounds<FilterWork<Real>> rounds{};

  void place(Transfers& transfers) {
    constexpr int kUsualGridSide = 32;
    const Shape& shape = plan.shape;
    const std::size_t runs = slice.runs();
    const bool has_grid = shape.states > 1 && settings.update.method != Update::kNodes;
    const int slices =
        shape.states > 1 ? slices_for(shape.cube(settings.quadrature.kept_nodes), runs) : 1;
    const int grid_slices = has_grid ? slices_for(shape.cube(kUsualGridSide), runs) : 1;
    const FilterPrograms programs = plan.view(transfers.uploader());
    const Workspace<Real> w =
        transfers.lay_out(runs, std::max(slices, grid_slices),
                          [&](Arena& arena) { return Workspace<Real>(arena, programs, settings); });
    transfers.clear(w.carried.data, sizeof(double) * w.carried.size * runs);
    const Batch batch =
        slice.place(transfers, plan.layout, shape.law_size(), shape.regression_size());
    rounds.place(transfers,
                 {.teams = settings.paired ? runs / 2 : runs,
                  .paired = settings.paired,
                  .slices = slices,
                  .grid_slices = grid_slices,
                  .work = {batch, w}},
                 shape);
  }

  void run(const Device& device) {
    if constexpr (!HasDerivatives<Real>) {
      if (plan.shape.states > 1) return rounds.run_rounds(device, slice.longest(), compiled);
    }
    rounds.run_series(device, slice.longest(), compiled.series);
  }
};

/// A thread filters a whole run, in memory of its own.
template <int D>
struct FilterPiecesOfRun {
  std::byte* memory;
  std::size_t bytes;
  PiecePrograms model;
  PieceSettings settings;
  PieceBatch batch;

  MOMENTA_HD void operator()(std::size_t run) const {
    FilterPieces<double, D>::run(memory + run * bytes, model, settings, batch, run,
                                 [](int /*rows*/) {});
  }
};

template <int D>
struct PieceChunk {
  const PieceJob& job;
  BatchSlice slice;
  FilterPiecesOfRun<D> kernel{};

  void place(Transfers& transfers) {
    const PieceBatch& all = job.batch;
    const std::size_t law_size = job.settings.law_size(D);
    const PiecePrograms programs = job.plan->view(transfers.uploader());
    const std::size_t bytes = FilterPieces<double, D>::bytes(programs, job.settings);
    kernel = {transfers.scratch<std::byte>(slice.runs() * bytes),
              bytes,
              programs,
              job.settings,
              {slice.place(transfers, programs.layout, law_size),
               slice.run_input(transfers, all.first_laws, law_size),
               slice.run_output(transfers, all.last_laws, law_size)}};
  }

  void run(const Device& device) {
    launch_threads(device.stream, slice.runs(), kernel);
    device.watch.report(slice.runs() * slice.longest());
  }
};

struct QuadratureChunk {
  const QuadratureJob& job;
  std::size_t first;
  std::size_t runs;
  Rounds<RuleWork> rounds{};

  void place(Transfers& transfers) {
    const Shape& shape = job.shape;
    const int slices = slices_for(shape.nodes, runs);
    const Tables tables = HermiteTables::of(shape).view(transfers.uploader());
    const RuleWorkspace<double> w = transfers.lay_out(runs, slices, [&](Arena& arena) {
      return RuleWorkspace<double>(arena, shape, tables, job.settings);
    });
    const std::size_t size = RuleBatch::rule_size(shape);
    const RuleBatch batch{
        runs, transfers.input(job.batch.moments + first * shape.moments, runs * shape.moments),
        job.batch.deconvolved, transfers.output(job.batch.rules, first * size, runs * size)};
    rounds.place(transfers, {.teams = runs, .slices = slices, .work = {batch, w}}, shape);
  }

  void run(const Device& device) {
    if (job.shape.states > 1) {
      rounds.run_rounds(device, 0, {});
    } else {
      rounds.run_series(device, 0, nullptr);
    }
    device.watch.report(runs);
  }
};

struct DrawPath {
  SamplingPrograms programs;
  Machine<double> machine;
  Paths paths;

  MOMENTA_HD void operator()(std::size_t run) const {
    Machine<double> own_machine = machine;
    Paths own_paths = paths;
    DrawPaths{}(Thread{run}, programs, own_machine, own_paths);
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

  void run(const Device& device) {
    launch_threads(device.stream, runs, DrawPath{programs, *machine, paths});
    device.watch.report(runs);
  }
};

}  // namespace momenta::detail
