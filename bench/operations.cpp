// Counts what one run does in a step, by running the schedule as a GPU thread would see it.
#include <cstdio>
#include <vector>

#include "bench/counted.hpp"
#include "kernels/schedule.hpp"
#include "momenta/simulate.hpp"
#include "src/backends/cpu/cpu_executor.hpp"
#include "src/program/plan.hpp"
#include "src/program/settings.hpp"

namespace momenta::bench {
namespace {

using detail::Thread;
using Work = detail::Workspace<Counted>;

/// A library call counts as one launch, and as the flops of the CPU's own routine.
struct CountingExecutor {
  detail::LanewiseSolvers<Thread> solvers{};
  double launches = 0;
  double waits = 0;

  void for_each(const auto& kernel, auto&... views) {
    ++launches;
    kernel(Thread{0}, views...);
  }
  void for_each_item(int items, const auto& kernel, auto&... views) {
    launches += items > 0 ? 1 : 0;
    for (int item = 0; item < items; ++item) kernel(Thread{0}, item, views...);
  }
  bool any(const auto& kernel, auto&... views) {
    ++launches;
    ++waits;
    return kernel(Thread{0}, views...);
  }
  void cholesky(auto& matrices) {
    ++launches;
    solvers.cholesky(matrices);
  }
  void congruence(auto& matrices) {
    launches += 2;
    solvers.congruence(matrices);
  }
  void eigendecompose(auto& matrices, detail::Axes axes, auto& outcome) {
    launches += 2;  // With the check for NaN.
    solvers.eigendecompose(matrices, axes, outcome);
  }
  static void report(int /*rows*/) {}
};

void count(const char* name, int order, Update update, bool fused) {
  const Model& model = builtin_model(name);
  const FilterOptions options{.order = order, .update = update};
  const detail::FilterPlan& plan = filter_plan(detail::Trace::of(model), options);
  detail::Settings settings = filter_settings(plan, options);
  settings.quadrature.tridiagonal = fused;
  settings.update.needs_moments = update != Update::kNodes;
  detail::Arena measure({});
  Work w(measure, plan.view(detail::kInPlace), settings);
  std::vector<std::byte> memory(measure.bytes());
  detail::Arena arena({}, memory.data());
  w = Work(arena, plan.view(detail::kInPlace), settings);

  const Data data = simulate(model, {.execution = {Backend::kCpu}}).data;
  const Parameters parameters = model.parameters();
  std::array<double, detail::kSummarySize> summary{};
  const detail::Batch batch{.runs = 1,
                            .first_row = &data.offsets[0],
                            .row_count = &data.offsets[1],
                            .starts = &options.t0,
                            .parameters = parameters.data(),
                            .times = data.times.data(),
                            .observations = data.observations.data(),
                            .summaries = summary.data()};
  tally = {0, 0, reinterpret_cast<std::uintptr_t>(memory.data()), memory.size()};
  CountingExecutor executor;
  detail::with_queue<Counted, CountingExecutor>(
      {executor}, fused, [&](auto& queue) { filter_rows(queue, w, batch, data.times.size()); });
  const auto rows = static_cast<double>(data.times.size());
  std::printf("%-14s N=%d %-8s %-8s %8.1f %6.1f %10.0f %10.0f %10zu\n", name, order,
              update == Update::kNodes ? "nodes" : "defaults", fused ? "fused" : "matrices",
              executor.launches / rows, executor.waits / rows, tally.flops / rows,
              tally.bytes / rows, memory.size());
}

}  // namespace
}  // namespace momenta::bench

int main() {
  using momenta::Update;
  using momenta::bench::count;
  std::printf("%-36s %8s %6s %10s %10s %10s\n", "for one run and step", "launches", "waits",
              "flops", "bytes", "workspace");
  for (const Update update : {Update::kNodes, Update::kAuto}) {
    count("double-well", 7, update, true);
    count("double-well", 7, update, false);
    count("prey-predator", 5, update, false);
    count("lorenz", 3, update, false);
  }
}
