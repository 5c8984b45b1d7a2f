// The row of data that a run is at. Its observations and inputs are in the Machine's slots.
#pragma once

#include "kernels/runs/outcome.hpp"

namespace momenta::detail {

template <class Real>
struct Row {
  using Value = ValueOf<Real>;
  Cell<Value> time;
  Cell<Value> gap;          ///< Since the row before,
  Cell<Value> remaining;    ///< and how much of it the law has yet to cover.
  Cell<Value> observing;    ///< Positive until the row's observation has been used.
  Cell<Real> log_evidence;  ///< log p(y | earlier y)

  explicit Row(Arena& arena) {
    for (Cell<Value>* cell : {&time, &gap, &remaining, &observing}) *cell = arena.cell<Value>();
    log_evidence = arena.cell<Real>();
  }
};

}  // namespace momenta::detail
