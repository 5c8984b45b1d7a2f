// What a filter in pieces is given: a compiled model, and a level of detail.
#pragma once

#include "kernels/law/walls.hpp"
#include "kernels/pieces/logarithms.hpp"
#include "kernels/program/code.hpp"
#include "momenta/options.hpp"

namespace momenta::detail::pieces {

/// A program's inputs are its uniform variates: a piece, for a smoother the covariance of an
/// earlier state with this one, and then these.
enum Input {
  kClock,  ///< A diffusion's time, which each piece keeps by itself.
  kValue,  ///< Of a signal,
  kLow,    ///< and the ends of a stretch of it, or of time.
  kHigh,
  kInputs
};

/// The place in PieceModel::programs of one that the model does not need.
inline constexpr int kAbsent = -1;

/// A factor of the likelihood that sees the state through one scalar, its *signal*.
struct Factor {
  /// The first three programs start with these outputs. Only a normal factor has a value and a
  /// noise.
  enum Output { kPresent, kSeen, kNoise, kMean, kVariance, kRest };

  bool is_normal = false;
  bool is_plain = false;  ///< Whether it is normal, and its signal affine.
  bool is_strict =
      false;  ///< Whether the model must have a likelihood wherever the signal's law reaches.
  bool has_strays = false;   ///< Whether `bend` ends with those of strays.hpp.
  StateWalls walls{};        ///< Of the signal.
  int joint = kAbsent;       ///< Goes on with the rest of a Joint,
  int bend = kAbsent;        ///< and this with the signal's slope and the matrix of its bend.
  int check = kAbsent;       ///< Stops there, and is wary of nothing.
  int likelihood = kAbsent;  ///< The logarithm, at kValue.
  int bounds = kAbsent;  ///< The scales that it spans from kLow to kHigh, and its least and most.
};

/// One component of a law that the model states.
struct Branch {
  int tilt = kAbsent;  ///< The piece to degree 2, given that this component is drawn.
  int next = kAbsent;  ///< 1 if its covariance is one, and then the next piece without its weight.
};

/// A way in which the state changes.
struct Motion {
  int first_branch = 0;  ///< A diffusion has none.
  int branches = 0;
  int outlook = kAbsent;  ///< A mean and a covariance, by which to weigh errors.
  int bend = kAbsent;     ///< M, for which tr(M P) / 2 is the variance that linearising leaves out.

  MOMENTA_HD bool bends() const { return bend != kAbsent; }
};

/// A diffusion's programs.
struct Flowing {
  int rates = kAbsent;  ///< Of a piece, without its weight.
  int way = kAbsent;    ///< The scales that a step passes, from the offsets back to its start.
  int bend = kAbsent;   ///< As in Motion.
};

/// The model but for its tables, which an executor has to place.
struct PieceShape {
  Layout layout;
  Dynamics dynamics = Dynamics::kDiffusion;  ///< A linear diffusion has a transition.
  Logarithms logarithms;                     ///< As in chart.hpp.
  int moving = 0;                            ///< The inputs before kClock.
  int factor_count = 0;
  int program_count = 0;
  bool has_ranges = false;
  bool has_circles = false;
  bool reflects = false;
  bool has_plain_factor = false;  ///< As in Factor,
  bool has_other_factor = false;  ///< and any that is not.
  Motion initial{}, transition{}, after{};
  Flowing far{};           ///< From every reflecting wall,
  Flowing near{};          ///< and near one.
  int flow = kAbsent;      ///< As prepare_linear_step() takes it.
  int constant = kAbsent;  ///< Leaves in `constant_slot` the log-likelihood that is in no factor.
  int constant_slot = 0;
};

struct PieceModel : PieceShape {
  Span<const Program> programs;
  Span<const Factor> factors;
  Span<const Branch> branches;
  Span<const StateWalls> walls;          ///< The states' own,
  Span<const StateWalls> charted_walls;  ///< and their chart's.
};

inline constexpr int kMostParts = 21;

/// A stand-in's nodes go so many deviations either side of a signal, with about one to each, and
/// resolve so many of a formula's scales over that stretch.
inline constexpr double kNodeReach = 4;
inline constexpr double kScalesWithinReach = 2 * kNodeReach;

/// Every error of the method is governed by one of these, and only those that tighten from one
/// level to the next show their error when two levels are compared. A *bend* is the mean over the
/// law of tr(M P), in units of what it disturbs.
struct PieceSettings {
  int cells = 0;           ///< K, the most pieces that a merge leaves.
  int room = 0;            ///< The most at any time,
  int stored = 0;          ///< and in a law that is stored.
  double motion_need = 0;  ///< A law whose motion bends less is not split,
  double sensor_need = 0;  ///< nor one whose sensors do,
  double edge_need = 0;    ///< nor one that a wall cuts so little.
  double focus_need = 0;   ///< Above it, the pieces that matter are split further than room allows.
  double map_need = 0;     ///< The same for a map.
  int parts =
      0;  ///< Of a split, at the nodes of Gauss and Hermite's rule, from the middle one out.
  std::array<double, kMostParts> part_nodes{}, part_weights{};
  double kept = 0;           ///< The share of a scalar's variance that each part of a split keeps.
  double roundness = 0;      ///< The share of a piece's plain size in its score for a split.
  double volume_weight = 0;  ///< Of the log of a part's volume in a merge, beside its place.
  double overlap = 0;        ///< Parts whose tr(P⁻¹ B) is below it are one piece.
  double prior_share = 0;    ///< Of a part's weight: the least stake that a sensor leaves it.
  double growth = 0;         ///< Of the pieces' variance, after which they are cut anew.
  double least_gain = 0;     ///< In the count of pieces, for another round of that.
  double leg_share = 0;      ///< The time between two looks at that, in natural steps.
  double leg_by_bend =
      0;  ///< The widths by which what linearising leaves out may move a piece in it.
  double step_tolerance = 0;  ///< Of one step of a diffusion, in standard deviations.
  double longest_step = kInfinity;
  int most_steps = kMaxSubsteps;  ///< Legs in a row, and steps in a leg.
  double step_share = 1;          ///< Of every step that would otherwise be taken.
  double reserve = 0;             ///< A piece of weight w counts as w + reserve (K w)^p / K,
  int roots = 1;  ///< with p halved so many times, which keeps light modes and tails apart,
  double least_weight = 0;        ///< down to this weight.
  double most_depth = kInfinity;  ///< Of a variance in the tail of its state's logarithm.
  bool narrows = false;           ///< Whether to use all cells, even where nothing bends.
  bool keeps_tails = false;
  bool smooths = false;
  std::size_t tape_bytes = 1 << 26;  ///< That a smoother may keep of one run's deeds.

  /// A stored law is a time, a count, and so many pieces.
  MOMENTA_HD std::size_t law_size(int states) const {
    return 2 + static_cast<std::size_t>(stored) * piece_size(states);
  }
};

}  // namespace momenta::detail::pieces
