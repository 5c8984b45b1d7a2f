// Merges parts into at most so many pieces, and keeps the moments to degree 3.
//
// The parts are sorted along a Morton curve, in the frame in which they are round. The curve is cut
// at those nodes of its tree that have the largest weighted sum of squares, and each stretch
// becomes a piece. A node whose parts overlap is never cut: they would use up the cells, and leave
// every piece as wide as before. The log of a part's volume is one more coordinate, since a merge
// also loses the difference between a wide part and a narrow one.
#pragma once

#include "kernels/pieces/split.hpp"

namespace momenta::detail::pieces {

/// What earns a part cells: its weight, or mainly the stake that its appraisal gave it.
enum class Emphasis { kNone, kLikelihood };

/// Notes each part's stake, which is 0 if it is to be dropped.
struct NoteStakes : ForPieces {
  Emphasis emphasis;

  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> /*bench*/) const {
    using Real = RealOf<Slots>;
    Real share = run.law().template get<Real>(0, slab) * (1 / run.course.weight);
    if (emphasis == Emphasis::kLikelihood) {
      const Real log_stake = run.notes().template get<Real>(kLogStake, slab);
      share = max(run.settings.prior_share * share, decay(log_stake - run.course.log_stakes));
    }
    run.notes().put(kStake, slab,
                    where(share > run.settings.least_weight,
                          run.priority(share * leverage_of<Real>(run, slab)), Real(0.0)));
  }
};

/// What a run's kCurve holds.
struct Curve {
  Square<Span<double>> frame;
  Span<double> scales;  ///< From each axis to about (-1, 1). The last is the volume's.

  /// For each bit, its axis, and s and c such that a key is Σ c floor(s x), for x in [0, 1).
  Span<double> axes, spans, factors;

  MOMENTA_INLINE explicit Curve(const auto& run)
      : frame(run.square(kCurve)),
        scales(run[kCurve] + run.states * run.states),
        axes(scales + (run.states + 1)),
        spans(axes + kCurveBits),
        factors(spans + kCurveBits) {}
};

/// Each bit of a key halves the side of the cell that is then the longest.
struct LayCurve {
  Emphasis emphasis;

  MOMENTA_OUTLINE void operator()(const auto& run) const {
    constexpr double kHalfSide = 3;  // Deviations. The tails are drawn in beyond it.
    constexpr double kVolumeDeviation = 0.5;
    const double volume_weight = run.course.volume_weight =
        emphasis == Emphasis::kNone ? run.settings.volume_weight : 1;
    const int d = run.states;
    const Whole whole = add_chunks(run, Source::kStakes);
    const Curve curve(run);
    Bench bench = run.bench();
    copy(pieces_frame(bench, whole).entries, d * d, curve.frame.entries);
    const Span<double> side = bench.take(d + 1);
    const Span<double> seen = bench.symmetric();
    each_pair(d, [&](int i, int j, int at) { seen[at] = whole.between(i, j); });
    transform(bench, curve.frame, seen);
    const Square between = bench.square();
    for (int n = 0; n < d * d; ++n) between.entries[n] = seen[pair(n / d, n % d)];
    turn_to_axes(between, curve.frame);
    for (int i = 0; i <= d; ++i) {
      side[i] = kHalfSide *
                (i < d ? sqrt(max(between(i, i), kEpsilon)) : volume_weight * kVolumeDeviation);
      curve.scales[i] = 1 / side[i];
    }
    std::array<int, kMaxPieceStates + 1> last{};  // Each axis's bit so far.
    for (int& bit : last) bit = -1;
    for (int bit = 0; bit < kCurveBits; ++bit) {
      int longest = 0;
      for (int i = 1; i <= d; ++i) longest = side[i] > side[longest] ? i : longest;
      curve.axes[bit] = longest;
      curve.factors[bit] = 1 << (kCurveBits - 1 - bit);
      curve.spans[bit] = last[longest] < 0 ? 2 : 2 * curve.spans[last[longest]];
      if (last[longest] >= 0) curve.factors[last[longest]] -= 2 * curve.factors[bit];
      last[longest] = bit;
      side[longest] *= 0.5;
    }
    run.course.listed = run.course.count;
  }
};

/// The key of parts that are dropped, which no other has.
inline constexpr int kDropped = (1 << kCurveBits) - 1;

