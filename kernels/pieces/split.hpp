// Splits the pieces that matter most and bend most, each along the direction in which it bends.
//
// A pass appraises the pieces that are new, ranks all by stake times size, and turns each of the
// first into five parts or more. So a model that bends in two directions is split in two, however
// many states it has.
#pragma once

#include "kernels/pieces/foresight.hpp"

namespace momenta::detail::pieces {

/// What is about to happen to the pieces.
enum class Reason { kTransition, kAfter, kSensors, kRange, kMirror, kAngle };

MOMENTA_INLINE bool is_motion(Reason reason) { return reason < Reason::kSensors; }

MOMENTA_INLINE const Motion& motion_of(const PieceShape& model, Reason reason) {
  return reason == Reason::kAfter ? model.after : model.transition;
}

/// The leading direction u of M P, by two steps of the power method from the best axis. Returns
/// tr(M P).
template <class Slots>
MOMENTA_OUTLINE RealOf<Slots> leading_direction(const Square<Slots>& m, const Square<Slots>& p,
                                                Slots direction, Bench<Slots> bench) {
  using Real = RealOf<Slots>;
  const int d = m.size;
  const Square<Slots> mp = product(bench, m, p);
  Real size = 0.0;
  Real best = -1.0;
  clear(direction, d);
  for (int a = 0; a < d; ++a) {
    size += mp(a, a);
    const Real own = sum_of(d, [&](int i) MOMENTA_LAMBDA { return p(a, i) * mp(i, a); }) *
                     inverse_above(p(a, a), kNoVariance);
    for (int i = 0; i < d; ++i) set(own > best, direction[i], mp(i, a));
    best = max(best, own);
  }
  const Slots turned = times(bench, mp, direction);
  const Real unit = square(inverse_above(size, 1e-100));
  for (int i = 0; i < d; ++i) direction[i] = turned[i] * unit;
  return size;
}

/// Notes the stake, bend, size and direction of each piece that has none yet.
struct Appraise {
  static constexpr int kGrain = 0;
  Reason reason;

  MOMENTA_INLINE static int items(const auto& run) {
    return run.course.settled == 0 ? run.course.count : run.settings.parts * run.course.chosen;
  }

  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> bench) const {
    using Real = RealOf<Slots>;
    const int d = run.states;
    const Course& course = run.course;
    const int replaced = course.settled == 0 ? 0 : course.chosen;
    const Slab moved{slab.first - replaced + course.settled, slab.count};
    const Picks<Real> picks(slab, [&](int k) MOMENTA_LAMBDA {
      return k < replaced ? item_of(run[kRanked][k]) : k - replaced + course.settled;
    });
    const Machine machine(run, bench);
    const Piece<Slots> piece = machine.piece();
    if (slab.first < replaced) {
      run.law().gather(picks, normal_size(d), piece.entries);
    } else {
      run.law().load(moved, normal_size(d), piece.entries);
    }
    const Slots notes = bench.take(kDirection + d);
    const Slots bend = bench.symmetric();
    clear(bend, triangle(d));
    notes[kLogStake] = log(piece.weight());
    if (reason == Reason::kSensors) {
      appraise_sensors(run, machine, bend, notes[kLogStake], bench);
    } else if (!is_motion(reason)) {
      appraise_edges(run,
                     reason == Reason::kRange    ? Edge::kRange
                     : reason == Reason::kMirror ? Edge::kMirror
                                                 : Edge::kAngle,
                     piece, bend, notes[kLogStake]);
    } else if (const Motion& motion = motion_of(run.model, reason); motion.bends()) {
      machine[kClock] = course.habits.time;
      const int program = motion.branches > 0 ? motion.bend : flowing_for(run, piece).bend;
      if (program != kAbsent) copy(machine(program), triangle(d), bend);
    }
    note_direction(run, piece, bend, notes, bench);
    if (slab.first < replaced) {
      run.notes().scatter(picks, kDirection + d, notes);
    } else {
      run.notes().store(moved, kDirection + d, notes);
    }
  }

