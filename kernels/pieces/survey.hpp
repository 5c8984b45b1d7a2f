// Sums over a run's pieces: its law as a whole, and the frames that this gives.
#pragma once

#include "kernels/pieces/matrix.hpp"
#include "kernels/pieces/workspace.hpp"

namespace momenta::detail::pieces {

enum class Source {
  kLaw,
  kStakes,    ///< The law, with the stakes of a merge for weights.
  kFavoured,  ///< The law, with the shares of a split's stakes.
  kTwins,
  kOutlook,   ///< What stands in the spare list,
  kShownLaw,  ///< as do the law and its twins once their logarithms are undone.
  kShownTwins,
};

MOMENTA_INLINE bool is_of_twins(Source source) {
  return source == Source::kTwins || source == Source::kShownTwins;
}

/// The pieces of a Source, and where their sum goes.
struct Surveyed {
  List pieces, weights;
  int count;
  Whole whole;

  MOMENTA_INLINE Surveyed(const auto& run, Source source)
      : pieces(source == Source::kTwins     ? run.twins()
               : source >= Source::kOutlook ? run.spare()
                                            : run.law()),
        weights(source == Source::kStakes     ? run.notes().from(kStake)
                : source == Source::kFavoured ? run.spare()
                                              : pieces),
        count(is_of_twins(source) ? run.twin_count() : run.course.count),
        whole(run.whole(source == Source::kLaw ? kWhole : kOtherWhole)) {}
};

MOMENTA_INLINE int chunks_of(int items) { return (items + kChunk - 1) / kChunk; }

struct ForChunks {
  static constexpr int kGrain = kChunk;
  Source source = Source::kLaw;

  MOMENTA_INLINE int items(const auto& run) const { return Surveyed(run, source).count; }
};

/// E exp(i x) = Σ w exp(i m - P / 2), for each angle x.
struct SumAngles : ForChunks {
  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab chunk, Bench<Slots> /*bench*/) const {
    using Real = RealOf<Slots>;
    const List pieces = Surveyed(run, source).pieces;
    for (int i = 0; i < run.states; ++i) {
      if (!run.walls(i).is_circle) continue;
      Real sine = 0.0;
      Real cosine = 0.0;
      in_lanes<Real>(chunk, [&](Slab slab) {
        const Real length = pieces.get<Real>(0, slab) *
                            decay(-0.5 * pieces.get<Real>(1 + run.states + triangle(i, i), slab));
        sine += length * sin(pieces.get<Real>(1 + i, slab));
        cosine += length * cos(pieces.get<Real>(1 + i, slab));
      });
      run.sums(chunk.first / kChunk)[2 * i] = sum_of_lanes(sine);
      run.sums(chunk.first / kChunk)[2 * i + 1] = sum_of_lanes(cosine);
    }
  }
};

struct CentreAngles {
  Source source;

  MOMENTA_OUTLINE void operator()(const auto& run) const {
    const int chunks = chunks_of(Surveyed(run, source).count);
    for (int i = 0; i < run.states && chunks > 0; ++i) {
      if (!run.walls(i).is_circle) continue;
      run[kCentre][i] =
          wrapped(atan2(sum_of(chunks, [&](int c) { return run.sums(c)[2 * i]; }),
                        sum_of(chunks, [&](int c) { return run.sums(c)[2 * i + 1]; })));
    }
  }
};

/// An item that has the most weight.
template <class Real>
MOMENTA_INLINE int heaviest_of(const List& weights, Slab chunk) {
  Real most = 0.0;
  Real place = 0.0;  // In each lane, the first item of the slab that had that.
  in_lanes<Real>(chunk, [&](Slab slab) MOMENTA_LAMBDA {
    const Real weight = weights.get<Real>(0, slab);
    set(weight > most, place, Real(slab.first - chunk.first));
    most = max(most, weight);
  });
  int best = 0;
  for (int i = 1; i < kLanes<Real>; ++i) best = lane(most, i) > lane(most, best) ? i : best;
  return chunk.first + static_cast<int>(lane(place, best)) + best;
}

