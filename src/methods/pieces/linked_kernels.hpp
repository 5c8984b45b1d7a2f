// What a GPU thread does in each launch of a filter in pieces, and which of those launches have the
// model's programs compiled in.
#pragma once

#include "kernels/pieces/rewind.hpp"

namespace momenta::detail::pieces {

/// A thread for each run.
template <class Stage>
struct OnRuns {
  const PieceWork<double>* work;
  unsigned task;
  Stage stage;

  MOMENTA_HD void operator()(std::size_t run) const {
    if (work->courses[run].has(task)) stage(PieceRun(*work, run));
  }
};

/// Threads with scratch of their own. That of neighbours is interleaved, as their pieces are.
struct Workers {
  std::size_t count;
  int bench_size;
  double* benches;
};

/// The workers take the slabs of all runs in turn. The host does not know how many a run has, so
/// each is given as many as it has room for.
template <class Stage>
struct OnSlabs {
  static constexpr int kGrain = Stage::kGrain > 0 ? Stage::kGrain : 1;
  const PieceWork<double>* work;
  unsigned task;
  Stage stage;
  Workers workers;
  std::size_t slabs;  ///< Of one run.

  MOMENTA_HD void operator()(std::size_t worker) const {
    const Strided<double> bench{workers.benches + worker,
                                static_cast<std::ptrdiff_t>(workers.count),
                                Extent(workers.bench_size)};
    for (std::size_t at = worker; at < work->runs * slabs; at += workers.count) {
      const PieceRun run(*work, at / slabs);
      const int first = static_cast<int>(at % slabs) * kGrain;
      const int left = run.course.has(task) ? stage.items(run) - first : 0;
      if (left > 0)
        stage(run, Slab{first, std::min(int{kGrain}, left)},
              Bench<Strided<double>>{run.states, bench});
    }
  }
};

}  // namespace momenta::detail::pieces

// KERNEL(its name, its work item)
#define MOMENTA_PIECE_KERNELS(KERNEL)                         \
  KERNEL(momenta_appraise, pieces::OnSlabs<pieces::Appraise>) \
  KERNEL(momenta_diffuse, pieces::OnSlabs<pieces::Diffuse>)   \
  KERNEL(momenta_jump, pieces::OnSlabs<pieces::Jump>)         \
  KERNEL(momenta_observe, pieces::OnSlabs<pieces::Observe>)
