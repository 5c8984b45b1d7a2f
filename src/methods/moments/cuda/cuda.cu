// The moment filter and Algorithm 1 on a GPU.
#include "kernels/scalar/dual.hpp"
#include "src/backends/cuda/batch_slice.hpp"
#include "src/backends/cuda/compiled_model.hpp"
#include "src/backends/cuda/cuda_executor.hpp"
#include "src/methods/moments/cuda/linked_kernels.hpp"
#include "src/methods/moments/job.hpp"
#include "src/program/source.hpp"

namespace momenta::detail {
namespace {

const LinkedKernels& linked_kernels(const MomentJob& job, CudaDevice& device) {
  const auto compile = [&] {
    const auto wanted = job.settings.quadrature.by_matrices
                            ? std::vector<KernelName>{MOMENTA_STAGE_KERNELS(MOMENTA_NAMED)}
                            : std::vector<KernelName>{MOMENTA_ONE_STATE_KERNELS(MOMENTA_NAMED)};
    return compile_for_device(source_of(MomentPlan::programs(*job.plan), job.plan->shape.states),
                              wanted, device.ordinal());
  };
  return device.kept_for(job.plan, compile).kernels;
}

/// Calls schedule(executor, workspace, rows) for each chunk.
template <class Work, class Schedule>
void filter_chunks(const MomentJob& job, CudaDevice& device, Load load, const LinkedKernels* linked,
                   Schedule schedule) {
  const Shape& shape = job.plan->shape;
  const auto make = [&](Transfers& transfers, const Chunk& chunk) {
    const FilterPrograms programs = job.plan->view(transfers.uploader());
    Work w =
        transfers.lay_out(chunk, [&](Arena& arena) { return Work(arena, programs, job.settings); });
    transfers.clear(w.carried.data, sizeof(double) * w.carried.size * chunk.runs);
    w.batch = place_batch(transfers, job.batch, job.memory, chunk, job.plan->layout,
                          {std::size_t(shape.law_size()), std::size_t(w.carried.size),
                           std::size_t(shape.regression_size())});
    return w;
  };
  load.runs = job.batch.runs;
  load.rows = longest_run(job.batch);
  run_schedule(device, load, {job.settings.paired, linked}, make,
               [&](CudaExecutor& executor, Work& w, const Chunk& chunk) {
                 schedule(executor, w, longest_run(job.batch, chunk.first, chunk.runs));
               });
}

void filter_in_stages(const MomentJob& job, CudaDevice& device) {
  constexpr int kUsualGridSide = 32;
  constexpr double kFlopsAtAPoint = 300;  // Of a grid: its prior and its likelihood.
  const Shape& shape = job.plan->shape;
  const int nodes = shape.cube(job.settings.quadrature.kept_nodes);
  const int points = job.settings.update.kind == Update::kNodes ? 0 : shape.cube(kUsualGridSide);
  filter_chunks<Workspace<double>>(
      job, device,
      {.flops = std::max(moment_flops(shape, nodes), kFlopsAtAPoint * points),
       .points = std::max(nodes, points)},
      &linked_kernels(job, device),
      [](CudaExecutor& executor, auto& w, std::size_t rows) { moment_filter(executor, w, rows); });
}

template <class Real>
void filter_in_threads(const MomentJob& job, CudaDevice& device, const LinkedKernels* linked) {
  const Shape& shape = job.plan->shape;
  filter_chunks<OneStateWork<Real>>(job, device,
                                    {.flops = TakeSteps::kSteps * moment_flops(shape, shape.nodes)},
                                    linked, [](CudaExecutor& executor, auto& w, std::size_t rows) {
                                      filter_one_state(executor, w, rows);
                                    });
}

/// Whether it is the paper's filter, with none of our repairs.
bool is_papers(const Settings& settings) {
  return settings.update.kind == Update::kNodes && settings.frame.kind == Frame::kAxes &&
         settings.quadrature.repair == Repair::kNone;
}

/// One derivative at a time, so that neighbouring threads still read neighbouring words.
void differentiate(const MomentJob& job, CudaDevice& device) {
  std::vector<double> summaries(job.batch.runs * kSummarySize);
  for (int k = 0; k < job.batch.derivatives; ++k) {
    MomentJob own = job;
    own.batch.derivatives = 1;
    own.batch.by[0] = job.batch.by[k];
    if (k > 0) own.batch.summaries = summaries.data();
    filter_in_threads<dual::Dual<double, 1>>(own, device, nullptr);
    for (std::size_t at = kSlopes; at < summaries.size() && k > 0; at += kSummarySize)
      job.batch.summaries[at + k] = summaries[at];
  }
}

}  // namespace

template <>
void run_on_cuda(const MomentJob& job, CudaDevice& device) {
  if (job.batch.runs == 0) return;
  if (job.batch.derivatives > 0) return differentiate(job, device);
  MomentJob own = job;
  bool& by_matrices = own.settings.quadrature.by_matrices;
  by_matrices = by_matrices || is_papers(job.settings);
  if (by_matrices) return filter_in_stages(own, device);
  filter_in_threads<double>(own, device, &linked_kernels(own, device));
}

template <>
void run_on_cuda(const QuadratureJob& job, CudaDevice& device) {
  const Shape& shape = job.shape;
  const auto make = [&](Transfers& transfers, const Chunk& chunk) {
    const Tables tables = HermiteTables::of(shape).view(transfers.uploader());
    auto w = transfers.lay_out(chunk, [&](Arena& arena) {
      return RuleWorkspace<double>(arena, shape, tables, job.settings);
    });
    const std::size_t size = RuleBatch::rule_size(shape);
    w.batch = {chunk.runs,
               transfers.input(job.batch.moments + chunk.first * shape.moments,
                               chunk.runs * shape.moments),
               job.batch.deconvolved,
               transfers.output(job.batch.rules, chunk.first * size, chunk.runs * size)};
    return w;
  };
  run_schedule(device, {.runs = job.batch.runs, .flops = quadrature_flops(shape)}, {}, make,
               [&](CudaExecutor& executor, auto& w, const Chunk& /*chunk*/) {
                 if (job.settings.by_matrices) {
                   make_rules(executor, w);
                 } else {
                   executor.map(MakeOwnRules{}, w);
                 }
                 executor.report(1);
               });
}

}  // namespace momenta::detail
