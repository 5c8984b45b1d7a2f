// What a filter of pieces is given: a compiled model, a level of detail, and a batch.
#pragma once

#include "kernels/law/walls.hpp"
#include "kernels/pieces/bend.hpp"
#include "kernels/predict/substep.hpp"
#include "kernels/program/code.hpp"
#include "kernels/rows/batch.hpp"

namespace momenta::detail {

struct PiecePrograms {
  Layout layout;
  Walls walls;
  Cubatures rules;

  /// For each component of their law, these give a Piece's entries. A weight is negative where the
  /// covariance is none.
  Program initial, transition;
  Program linear, step_control, stiffness;
  Program after;        ///< As a transition, or nothing.
  Program sensors;      ///< For each linear normal component: as LinearSensors reads them.
  Program log_density;  ///< Of the other components, if there are any.
  Program exponents;    ///< Of the terms in the likelihood that may be spikes.
};

/// Every error of the method is governed by one of these, and all of them tighten from one level to
/// the next. An error that did not would be missed when two levels are compared.
struct PieceSettings {
  int cells = 0;           ///< The pieces after a recut.
  int room = 0;            ///< The most pieces between two recuts.
  int parts = 0;           ///< The most parts within one.
  double split_error = 0;  ///< That a piece's rule may make in the whole law's moments.
  double detail =
      1;  ///< The whole law's variance, over that of the finest detail that a rule must keep.
  double blur =
      0;  ///< A cell may have this share of its parts' own variance, however many are free.
  double flaw = 0;       ///< That the pieces' updates may have, weighted by the posterior.
  double leg_share = 1;  ///< A diffusion is recut after this share of its longest leg.
  StepSettings steps;
  bool is_normal = false;  ///< Then any skew is rounding, which an outlier would magnify.
  bool narrows = true;     ///< Whether a step needs narrow pieces.

  // Of a smoother:
  int records = 0;            ///< On its tape.
  std::size_t most_rows = 0;  ///< Of any run.

  /// A stored law is a time, a count, and so many pieces.
  MOMENTA_HD std::size_t law_size(int states) const {
    return 2 + static_cast<std::size_t>(room) * piece_size(states);
  }
};

}  // namespace momenta::detail