/// Notes each part's place, and gives it its key.
struct PlaceOnCurve : ForPieces {
  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> bench) const {
    using Real = RealOf<Slots>;
    constexpr double kPoint = 1e-3;  // A variance of that share of the mean one is as good as none.
    const int d = run.states;
    const Whole whole = run.whole(kOtherWhole);
    const Curve curve(run);
    const List law = run.law();
    const Slots offset = bench.vector();
    const Slots place = bench.take(d + 1);
    Real volume = 1.0;
    for (int i = 0; i < d; ++i) {
      offset[i] = run.offset(i, law.get<Real>(1 + i, slab), Real(whole.mean(i)));
      volume *= kPoint + law.get<Real>(1 + d + triangle(i, i), slab) *
                             inverse_above(whole.within(i, i), kNoVariance);
    }
    for (int i = 0; i <= d; ++i) {
      const Real y =
          i < d ? sum_of(d, [&](int j) MOMENTA_LAMBDA { return curve.frame(i, j) * offset[j]; })
                : run.course.volume_weight * log(volume);
      run.notes().put(i < d ? kDirection + i : kSize, slab, y);
      const Real scaled = y * curve.scales[i];
      place[i] = 0.5 + 0.499 * scaled / (2.0 + abs(scaled));
    }
    Real key = 0.0;
    for (int bit = 0; bit < kCurveBits; ++bit)
      key +=
          curve.factors[bit] * floor(curve.spans[bit] * place[static_cast<int>(curve.axes[bit])]);
    key = where(run.notes().template get<Real>(kStake, slab) > 0.0,
                where(key < kDropped - 1, key, Real(kDropped - 1)), Real(kDropped));
    for (int i = 0; i < slab.count; ++i)
      run[kKeys][slab.first + i] = word_of(static_cast<int>(lane(key, i)), slab.first + i);
  }
};

struct DropLightest {
  MOMENTA_OUTLINE void operator()(const auto& run) const {
    run.course.listed = count_below(run[kOrder], run.course.count, kDropped);
  }
};

/// A bench's scratch, as doubles.
template <class Slots>
MOMENTA_INLINE auto scalars_of(const Bench<Slots>& bench, int count) {
  if constexpr (kLanes<RealOf<Slots>> == 1) {
    return bench;
  } else {
    return Bench<Span<double>>{bench.states,
                               {reinterpret_cast<double*>(bench.free.first(count)), Extent(count)}};
  }
}

/// Ranks each part by what would be lost if the curve were not cut before it. It climbs the
/// tree within one window of the curve, which always starts with a cut.
struct WeighCuts {
  static constexpr int kGrain = kChunk;
  double overlap;  ///< As in PieceSettings.

