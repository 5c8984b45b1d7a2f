// With one state a run needs no library, so a GPU thread runs the schedule for its own group, and
// one stage takes it through many rows.
#pragma once

#include "src/methods/moments/schedule.hpp"

namespace momenta::detail {

/// The two loops of moment_filter(), made one, so that they can stop after any step.
template <class Real>
struct OneStateWork : Workspace<Real> {
  Cell<double> substep;  ///< The next, of the row in Outcome; 0 before the row is loaded.
  Selection<Real> unfinished;

  OneStateWork(Arena& arena, const FilterPrograms& programs, const Settings& chosen)
      : Workspace<Real>(arena, programs, chosen),
        substep(arena.cell<double>()),
        unfinished(arena, this->outcome) {}
};

struct TakeSteps {
  static constexpr int kSteps = 64;  ///< Substeps and updates: some milliseconds of a thread.
  bool begins;

  MOMENTA_HD void operator()(const Group<Thread>& group, auto& w) const {
    const SerialExecutor<OneAxis<Thread>> own{group.on_one_axis()};
    const Thread first = group.first;
    const Thread last{first.index + (group.paired ? 1 : 0)};
    const std::size_t rows = max(w.batch.row_count[first.index], w.batch.row_count[last.index]);
    if (begins) begin_runs(own, w);
    auto k = static_cast<std::size_t>(w.outcome.row(first));
    int substep = begins ? 0 : static_cast<int>(w.substep(first));
    for (int step = 0; step < kSteps && k < rows; ++step) {
      if (substep++ == 0) begin_row(own, w, k);
      if (own.any(w.moving)) {
        predict(own, w, substep);
      } else {
        update(own, w, k++);
        substep = 0;
      }
    }
    w.outcome.row(first) = static_cast<double>(k);
    w.substep(first) = substep;
    for (const Thread run : {first, last}) w.unfinished.choose(run, k < rows);
  }
};

/// The host does not know how far the runs have come. It reports the rows that a launch takes if
/// each has one substep, but never over half of those that are left.
template <class Real>
void filter_one_state(auto& executor, OneStateWork<Real>& w, std::size_t rows) {
  executor.map(TakeSteps{.begins = true}, w);
  for (executor.compact(w.unfinished); executor.any(w.unfinished); executor.compact(w.unfinished)) {
    const std::size_t likely = std::min<std::size_t>(rows / 2, TakeSteps::kSteps / 2);
    executor.report(likely);
    rows -= likely;
    executor.map(w.unfinished, TakeSteps{.begins = false}, w);
  }
  executor.map(EndRuns{}, w);
  executor.report(rows);
}

/// Algorithm 1 by itself.
struct MakeOwnRules {
  MOMENTA_HD void operator()(const Group<Thread>& group, auto& w) const {
    const SerialExecutor<OneAxis<Thread>> own{group.on_one_axis()};
    make_rules(own, w);
  }
};

}  // namespace momenta::detail
