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
  bool is_affine;  ///< Whether the transition is exact for a piece of any width.

  /// For each component of their law, these give a Piece's entries. A weight is negative where the
  /// covariance is none.
  Program initial, transition;
  Program linear, step_control, stiffness, log_density;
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
  double t0 = 0;

  /// A stored law is a time, a count, and so many pieces.
  MOMENTA_HD std::size_t law_size(int states) const {
    return 2 + static_cast<std::size_t>(room) * piece_size(states);
  }
};

/// Each run may have twins, with other parameters, that follow its every discrete choice. Their
/// log-likelihoods are then values of one smooth function, and can be differenced.
struct PieceBatch {
  Batch rows;  ///< A run's parameters are followed by its twins'. The stash is not used.
  int twins = 0;
  double* twin_log_likelihoods = nullptr;
  const double* first_laws = nullptr;  ///< If not null, each run goes on from its stored law.
  double* last_laws = nullptr;
};

/// What a run carries, and each of its twins.
template <class Value, int D>
struct Track {
  Span<Value> uniform;  ///< The programs' slots, the same in all lanes but for the time.
  Pieces<Value, D> law;
  Pieces<Value, D> settled;  ///< The posterior so far, during an update.
  double log_evidence;       ///< Of the present row.
  double log_likelihood;
};

/// The run's own track comes first, and makes the choices.
template <class Value, int D>
struct Tracks {
  Span<Track<Value, D>> all;
  int count;

  MOMENTA_INLINE Track<Value, D>& lead() const { return all[0]; }
  MOMENTA_INLINE Track<Value, D>* begin() const { return all.first(count); }
  MOMENTA_INLINE Track<Value, D>* end() const { return begin() + count; }
  MOMENTA_INLINE bool leads(const Track<Value, D>& track) const { return &track == begin(); }
};

}  // namespace momenta::detail