  MOMENTA_INLINE static int items(const auto& run) { return run.course.listed; }

  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab window, Bench<Slots> lanes) const {
    auto bench = scalars_of(lanes, (kCurveBits + 3) * (run.states + 3) * (run.states + 3));
    switch (run.states) {  // Most of this stage is in loops over the states.
      case 2: climb(run, std::integral_constant<int, 2>{}, window, bench); break;
      case 3: climb(run, std::integral_constant<int, 3>{}, window, bench); break;
      default: climb(run, run.states, window, bench);
    }
    run[kKeys][window.first] = word_of(0, window.first);
  }

 private:
  /// Parts whose relative scatter is below this get only the cells that no others want. Else the
  /// bulk of a law would take them all, and a thin tip of it none.
  static constexpr double kClose = 1;
  static constexpr double kWorthOfClose = 1e-6;

  /// A node of the tree has its stake, its sum of squares and its place. While its parts are close
  /// it also has their mean, and the sums of their P and of their scatter B.
  enum Entry { kWeight, kSquares, kPlace };

  template <class States, class Slots>
  MOMENTA_OUTLINE void climb(const auto& run, States states, Slab window,
                             Bench<Slots> bench) const {
    const int d = states;
    const int size = kPlace + 2 * d + 1 + 2 * triangle(d);
    const Slots stack = bench.take((kCurveBits + 2) * size);
    const List notes = run.notes();
    const List law = run.law();
    const Span<Word> keys = run[kKeys];
    const Span<Word> order = run[kOrder];
    const Whole whole = run.whole(kOtherWhole);
    struct Branching {
      int level, after;
      double scatter;
    };
    std::array<Branching, kCurveBits + 2> open;
    const int end = window.first + window.count;
    for (int k = window.first, depth = 0; k < end; ++k, ++depth) {
      const int item = item_of(order[k]);
      const Slots leaf = stack + depth * size;
      const Slots mean = leaf + (kPlace + d + 1);
      const double stake = leaf[kWeight] = notes(kStake, item);
      leaf[kSquares] = 0;
      leaf[kPlace + d] = notes(kSize, item);
      for (int i = 0; i < d; ++i) {
        leaf[kPlace + i] = notes(kDirection + i, item);
        mean[i] = run.offset(i, law(1 + i, item), whole.mean(i));
      }
      for (int at = 0; at < triangle(d); ++at) {
        mean[d + at] = stake * law(1 + d + at, item);
        mean[d + triangle(d) + at] = 0;
      }
      // The highest bit in which this key differs from the next.
      const int level = k + 1 < end ? bit_width(key_of(order[k] ^ order[k + 1])) : kCurveBits + 1;
      double scatter = 0;
      for (; depth > 0 && open[depth - 1].level <= level; --depth) {
        const Slots left = stack + (depth - 1) * size;
        scatter = join(states, left, left + size, max(scatter, open[depth - 1].scatter), bench);
        const int cut = open[depth - 1].after;
        const double worth = (scatter > kClose ? 1 : kWorthOfClose) * left[kSquares];
        keys[cut] = word_of(scatter > overlap ? rank_of(worth) : kLastRank, cut);
      }
      open[depth] = {level, k + 1, scatter};
    }
  }

  MOMENTA_INLINE static int bit_width(int x) {
#ifdef __CUDA_ARCH__
    return 32 - __clz(x);
#else
    return 31 - __builtin_clz(2 * x + 1);
#endif
  }

  /// Takes the right node into the left one. Returns the largest relative scatter of any node in
  /// it, or infinity once its parts are not close.
  template <class States, class Slots>
  MOMENTA_INLINE static double join(States states, Slots left, Slots right, double scatter,
                                    Bench<Slots> bench) {
    const int d = states;
    const double share = right[kWeight] / (left[kWeight] + right[kWeight]);
    const double both = share * left[kWeight];
    const double volumes = square(right[kPlace + d] - left[kPlace + d]) * share * (1 - share);
    double distance = 0;
    for (int n = kPlace; n <= kPlace + d; ++n) {
      const double y = right[n] - left[n];
      distance += y * y;
      left[n] += share * y;
    }
    left[kSquares] += right[kSquares] + both * distance;
    left[kWeight] += right[kWeight];
    if (max(scatter, volumes) > kClose) return kInfinity;

    const Slots mean = left + (kPlace + d + 1);
    const Slots y = right + (kPlace + d + 1);
    const Slots within = mean + d;
    const Slots between = within + triangle(d);
    for (int i = 0; i < d; ++i) {
      y[i] -= mean[i];
      mean[i] += share * y[i];
    }
    bool is_apart = false;
    each_pair(d, [&](int i, int j, int at) MOMENTA_LAMBDA {
      within[at] += y[d + at];
      between[at] += y[d + triangle(d) + at] + both * y[i] * y[j];
      if (i == j) is_apart = is_apart || between[at] > kClose * within[at];
    });
    return is_apart ? kInfinity
                    : max(scatter, relative_scatter(states, within, between, bench) + volumes);
  }

  /// tr(P⁻¹ B), by the elimination that factors P. It is judged in the parts' own frame, as the
  /// whole law's would merge across thin sheets.
  template <class States, class Slots>
  MOMENTA_INLINE static double relative_scatter(States states, Slots within, Slots between,
                                                Bench<Slots> bench) {
    constexpr double kRidge = 1e-4;
    const int d = states;
    const Slots p = bench.take(triangle(d));
    const Slots b = bench.take(triangle(d));
    each_pair(d, [&](int i, int j, int at) MOMENTA_LAMBDA {
      p[at] = within[at] * (i == j ? 1 + kRidge : 1);
      b[at] = between[at];
    });
    double trace = 0;
    for (int a = d - 1; a >= 0; --a) {
      const int row = triangle(a);
      const double inverse = inverse_above(p[row + a], 1e-290);
      trace += b[row + a] * inverse;
      each_pair(a, [&](int i, int j, int at) MOMENTA_LAMBDA {
        const double f = p[row + i] * inverse;
        const double g = p[row + j] * inverse;
        p[at] -= f * p[row + j];
        b[at] += f * (g * b[row + a] - b[row + j]) - g * b[row + i];
      });
    }
    return trace;
  }
};

