// How each run is faring, and which runs a kernel is for.
#pragma once

#include "kernels/scalar/arena.hpp"
#include "momenta/summary.hpp"

namespace momenta::detail {

/// What RunSummary reports. A failed run keeps its lane, and no Selection includes it again.
template <class Real>
struct Outcome {
  using Value = ValueOf<Real>;
  Cell<Value> status;
  Cell<Value> row;  ///< The present one.
  Cell<Value> failed_at;
  Cell<Value> lowest_order, sharp_rows, tail_rows;

  explicit Outcome(Arena& arena) {
    for (Cell<Value>* cell : {&status, &row, &failed_at, &lowest_order, &sharp_rows, &tail_rows})
      *cell = arena.cell<Value>();
  }

  /// Lanes with no run are left as kNotRun.
  template <class Run>
  MOMENTA_INLINE void start(Run run, int order) {
    status(run) = row(run) = failed_at(run) = sharp_rows(run) = tail_rows(run) = 0.0;
    lowest_order(run) = order;
    each_lane(run, [&](int i, std::size_t /*index*/) {
      lane(status(run), i) = static_cast<double>(Status::kOk);
    });
  }

  template <class Run>
  MOMENTA_INLINE auto ok(Run run) const {
    return status(run) == static_cast<double>(Status::kOk);
  }

  /// Fails the runs under the mask, unless they have failed already.
  template <class Run>
  MOMENTA_INLINE void fail(Run run, MaskOf<Real> mask, Status cause) {
    const auto first = mask && ok(run);
    set(first, status(run), static_cast<double>(cause));
    set(first, failed_at(run), row(run));
  }
};

/// The runs that a stage is for: those that were chosen, and have not failed since.
template <class Real>
class Selection {
 public:
  Selection(Arena& arena, const Outcome<Real>& outcome)
      : flag_(arena.cell<ValueOf<Real>>()),
        status_(outcome.status),
        list_(arena.field<int>(1).data) {}

  template <class Run>
  MOMENTA_INLINE auto operator()(Run run) const {
    return flag_(run) > 0.0 && status_(run) == static_cast<double>(Status::kOk);
  }

  /// Returns the new selection, so that one kernel both chooses and says whether any run is left.
  template <class Run>
  MOMENTA_INLINE auto choose(Run run, MaskOf<Real> mask) {
    flag_(run) = flag(mask);
    return (*this)(run);
  }

  template <class Run>
  MOMENTA_INLINE void drop(Run run, MaskOf<Real> mask) {
    set(mask, flag_(run), 0.0);
  }

  /// 1 for a run that was chosen, and 0 for the others.
  MOMENTA_HD Cell<ValueOf<Real>>& flags() { return flag_; }

  /// Room for an executor to list them.
  MOMENTA_HD int* list() const { return list_; }

 private:
  Cell<ValueOf<Real>> flag_;
  Cell<ValueOf<Real>> status_;
  int* list_;
};

struct SelectAll {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Selection<Real>& selection) const {
    selection.choose(run, ValueOf<Real>(1.0) > 0.0);
  }
};

}  // namespace momenta::detail
