// The moment filter and Algorithm 1 on a GPU.
#include "kernels/scalar/dual.hpp"
#include "src/backends/cuda/batch_slice.hpp"
#include "src/methods/moments/cuda/rounds.hpp"
#include "src/methods/moments/job.hpp"

namespace momenta::detail {
namespace {

template <class Real>
struct FilterChunk {
  const MomentPlan& plan;
  const CompiledModel& compiled;
  Settings settings;
  BatchSlice slice;
  Rounds<FilterWork<Real>> rounds{};

  void place(Transfers& transfers) {
    constexpr int kUsualGridSide = 32;  // Only the number of slices rests on it.
    const Shape& shape = plan.shape;
    const std::size_t runs = slice.runs();
    const bool has_grid = shape.states > 1 && settings.update.kind != Update::kNodes;
    const int slices =
        shape.states > 1 ? slices_for(shape.cube(settings.quadrature.kept_nodes), runs) : 1;
    const int grid_slices = has_grid ? slices_for(shape.cube(kUsualGridSide), runs) : 1;
    const FilterPrograms programs = plan.view(transfers.uploader());
    const Workspace<Real> w =
        transfers.lay_out(runs, std::max(slices, grid_slices),
                          [&](Arena& arena) { return Workspace<Real>(arena, programs, settings); });
    transfers.clear(w.carried.data, sizeof(double) * w.carried.size * runs);
    const Batch batch = slice.place(transfers, plan.layout, shape.law_size(), w.carried.size,
                                    shape.regression_size());
    rounds.place(transfers,
                 {.teams = settings.paired ? runs / 2 : runs,
                  .paired = settings.paired,
                  .slices = slices,
                  .grid_slices = grid_slices,
                  .work = {batch, w}},
                 shape);
  }

  void run(CudaDevice& device, Watch& watch) {
    if constexpr (!HasDerivatives<Real>) {
      if (plan.shape.states > 1) return rounds.run_rounds(device, watch, slice.longest(), compiled);
    }
    rounds.run_series(device, watch, slice.longest(), compiled.series);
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

  void run(CudaDevice& device, Watch& watch) {
    if (job.shape.states > 1) {
      rounds.run_rounds(device, watch, 0, {});
    } else {
      rounds.run_series(device, watch, 0, nullptr);
    }
    watch.report(runs);
  }
};

template <class Real>
void filter_chunks(const MomentJob& job, const CompiledModel& compiled, CudaDevice& device) {
  device.in_chunks(job.batch.runs, longest_run(job.batch),
                   [&](std::size_t first, std::size_t runs) {
                     return FilterChunk<Real>{
                         *job.plan, compiled, job.settings, {job.batch, job.memory, first, runs}};
                   });
}

/// One derivative at a time, so that neighbouring threads still read neighbouring words.
void differentiate(const MomentJob& job, CudaDevice& device) {
  std::vector<double> summaries(job.batch.runs * kSummarySize);
  for (int k = 0; k < job.batch.derivatives; ++k) {
    MomentJob own = job;
    own.batch.derivatives = 1;
    own.batch.by[0] = job.batch.by[k];
    if (k > 0) own.batch.summaries = summaries.data();
    filter_chunks<dual::Dual<double, 1>>(own, {}, device);
    for (std::size_t at = kSlopes; at < summaries.size() && k > 0; at += kSummarySize)
      job.batch.summaries[at + k] = summaries[at];
  }
}

}  // namespace

template <>
void run_on_cuda(const MomentJob& job, CudaDevice& device) {
  if (job.batch.runs == 0) return;
  if (job.batch.derivatives > 0) return differentiate(job, device);
  const auto compile = [&] { return compile_for_device(*job.plan, device.ordinal()); };
  filter_chunks<double>(job, device.kept_for(job.plan, compile), device);
}

template <>
void run_on_cuda(const QuadratureJob& job, CudaDevice& device) {
  device.in_chunks(job.batch.runs, 1, [&](std::size_t first, std::size_t runs) {
    return QuadratureChunk{job, first, runs};
  });
}

}  // namespace momenta::detail