 private:
  /// A share of M is W P W, for the law's metric W. Otherwise directions that do not bend would
  /// stay wide, and merging would lose their shape.
  template <class Slots>
  MOMENTA_OUTLINE static void note_direction(const auto& run, const Piece<Slots>& piece, Slots bend,
                                             Slots notes, Bench<Slots> bench) {
    using Real = RealOf<Slots>;
    constexpr double kMostBend = 1e30;
    const int d = run.states;
    const Square metric = run.square(kMetric);
    const Square<Slots> p = bench.square();
    const Square<Slots> m = bench.square();
    const Square<Slots> half = bench.square();
    Real size = 0.0;
    each_pair(d, [&](int i, int j, int at) MOMENTA_LAMBDA {
      p(i, j) = p(j, i) = piece.seconds()[at];
      size += (i == j ? 1.0 : 2.0) * bend[at] * p(i, j);
    });
    const auto has_bend = size >= 0.0 && size < kMostBend;
    for (int i = 0; i < d; ++i) {
      for (int j = 0; j < d; ++j)
        half(i, j) = sum_of(d, [&](int k) MOMENTA_LAMBDA { return metric(i, k) * p(k, j); });
    }
    each_pair(d, [&](int i, int j, int at) MOMENTA_LAMBDA {
      m(i, j) = m(j, i) = where(has_bend, bend[at], Real(0.0)) +
                          run.settings.roundness * sum_of(d, [&](int k) MOMENTA_LAMBDA {
                            return half(i, k) * metric(k, j);
                          });
    });
    notes[kBend] = where(has_bend, size, Real(0.0));
    const Real all = leading_direction(m, p, notes + kDirection, bench);
    notes[kSize] = where(all > 0.0 && all < kInfinity, all, Real(0.0));
    set(!(piece.weight() > 0.0 && notes[kLogStake] < kInfinity), notes[kLogStake], -kInfinity);
  }
};

/// Ends the split of a run whose bend is small enough, or that has no room.
struct JudgeBend {
  Reason reason;

  MOMENTA_OUTLINE void operator()(const auto& run) const {
    Course& course = run.course;
    const PieceSettings& settings = run.settings;
    const auto tally = add_tallies(run);
    const double share = inverse_above(tally[kStakes], 0);
    course.log_stakes = tally[kTop] + log(tally[kStakes]);
    course.bend = share * tally[kStakedBend];
    course.score = share * tally[kStakedSize];
    course.listed = course.count;
    const double need = is_motion(reason)            ? settings.motion_need
                        : reason == Reason::kSensors ? settings.sensor_need
                                                     : settings.edge_need;
    const bool is_wanted = course.bend > need ||
                           (settings.narrows && is_motion(reason) && course.count < settings.cells);
    course.choose(kSplitting, is_wanted && course.score > 0 && course.passes > 0 &&
                                  course.count + run.settings.parts - 1 <= course.budget);
  }
};

/// The rank of a share of some total: eight to each halving, from 2^10 down. Rank 0 is kept free.
MOMENTA_INLINE int rank_of(double share) {
  constexpr int kShift = 52 - 3;  // The exponent, and three bits more.
  constexpr std::int64_t kFirst = (1023 + 10) << 3;
  std::int64_t bits = 0;
  std::memcpy(&bits, &share, sizeof bits);
  const auto rank = static_cast<int>(kFirst - (bits >> kShift));
  return share > 0 ? std::min(std::max(rank, 1), kLastRank - 1) : kLastRank;
}

/// Leaves each piece's share of the stakes in the spare list.
struct ShareStakes : ForPieces {
  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> /*bench*/) const {
    const auto log_stake = run.notes().template get<RealOf<Slots>>(kLogStake, slab);
    run.spare().put(0, slab, decay(log_stake - run.course.log_stakes));
  }
};

/// What a piece counts for, over its weight. The variance of exp(u) rests on pieces far up in u's
/// tail, so this adds a piece's E exp(2 u) over that of a normal law like the whole.
template <class Real>
MOMENTA_OUTLINE Real leverage_of(const auto& run, Slab slab) {
  constexpr double kMostExponent = 100;
  Real sum = 1.0;
  for (int i = 0; i < run.states && run.course.has(kCharted); ++i) {
    if (!run.model.logarithms.has(i)) continue;
    const Real own = run.law().template get<Real>(1 + i, slab) +
                     run.law().template get<Real>(1 + run.states + triangle(i, i), slab);

    sum += exp(
        min(2.0 * (own - run.whole().mean(i) - run.whole().covariance(i, i)), Real(kMostExponent)));
  }
  return sum;
}

