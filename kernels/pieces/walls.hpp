// Pieces at the edges of the state's range.
//
// A law that the model states is cut to the range, and keeps its weight. A diffusion that is
// reflected moves on the unfolded line, where a wall is only a kink in its drift, and is folded at
// each row. An angle lives on the line too, and its edge is the point opposite its mean.
#pragma once

#include "kernels/pieces/signal.hpp"
#include "kernels/pieces/survey.hpp"

namespace momenta::detail::pieces {

/// A piece that lies so many deviations inside a wall does not touch it.
inline constexpr double kClear = 7;

/// How far inside one wall the mean lies, in deviations. A point is far inside or far outside.
template <class Real>
MOMENTA_INLINE Real depth_inside(const StateWalls& walls, int side, const Real& mean,
                                 const Real& variance) {
  const Real room = side == 0 ? mean - walls.lower : walls.upper - mean;
  return where(variance > kNoVariance, room / sqrt(variance),
               where(room < 0.0, -kInfinity, kInfinity));
}

template <class Real>
MOMENTA_INLINE Real share_inside(const StateWalls& walls, const Real& mean, const Real& variance) {
  const Real low = depth_inside(walls, 0, mean, variance);
  const Real high = depth_inside(walls, 1, mean, variance);
  if (!any(min(low, high) < kClear)) return 1.0;
  return max(normal_cdf(min(low, high)) - normal_cdf(-max(low, high)), Real(0.0));
}

/// The programs of a diffusion that serve all of these pieces.
template <class Slots>
MOMENTA_INLINE const Flowing& flowing_for(const auto& run, const Piece<Slots>& piece) {
  for (int i = 0; i < run.states && run.model.reflects; ++i) {
    for (int side = 0; side < 2; ++side) {
      const StateWalls& walls = run.walls(i);
      if (!walls.reflects[side]) continue;
      const auto room = side == 0 ? piece.mean(i) - walls.lower : walls.upper - piece.mean(i);
      if (any(piece.weight() > 0.0 &&
              room * abs(room) <= kNodeReach * kNodeReach * piece.second(i, i)))
        return run.model.near;
    }
  }
  return run.model.far;
}

/// Holds the mean within the walls that do not reflect, and their mirror images.
template <class Slots>
MOMENTA_INLINE void keep_inside(const auto& run, const Piece<Slots>& piece) {
  using Real = RealOf<Slots>;
  for (int i = 0; i < run.states && run.model.has_ranges; ++i) {
    const StateWalls& walls = run.walls(i);
    piece.mean(i) = min(max(piece.mean(i), Real(walls.unfolded(0))), Real(walls.unfolded(1)));
  }
}

/// The same for a diffusion, which never reaches such a wall. A law at a distance m from one has a
/// skew of s / m - m / s or more, so a piece with a larger deviation s than its skew allows is
/// narrowed. Its reach beyond the wall would have it follow formulas that do not hold there.
template <class Slots>
MOMENTA_OUTLINE void confine(const auto& run, const Piece<Slots>& piece) {
  using Real = RealOf<Slots>;
  constexpr double kWidest = 3.3;  // s / m, at kMostSkew.
  keep_inside(run, piece);
  for (int state = 0; state < run.states && run.model.has_ranges; ++state) {
    const StateWalls& walls = run.walls(state);
    const Real low = piece.mean(state) - walls.unfolded(0);
    const Real high = walls.unfolded(1) - piece.mean(state);
    const Real most = square(kWidest * min(low, high));
    const auto is_wide = piece.second(state, state) > most;
    if (any(is_wide))
      rescale(piece, state, where(is_wide, sqrt(most / piece.second(state, state)), Real(1.0)));
  }
}

/// Leaves the part of a piece on one side of a wall, inside it or with a `sign` of -1 outside, in
/// the `chosen` lanes.
template <class Slots, class Real = RealOf<Slots>>
MOMENTA_OUTLINE void cut_at(const Piece<Slots>& piece, const StateWalls& walls, int state, int side,
                            double sign, MaskOf<Real> chosen, Bench<Slots> bench) {
  constexpr double kFar = 1e3;
  const Slots direction = bench.vector();
  clear(direction, piece.states);
  direction[state] = sign * (side == 0 ? 1 : -1);
  const Real depth =
      where(chosen, sign * depth_inside(walls, side, piece.mean(state), piece.second(state, state)),
            Real(kFar));
  const auto joint = Joint<Slots>::of(piece, direction, bench);
  Along<Slots> along(piece, joint, bench);
  const Posterior<Real> part = given_above(clamp(depth, -kFar, kFar), along.skew);
  along.condition(piece, part.law, bench);
  piece.weight() *= exp(part.log_mass);
  mend(piece, bench);
  if (sign > 0) set(chosen, piece.mean(state), walls.clamped(piece.mean(state)));
}

/// Cuts the `chosen` lanes at every wall that they touch.
template <class Slots>
MOMENTA_OUTLINE void cut_to_range(const auto& run, const Piece<Slots>& piece,
                                  MaskOf<RealOf<Slots>> chosen, Bench<Slots> bench) {
  for (int i = 0; i < run.states; ++i) {
    for (int side = 0; side < 2; ++side) {
      const StateWalls& walls = run.walls(i);
      const auto touches =
          chosen && depth_inside(walls, side, piece.mean(i), piece.second(i, i)) < kClear;
      if (any(touches)) cut_at(piece, walls, i, side, 1, touches, bench);
    }
  }
}

/// The components of each piece's next law lie items(run) apart. This raises their weights by what
/// the cut will take from that law. If that is nearly all, it cuts them now: splitting would spoil
/// the tail that is left.
struct MakeUpForCut {
  static constexpr int kGrain = 0;
  int branches;

