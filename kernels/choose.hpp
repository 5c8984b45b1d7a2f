// Which runs each stage is for. These kernels set a flag and return it, so that the schedule learns
// in the same pass whether any run wants the stage at all.
#pragma once

#include "kernels/workspace.hpp"

namespace momenta::detail {

/// The runs that have not reached their row's time.
struct ChooseMoving {
  template <class Real, class Run>
  MOMENTA_HD auto operator()(const Workspace<Real>& w, Run run) const {
    w.chosen(run) = w.remaining(run);
    return w.on(w.chosen, run);
  }
};

/// The runs that have yet to use their observation.
struct ChooseObserving {
  template <class Real, class Run>
  MOMENTA_HD auto operator()(const Workspace<Real>& w, Run run) const {
    w.building(run) = w.chosen(run) = w.observing(run);
    return w.on(w.chosen, run);
  }
};

/// The same, and readies the log density for them.
struct BeginUpdate {
  template <class Real, class Run>
  MOMENTA_HD auto operator()(const Workspace<Real>& w, Run run) const {
    const auto observing = ChooseObserving{}(w, run);
    if (any(observing)) {
      w.uniform[run][w.shape.slots.time] = w.now(run);
      execute_uniform(w.programs.log_density.per_step, w.uniform[run]);
    }
    return observing;
  }
};

/// Of the chosen runs, those whose rule is out of date.
struct ChooseWithoutRule {
  template <class Real, class Run>
  MOMENTA_HD auto operator()(const Workspace<Real>& w, Run run) const {
    w.building(run) = flag(w.on(w.chosen, run) && w.has_rule(run) == 0.0);
    return w.building(run) > 0.0;
  }
};

struct BuildForAll {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    w.building(run) = 1.0;
  }
};

struct IsSearching {
  template <class Real, class Run>
  MOMENTA_HD auto operator()(const Workspace<Real>& w, Run run) const {
    return w.on(w.searching, run);
  }
};

/// Gives runs 2k and 2k + 1 the smaller of their two values of a discrete choice, which is the safe
/// one, so that their difference is that of one smooth function.
template <class Value>
struct AgreeInPairs {
  Field<Value> choice;

  template <class Real>
  void operator()(const Workspace<Real>& /*w*/, Tile tile) const {
    for (int i = 0; i + 1 < tile.count; i += 2)
      agree(lane(choice(tile), i), lane(choice(tile), i + 1));
  }

  template <class Real>
  MOMENTA_HD void operator()(const Workspace<Real>& /*w*/, Thread thread) const {
    if (thread.index % 2 == 0)
      agree(lane(choice(thread), 0), lane(choice(Thread{thread.index + 1}), 0));
  }

  MOMENTA_INLINE static void agree(double& a, double& b) { a = b = min(a, b); }
};

}  // namespace momenta::detail