/// An error in a piece's weight moves the law's variance by the square of its distance, so a light
/// mode far away may count as much as the bulk.
struct RankForSplit : ForPieces {
  Reason reason;

  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> /*bench*/) const {
    using Real = RealOf<Slots>;
    const Whole whole = run.whole(is_motion(reason) ? kWhole : kOtherWhole);
    const Real share = is_motion(reason)
                           ? run.law().template get<Real>(0, slab) * (1 / run.course.weight)
                           : run.spare().template get<Real>(0, slab);
    Real distance = 0.0;
    for (int i = 0; i < run.states; ++i) {
      const Real y = run.offset(i, run.law().template get<Real>(1 + i, slab), Real(whole.mean(i)));
      distance = max(distance, square(y) * inverse_above(whole.covariance(i, i), kNoVariance));
    }
    const Real score = run.priority(share * (leverage_of<Real>(run, slab) + 0.5 * distance)) *
                       run.notes().template get<Real>(kSize, slab) * (1 / run.course.score);
    for (int i = 0; i < slab.count; ++i)
      run[kKeys][slab.first + i] = word_of(rank_of(lane(score, i)), slab.first + i);
  }
};

/// Takes this pass's share of the room, but no piece whose score is far below the mean.
struct ChooseSplits {
  MOMENTA_OUTLINE void operator()(const auto& run) const {
    constexpr double kLeastOfMean = 0.5;
    Course& course = run.course;
    const int worthy =
        count_below(run[kRanked], course.count, rank_of(kLeastOfMean / course.count) + 1);
    const int room = (course.budget - course.count) / (run.settings.parts - 1);
    course.chosen = std::max(1, std::min(worthy, (room + course.passes - 1) / course.passes));
    course.settled = course.count;
  }
};

/// The middle part takes its parent's place, and the others go to the end of the list.
struct SplitChosen {
  static constexpr int kGrain = 0;
  Reason reason;

  MOMENTA_INLINE static int items(const auto& run) { return run.course.chosen; }

  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> bench) const {
    using Real = RealOf<Slots>;
    constexpr double kShapedSkew = 2;
    const int d = run.states;
    const Course& course = run.course;
    const Picks<Real> picks(slab, [&](int k) MOMENTA_LAMBDA { return item_of(run[kRanked][k]); });
    const Piece<Slots> piece = bench.piece();
    const Piece<Slots> part = bench.piece();
    const Slots direction = bench.vector();
    run.law().gather(picks, piece_size(d), piece.entries);
    run.notes().from(kDirection).gather(picks, d, direction);
    const auto joint = Joint<Slots>::of(piece, direction, bench);
    Along<Slots> along(piece, joint, bench);
    along.open(piece, kShapedSkew, bench);
    const double kept = run.settings.kept;
    for (int q = 0; q < run.settings.parts; ++q) {
      along.add(piece, {sqrt(1 - kept) * run.settings.part_nodes[q], kept, 0.0}, part, bench);
      part.weight() = run.settings.part_weights[q] * piece.weight();
      mend(part, bench);
      if (reason != Reason::kRange) keep_inside(run, part);
      drop_unsound(part, piece_size(d));
      if (q == 0) {
        run.law().scatter(picks, piece_size(d), part.entries);
      } else {
        run.law().store({course.settled + (q - 1) * course.chosen + slab.first, slab.count},
                        piece_size(d), part.entries);
      }
    }
  }
};

/// A run that has not yet as many pieces as cells gets its pass back. After a split for the motion
/// nothing needs the last parts' appraisal.
struct EndPass {
  Reason reason;

  MOMENTA_OUTLINE void operator()(const auto& run) const {
    Course& course = run.course;
    course.count += (run.settings.parts - 1) * course.chosen;
    if (course.count >= run.settings.cells) --course.passes;
    if (is_motion(reason)) {
      course.habits.split_at = course.habits.time;
      course.choose(kSplitting,
                    course.passes > 0 && course.count + run.settings.parts - 1 <= course.budget);
    }
  }
};

}  // namespace momenta::detail::pieces
