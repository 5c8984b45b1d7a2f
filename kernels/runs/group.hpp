// How a stage calls its kernels.
//
// A *kernel* is a function object, called as kernel(run, views...). Its members are numbers from
// the schedule, and its arguments are the views that it touches: const if it only reads them. A
// *stage* is all the kernels that a run goes through between two calls of a library. It is called
// as stage(group, views...), and is one launch on a GPU.
#pragma once

#include <type_traits>

#include "kernels/runs/reduction.hpp"

namespace momenta::detail {

/// The runs that go through a stage together: a tile, or a GPU thread's one run or pair of runs.
template <class Run>
struct Group {
  Run first;
  bool paired = false;  ///< Whether runs 2k and 2k + 1 make the same discrete choices.

  /// Out of line, so that a profile names the kernels, and on a GPU they share one stack.
  MOMENTA_OUTLINE void each(const auto& kernel, auto&... views) const {
    for (int k = 0; k < size(); ++k) kernel(member(k), views...);
  }

  /// The same for a kernel that takes a slice, and is given all of the run.
  MOMENTA_OUTLINE void whole(const auto& kernel, auto&... views) const {
    for (int k = 0; k < size(); ++k) kernel(member(k), Slice{0, 1}, views...);
  }

  /// Whether test(run) holds for any run.
  MOMENTA_INLINE bool has_any(const auto& test) const {
    bool found = false;
    for (int k = 0; k < size(); ++k) found = found || any(test(member(k)));
    return found;
  }

  /// Gives a pair the smaller of its two values of a discrete choice, which is the safe one, so
  /// that their difference is that of one smooth function.
  template <class Value>
  MOMENTA_INLINE void agree(Cell<Value>& choice) const {
    const auto meet = [](double& a, double& b) { a = b = min(a, b); };
    if (!paired) return;
    if constexpr (kIsThread) {
      meet(lane(choice(member(0)), 0), lane(choice(member(1)), 0));
    } else {
      for (int i = 0; i + 1 < first.count; i += 2)
        meet(lane(choice(first), i), lane(choice(first), i + 1));
    }
  }

  /// The same runs, for work on lattices of one axis.
  MOMENTA_INLINE Group<OneAxis<Run>> on_one_axis() const { return {{first}, paired}; }

 private:
  static constexpr bool kIsThread = std::is_base_of_v<Thread, Run>;

  MOMENTA_INLINE int size() const { return kIsThread && paired ? 2 : 1; }
  MOMENTA_INLINE Run member([[maybe_unused]] int k) const {
    Run run = first;
    if constexpr (kIsThread) run.index += k;
    return run;
  }
};

/// The stage that has one kernel.
template <class Kernel>
struct Only {
  Kernel kernel{};

  MOMENTA_INLINE void operator()(const auto& group, auto&... views) const {
    group.each(kernel, views...);
  }
};
template <class Kernel>
Only(Kernel) -> Only<Kernel>;

}  // namespace momenta::detail