/// A Whole of each chunk, with weighted sums for its pace and covariances. They are taken about the
/// heaviest piece, so a state that is the same in all has no variance at all.
struct SumChunks : ForChunks {
  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab chunk, Bench<Slots> bench) const {
    using Real = RealOf<Slots>;
    const int d = run.states;
    const Surveyed of(run, source);
    const int heaviest = heaviest_of<Real>(of.weights, chunk);
    const auto origin = [&](int i) MOMENTA_LAMBDA {
      return run.walls(i).is_circle ? run[kCentre][i] : of.pieces(1 + i, heaviest);
    };
    const Slots y = bench.vector();
    const Slots sums = bench.take(Whole::size(d));
    const Slots between = sums + (2 + d);
    const Slots within = between + triangle(d);
    clear(sums, Whole::size(d));
    in_lanes<Real>(chunk, [&](Slab slab) MOMENTA_LAMBDA {
      const Real weight = of.weights.get<Real>(0, slab);
      sums[0] += weight;
      sums[1] += weight * run.notes().template get<Real>(kPace, slab);
      for (int i = 0; i < d; ++i) {
        y[i] = run.offset(i, of.pieces.get<Real>(1 + i, slab), Real(origin(i)));
        sums[2 + i] += weight * y[i];
      }
      each_pair(d, [&](int i, int j, int at) MOMENTA_LAMBDA {
        between[at] += weight * y[i] * y[j];
        within[at] += weight * of.pieces.get<Real>(1 + d + at, slab);
      });
    });
    const Whole own{d, run.sums(chunk.first / kChunk)};
    for (int n = 0; n < Whole::size(d); ++n) own.entries[n] = sum_of_lanes(sums[n]);
    const double share = inverse_above(own.weight(), 0);
    each_pair(d, [&](int i, int j, int /*at*/) {
      own.between(i, j) -= own.mean(i) * share * own.mean(j);
    });
    for (int i = 0; i < d; ++i) own.mean(i) = origin(i) + share * own.mean(i);
  }
};

/// Adds the chunks up, by the rule of Chan, Golub and LeVeque.
MOMENTA_OUTLINE Whole add_chunks(const auto& run, Source source) {
  const int d = run.states;
  const Surveyed of(run, source);
  const Whole& all = of.whole;
  clear(all.entries, Whole::size(d));
  for (int c = 0; c < chunks_of(of.count); ++c) {
    const Whole own{d, run.sums(c)};
    if (!(own.weight() > 0)) continue;
    const double share = own.weight() / (own.weight() + all.weight());
    each_pair(d, [&](int i, int j, int /*at*/) {
      all.between(i, j) += own.between(i, j) + share * all.weight() * (own.mean(i) - all.mean(i)) *
                                                   (own.mean(j) - all.mean(j));
      all.within(i, j) += own.within(i, j);
    });
    for (int i = 0; i < d; ++i) all.mean(i) += share * (own.mean(i) - all.mean(i));
    all.weight() += own.weight();
    all.pace() += own.pace();
  }
  const double share = inverse_above(all.weight(), 0);
  all.pace() *= share;
  for (int n = 2 + d; n < Whole::size(d); ++n) all.entries[n] *= share;
  return all;
}

struct AddChunks {
  Source source;

  MOMENTA_OUTLINE void operator()(const auto& run) const { add_chunks(run, source); }
};

/// R with Rᵀ R the inverse of covariance(i, j), whose pivots are raised by a share of their
/// diagonal entries and by the rounding of the mean. It lies in the run's scratch.
template <class Covariance>
MOMENTA_HD Square<Span<double>> whitening(Bench<Span<double>>& bench, const Whole& whole,
                                          double ridge, Covariance covariance) {
  constexpr double kLastDigits = 1e-12;
  return Root(bench, covariance,
              [&](int i, double pivot) {
                return max(pivot, 0.0) + ridge * covariance(i, i) +
                       square(kLastDigits * whole.mean(i));
              })
      .inverse;
}