  MOMENTA_INLINE int items(const auto& run) const { return run.course.count / branches; }

  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> bench) const {
    using Real = RealOf<Slots>;
    constexpr double kNearlyAll = 1e-3;
    const Piece<Slots> piece = bench.piece();
    const auto branch = [&](int b) { return Slab{slab.first + b * items(run), slab.count}; };
    Real total = 0.0;
    Real inside = 0.0;
    for (int b = 0; b < branches; ++b) {
      run.law().load(branch(b), normal_size(run.states), piece.entries);
      Real own = piece.weight();
      total += own;
      for (int i = 0; i < run.states; ++i)
        own *= share_inside(run.walls(i), piece.mean(i), piece.second(i, i));
      inside += own;
    }
    if (!any(inside < total)) return;
    const auto is_cut_now = inside < kNearlyAll * total;
    Real left = 0.0;
    for (int b = 0; b < branches; ++b) {
      run.law().load(branch(b), piece_size(run.states), piece.entries);
      cut_to_range(run, piece, is_cut_now, bench);
      left += piece.weight();
      run.law().store(branch(b), piece_size(run.states), piece.entries);
    }
    const Real factor = total * inverse_above(where(is_cut_now, left, inside), 0);
    for (int b = 0; b < branches; ++b)
      run.law().put(0, branch(b), factor * run.law().template get<Real>(0, branch(b)));
  }
};

struct CutToRange : ForPieces {
  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> bench) const {
    const Piece<Slots> piece = bench.piece();
    run.law().load(slab, piece_size(run.states), piece.entries);
    cut_to_range(run, piece, piece.weight() > 0.0, bench);
    drop_unsound(piece, piece_size(run.states));
    run.law().store(slab, piece_size(run.states), piece.entries);
  }
};

/// The `chosen` lanes become the law with one state's sign turned about a point.
template <class Slots, class Real = RealOf<Slots>>
MOMENTA_OUTLINE void mirror(const Piece<Slots>& piece, int state, double point,
                            MaskOf<Real> chosen) {
  set(chosen, piece.mean(state), 2 * point - piece.mean(state));
  rescale(piece, state, where(chosen, -1.0, 1.0));
}

