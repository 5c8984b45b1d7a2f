// Counts what one run does in a step, by running the schedule as a GPU thread would see it.
#include <cstdio>
#include <vector>

#include "bench/counted.hpp"
#include "kernels/lanewise.hpp"
#include "kernels/schedule.hpp"
#include "momenta/simulate.hpp"
#include "src/engine/plan.hpp"

namespace momenta::bench {
namespace {

using detail::Thread;
using Work = detail::Workspace<Counted>;

/// A library call counts as one launch, and as the flops of the CPU's own routine.
struct CountingExecutor {
  double launches = 0;
  double waits = 0;

  void for_each(const Work& w, const auto& kernel) {
    ++launches;
    kernel(w, Thread{0});
  }
  void for_each(const Work& w, int items, const auto& kernel) {
    launches += items > 0 ? 1 : 0;
    for (int item = 0; item < items; ++item) kernel(w, Thread{0}, item);
  }
  bool any(const Work& w, const auto& kernel) {
    ++launches;
    ++waits;
    return kernel(w, Thread{0});
  }
  void cholesky(const Work& w) {
    ++launches;
    detail::lanewise::cholesky(w.shape.basis, w.gram.data);
  }
  void congruence(const Work& w) {
    launches += 2;
    for (int axis = 0; axis < w.shape.states; ++axis)
      detail::lanewise::congruence(w.shape.basis, w.gram.data, w.hankel(Thread{0}, axis));
  }
  void eigendecompose(const Work& w) {
    launches += 2;  // With the check for NaN.
    for (int axis = 0; axis < w.shape.states; ++axis) {
      detail::lanewise::eigendecompose(w.shape.basis, w.hankel(Thread{0}, axis),
                                       w.eigenvalues(Thread{0}, axis));
    }
  }
};

void count(const char* name, int order, Update update, bool fused) {
  const Model& model = builtin_model(name);
  const FilterOptions options{.order = order, .update = update};
  detail::Settings settings = detail::filter_settings(model.info(), options);
  settings.tridiagonal = fused;
  Work w =
      filter_plan(detail::Trace::of(model), options).workspace<Counted>(settings, detail::kInPlace);
  detail::Arena measure(nullptr, 1);
  w.lay_out(measure, Thread::kBlock);
  std::vector<std::byte> memory(measure.bytes());
  detail::Arena arena(memory.data(), 1);
  w.lay_out(arena, Thread::kBlock);

  const Data data = simulate(model, {.execution = {Backend::kCpu}}).data;
  const Parameters parameters = model.parameters();
  std::array<double, detail::kSummarySize> summary{};
  w.batch = {.runs = 1,
             .first_row = &data.offsets[0],
             .row_count = &data.offsets[1],
             .parameters = parameters.data(),
             .times = data.times.data(),
             .observations = data.observations.data(),
             .summaries = summary.data()};
  tally = {0, 0, reinterpret_cast<std::uintptr_t>(memory.data()), memory.size()};
  CountingExecutor executor;
  detail::Schedule(w, executor).filter(data.times.size());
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
