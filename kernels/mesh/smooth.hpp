// The way back. With f the filtered masses, p the predicted and g the smoothed, and T the
// transition,
//
//   g_k = f_k × Tᵀ (g_(k+1) / p_(k+1)),   node by node.
#pragma once

#include "kernels/mesh/update.hpp"

namespace momenta::detail {

struct CopyLaw {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, const Field<Real>& from, Field<Real>& to) const {
    for (int i = slice.first(to.size); i < slice.end(to.size); ++i) to[run][i] = from[run][i];
  }
};

/// From a law to a row of a table, or back.
struct CopyMasses {
  int place;
  bool back = false;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, Field<Real>& law, Table<Real>& table) const {
    const auto own = law[run];
    const auto kept = table.row(run, place);
    for (int i = slice.first(table.columns); i < slice.end(table.columns); ++i)
      (back ? own[i] : kept[i]) = back ? kept[i] : own[i];
  }
};

/// Whether a run has a law at this row: it has not failed, or failed later.
template <class Run, class Real>
MOMENTA_INLINE auto reaches(Run run, const Outcome<Real>& outcome, double row) {
  return outcome.ok(run) || outcome.failed_at(run) > row;
}

/// g = f × future, where the last row that a run reached has no future.
struct WeighByFuture {
  int place;        ///< Of f in its table.
  double next_row;  ///< Infinite after the last.

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, Totals<Real>& totals, const Mesh& mesh,
                             const Outcome<Real>& outcome, const Table<Real>& filtered,
                             const Field<Real>& future, Field<Real>& smoothed) const {
    const auto has_future = reaches(run, outcome, next_row) && Real(next_row) < kInfinity;
    const auto before = filtered.row(run, place);
    const NodeTurns<Real> turns(run, slice, mesh);
    for (int i = turns.first; i < turns.end; ++i)
      smoothed[run][i] = before[i] * where(has_future, future[run][i] + kLeastMass, Real(1.0));
    MassSums<Real> found{turns};
    for (int i = turns.first; i < turns.end; ++i) found.add(mesh, i, smoothed[run][i]);
    totals.keep(run, slice, 3, found.sums());
  }
};

struct DivideByPredicted {
  int place;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, const Table<Real>& predicted,
                             Field<Real>& smoothed) const {
    const auto prior = predicted.row(run, place);
    const auto mass = smoothed[run];
    for (int i = slice.first(predicted.columns); i < slice.end(predicted.columns); ++i)
      mass[i] = where(mass[i] > 0.0, mass[i] / prior[i], Real(0.0));
  }
};

}  // namespace momenta::detail