/// Folds each piece at the reflecting walls, with its parts either side as one piece. For a
/// smoother it notes the covariance of the state before with that after.
struct Fold : ForPieces {
  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> bench) const {
    using Real = RealOf<Slots>;
    const int d = run.states;
    const Piece<Slots> piece = bench.piece();
    const Square<Slots> cross = bench.square();
    run.law().load(slab, piece_size(d), piece.entries);
    for (int n = 0; n < d * d; ++n) cross.entries[n] = piece.second(n / d, n % d);
    for (int i = 0; i < d; ++i) {
      const StateWalls& walls = run.walls(i);
      if (walls.reflects[0] && walls.reflects[1]) {
        const double period = 2 * (walls.upper - walls.lower);
        piece.mean(i) -= period * floor((piece.mean(i) - walls.lower) / period + 0.25);
      }
      for (int turn = 0; turn < 3; ++turn) {  // A part that is folded may meet the other wall.
        const int side = turn % 2;
        if (!walls.reflects[side]) continue;
        const Real depth = depth_inside(walls, side, piece.mean(i), piece.second(i, i));
        if (!any(depth < kClear && piece.weight() > 0.0)) continue;
        fold(piece, walls, i, side, bench);
        for (int k = 0; k < d; ++k) cross(k, i) *= 2.0 * normal_cdf(depth) - 1.0;
      }
    }
    drop_unsound(piece, piece_size(d));
    run.law().store(slab, piece_size(d), piece.entries);
    if (run.settings.smooths) run.notes().from(kDirection).store(slab, d * d, cross.entries);
  }

 private:
  template <class Slots>
  MOMENTA_OUTLINE static void fold(const Piece<Slots>& piece, const StateWalls& walls, int state,
                                   int side, Bench<Slots> bench) {
    const int size = piece_size(piece.states);
    const auto all = piece.weight() > 0.0;
    const Piece<Slots> outside = bench.piece();
    const Slots origin = bench.vector();
    copy(piece.entries, size, outside.entries);
    cut_at(piece, walls, state, side, 1, all, bench);
    cut_at(outside, walls, state, side, -1, all, bench);
    mirror(outside, state, walls.at(side), all);
    for (int i = 0; i < piece.states; ++i) {
      origin[i] = where(piece.weight() < outside.weight(), outside.mean(i), piece.mean(i));
      piece.mean(i) -= origin[i];
      outside.mean(i) -= origin[i];
    }
    to_moments(piece, true, bench);
    to_moments(outside, true, bench);
    for (int n = 0; n < size; ++n) piece.entries[n] += outside.entries[n];
    from_moments(piece, true, bench);
    for (int i = 0; i < piece.states; ++i) piece.mean(i) += origin[i];
  }
};

/// Linearising a logarithm leaves out the square of its variance, which is about P / E x². The rows
/// may soon favour a state near 0, so a piece there counts for more than its weight.
template <class Slots, class Real = RealOf<Slots>>
MOMENTA_INLINE Real bend_of_logarithm(const Whole& whole, int i, const Piece<Slots>& piece) {
  constexpr double kFavour = 20;
  const double unit = 1 + square(whole.mean(i)) / whole.covariance(i, i);
  const Real variance = piece.second(i, i);
  return where(variance > kNoVariance,
               kFavour * unit * variance / square(square(piece.mean(i)) + variance), Real(0.0));
}

enum class Edge { kRange, kMirror, kAngle };

/// A piece that lies across an edge is far from its assumed shape afterwards. Its bend is its
/// variance across the edge, over the law's, times how near it lies.
template <class Slots, class Real = RealOf<Slots>>
MOMENTA_OUTLINE void appraise_edges(const auto& run, Edge edge, const Piece<Slots>& piece,
                                    Slots bend, Real& log_stake) {
  for (int i = 0; i < run.states; ++i) {
    const StateWalls& walls = run.walls(i);
    const Real variance = piece.second(i, i);
    double unit = run.whole().covariance(i, i);
    Real gap = kInfinity;
    if (edge == Edge::kAngle) {
      if (!walls.is_circle) continue;
      gap = 0.5 * kTurn - abs(wrapped(piece.mean(i) - run[kCentre][i]));
      unit = min(unit, 1.0);
    } else {
      const double width = walls.upper - walls.lower;
      Real mean = piece.mean(i);
      if (edge == Edge::kMirror && walls.reflects[0] && walls.reflects[1])
        mean -= width * floor((mean - walls.lower) / width);
      for (int side = 0; side < 2; ++side) {
        if (edge == Edge::kRange || walls.reflects[side])
          gap = min(gap, abs(mean - walls.at(side)));
      }
      unit = min(unit, square(width) / 12);
      if (edge == Edge::kRange) log_stake += log(share_inside(walls, mean, variance));
      if (run.model.logarithms.has(i) && !run.course.has(kCharted))
        bend[triangle(i, i)] += bend_of_logarithm(run.whole(), i, piece);
    }
    bend[triangle(i, i)] +=
        where(variance > kNoVariance,
              decay(-0.5 * square(gap) / variance) / max(variance, Real(unit)), Real(0.0));
  }
}

}  // namespace momenta::detail::pieces