/// `chosen` becomes the count of cells, which are the next to be sorted.
struct ChooseCuts {
  int cells;

  MOMENTA_OUTLINE void operator()(const auto& run) const {
    Course& course = run.course;
    course.settled = course.listed;
    course.listed = course.chosen =
        std::min(cells, count_below(run[kRanked], course.listed, kLastRank));
  }
};

struct ListCuts {
  static constexpr int kGrain = kChunk;

  MOMENTA_INLINE static int items(const auto& run) { return run.course.chosen; }

  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, auto /*bench*/) const {
    for (int k = slab.first; k < slab.first + slab.count; ++k)
      run[kKeys][k] = word_of(item_of(run[kRanked][k]), item_of(run[kRanked][k]));
  }
};

/// Sums the parts of a slab of cells into `sums`, about each cell's first part. start(cell) is its
/// first place on the curve, and load(slab of places, piece) gets the parts there.
template <class Slots, class Start, class Load>
MOMENTA_INLINE void sum_cells(const auto& run, Slab cells, bool has_third, Start start, Load load,
                              const Piece<Slots>& sums, Bench<Slots> bench) {
  using Real = RealOf<Slots>;
  const int d = run.states;
  const int size = has_third ? piece_size(d) : normal_size(d);
  const Piece<Slots> part = bench.piece();
  const Slots origins = bench.vector();
  const Slots own = bench.vector();
  clear(sums.entries, size);
  clear(origins, d);
  const int first = start(cells.first);
  int cell = -1;
  int next = first;
  in_lanes<Real>({first, start(cells.first + cells.count) - first}, [&](Slab slab) MOMENTA_LAMBDA {
    load(slab, part);
    std::array<int, kLanes<Real>> cell_of{};
    for (int l = 0; l < slab.count; ++l) {
      if (slab.first + l == next) {
        next = start(cells.first + ++cell + 1);
        for (int i = 0; i < d; ++i) lane(origins[i], cell) = lane(part.mean(i), l);
      }
      cell_of[l] = cell;
    }
    for (int i = 0; i < d; ++i) {
      own[i] = 0.0;
      for (int l = 0; l < slab.count; ++l) lane(own[i], l) = lane(origins[i], cell_of[l]);
      part.mean(i) = run.offset(i, part.mean(i), own[i]);
    }
    to_moments(part, has_third, bench);
    for (int l = 0; l < slab.count; ++l) {
      for (int n = 0; n < size; ++n) lane(sums.entries[n], cell_of[l]) += lane(part.entries[n], l);
    }
  });
  from_moments(sums, has_third, bench);
  for (int i = 0; i < d; ++i) sums.mean(i) += origins[i];
}

struct SumCells {
  static constexpr int kGrain = 0;

  MOMENTA_INLINE static int items(const auto& run) { return run.course.chosen; }

  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab cells, Bench<Slots> bench) const {
    const Course& course = run.course;
    const Piece<Slots> sums = bench.piece();
    sum_cells(
        run, cells, true,
        [&](int cell) MOMENTA_LAMBDA {
          return cell < course.chosen ? item_of(run[kRanked][cell]) : course.settled;
        },
        [&](Slab slab, const Piece<Slots>& part) MOMENTA_LAMBDA {
          const Picks<RealOf<Slots>> picks(
              slab, [&](int k) MOMENTA_LAMBDA { return item_of(run[kOrder][k]); });
          run.law().gather(picks, piece_size(run.states), part.entries);
        },
        sums, bench);
    for (int i = 0; i < run.states; ++i)
      sums.second(i, i) = max(sums.second(i, i), RealOf<Slots>(0.0));
    run.spare().store(cells, piece_size(run.states), sums.entries);
  }
};

struct EndMerge {
  MOMENTA_OUTLINE void operator()(const auto& run) const {
    run.course.count = run.course.chosen;
    run.course.side = 1 - run.course.side;
    run.course.choose(kMerging, false);
  }
};

}  // namespace momenta::detail::pieces