/// Sets the metric to the inverse of a covariance. Directions that are far thinner than the states
/// themselves count for no more than a hundred times as much.
template <class Covariance>
MOMENTA_HD void set_metric(const auto& run, const Whole& whole, Covariance covariance) {
  constexpr double kRidge = 0.01;
  Bench bench = run.bench();
  const Square frame = whitening(bench, whole, kRidge, covariance);
  const Square metric = run.square(kMetric);
  each_pair(run.states, [&](int i, int j, int /*at*/) {
    metric(i, j) = metric(j, i) =
        sum_of(run.states, [&](int k) { return frame(k, i) * frame(k, j); });
  });
}

/// By the law's own covariance.
MOMENTA_HD void set_metric(const auto& run, const Whole& whole) {
  set_metric(run, whole, [&](int i, int j) { return whole.covariance(i, j); });
}

/// The frame in which the pieces are round, on average. Points are given a little width.
MOMENTA_HD inline Square<Span<double>> pieces_frame(Bench<Span<double>>& bench,
                                                    const Whole& whole) {
  constexpr double kRidge = 1e-4;
  constexpr double kPoint = 1e-6;
  return whitening(bench, whole, kRidge,
                   [&](int i, int j) { return whole.within(i, j) + kPoint * whole.between(i, j); });
}

/// Sums over a chunk of exp(log stake - top), and of that times the bend and the size; and of the
/// size by itself, which after an update is the weight that was lost.
enum Tally { kTop, kStakes, kStakedBend, kStakedSize, kPlainSize, kTallies };

struct TallyChunks : ForChunks {
  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab chunk, Bench<Slots> /*bench*/) const {
    using Real = RealOf<Slots>;
    const List notes = run.notes();
    const auto log_stake = [&](Slab slab) MOMENTA_LAMBDA {
      return where(lane_numbers_of<Real>() < Real(slab.count), notes.get<Real>(kLogStake, slab),
                   Real(-kInfinity));
    };
    Real tops = -kInfinity;
    in_lanes<Real>(chunk, [&](Slab slab) MOMENTA_LAMBDA { tops = max(tops, log_stake(slab)); });
    double top = -kInfinity;
    for (int i = 0; i < kLanes<Real>; ++i) top = max(top, lane(tops, i));
    std::array<Real, kTallies> sums{0.0, 0.0, 0.0, 0.0, 0.0};
    in_lanes<Real>(chunk, [&](Slab slab) MOMENTA_LAMBDA {
      const Real stake = decay(log_stake(slab) - top);
      sums[kStakes] += stake;
      sums[kStakedBend] += stake * notes.get<Real>(kBend, slab);
      sums[kStakedSize] += stake * notes.get<Real>(kSize, slab);
      sums[kPlainSize] += notes.get<Real>(kSize, slab);
    });
    const Span<double> own = run.sums(chunk.first / kChunk);
    own[kTop] = top;
    for (int n = kStakes; n < kTallies; ++n) own[n] = sum_of_lanes(sums[n]);
  }
};

MOMENTA_OUTLINE std::array<double, kTallies> add_tallies(const auto& run) {
  const int chunks = chunks_of(run.course.count);
  std::array<double, kTallies> all{-kInfinity};
  for (int c = 0; c < chunks; ++c) all[kTop] = max(all[kTop], run.sums(c)[kTop]);
  for (int c = 0; c < chunks; ++c) {
    const double scale = decay(run.sums(c)[kTop] - all[kTop]);
    for (int n = kStakes; n < kPlainSize; ++n) all[n] += scale * run.sums(c)[n];
    all[kPlainSize] += run.sums(c)[kPlainSize];
  }
  return all;
}

}  // namespace momenta::detail::pieces
