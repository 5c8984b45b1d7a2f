// The smoother's way back over what the filter did.
//
// Each piece has a smoothed *twin*, to degree 2: the law of the state given all rows, and given
// that it went through this piece. Going back over a move is the step of Rauch, Tung and Striebel,
// which needs no transition density. An update leaves the state alone, and so the twin too. A
// parent's twin is the sum of its parts'. Going back over a merge, a cell's twin over the cell is a
// ratio of two normal densities, which reweighs each of its parts.
#pragma once

#include "kernels/pieces/rows.hpp"

namespace momenta::detail::pieces {

enum class Deed { kSplit, kDivide, kMerge, kMove, kRow };

/// What the filter did to one run, if it took part.
struct Head {
  int count;   ///< Its pieces before, or 0.
  int chosen;  ///< As in Course.
  int settled;
};

/// One deed of all runs.
struct Record {
  Deed deed = Deed::kRow;
  int branches = 0;
  std::size_t row = 0;
  int room = 0;  ///< For each run's pieces.
  Head* heads = nullptr;
  double* numbers = nullptr;  ///< The law before, that after, and for a move their covariance.
  int* items = nullptr;       ///< The pieces chosen, or the cells' starts and the curve.

  MOMENTA_HD int fields(int states) const {
    return deed == Deed::kMerge  ? 2 * normal_size(states)
           : deed == Deed::kMove ? 2 * normal_size(states) + states * states
                                 : 0;
  }
  MOMENTA_HD int lists() const { return deed == Deed::kMerge ? 2 : deed == Deed::kSplit ? 1 : 0; }

  MOMENTA_INLINE Head& head(const auto& run) const { return heads[run.index]; }
  MOMENTA_INLINE List before(const auto& run) const {
    const std::ptrdiff_t size = std::ptrdiff_t{room} * fields(run.states);
    return {{numbers + run.index * size, Extent(size)}, room};
  }
  MOMENTA_INLINE List after(const auto& run) const {
    return before(run).from(normal_size(run.states));
  }
  MOMENTA_INLINE List cross(const auto& run) const {
    return after(run).from(normal_size(run.states));
  }
  MOMENTA_INLINE Span<int> chosen(const auto& run) const {
    return {items + run.index * room * lists(), Extent(room * lists())};
  }
  MOMENTA_INLINE Span<int> curve(const auto& run) const { return chosen(run) + room; }

  /// Whether the way back has anything to undo in that run.
  MOMENTA_INLINE bool holds(const auto& run) const {
    return head(run).count > 0 && run.twin_count() > 0;
  }
};

struct RecordHead {
  Record record;
  unsigned task;

  MOMENTA_HD void operator()(const auto& run) const {
    const Course& course = run.course;
    record.head(run) = {course.has(task) ? course.count : 0, course.chosen, course.settled};
  }
};

/// What the pieces were before a deed, or with `is_done` what a move has made of them.
struct RecordPieces {
  static constexpr int kGrain = kChunk;
  Record record;
  bool is_done = false;

  MOMENTA_INLINE static int items(const auto& run) { return run.course.count; }

  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, auto /*bench*/) const {
    const Course& course = run.course;
    const int d = run.states;
    const int end = slab.first + slab.count;
    const auto take = [&](const List& from, int fields, int count, const List& to) {
      for (int n = 0; n < fields; ++n) {
        for (int k = slab.first; k < std::min(end, count); ++k) to(n, k) = from(n, k);
      }
    };
    if (is_done) {
      take(run.law(), normal_size(d), end, record.after(run));
      return take(run.notes().from(kDirection), d * d, end, record.cross(run));
    }
    if (record.deed == Deed::kMove) return take(run.law(), normal_size(d), end, record.before(run));
    for (int k = slab.first; k < std::min(end, course.chosen); ++k)
      record.chosen(run)[k] = item_of(run[kRanked][k]);
    if (record.deed == Deed::kSplit) return;
    take(run.spare(), normal_size(d), course.chosen, record.after(run));
    for (int k = slab.first; k < end; ++k) record.curve(run)[k] = item_of(run[kOrder][k]);
    for (int n = 0; n < normal_size(d); ++n) {
      for (int k = slab.first; k < end; ++k)
        record.before(run)(n, k) = run.law()(n, item_of(run[kOrder][k]));
    }
  }
};

/// All that a run needs to go on from the start of a row.
struct Checkpoint {
  int room = 0;
  Course* courses = nullptr;
  double* numbers = nullptr;

  MOMENTA_HD static std::ptrdiff_t size(const auto& work, int room) {
    return work.starts[kCurve] + std::ptrdiff_t{room} * piece_size(work.model.layout.states);
  }
  MOMENTA_INLINE double* of(const auto& run) const {
    return numbers + run.index * size(run.work, room);
  }
};

struct CopyCourse {
  Checkpoint point;
  bool restores;

  MOMENTA_OUTLINE void operator()(const auto& run) const {
    (restores ? run.course : point.courses[run.index]) =
        restores ? point.courses[run.index] : run.course;
    double* own = run[kDecay].data;
    copy(restores ? point.of(run) : own, run.work.starts[kCurve], restores ? own : point.of(run));
  }
};

struct CopyPieces : ForPieces {
  Checkpoint point;
  bool restores;

  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> bench) const {
    const int size = piece_size(run.states);
    const List kept{{point.of(run) + run.work.starts[kCurve], Extent(point.room * size)},
                    point.room};
    const Slots entries = bench.take(size);
    (restores ? kept : run.law()).load(slab, size, entries);
    (restores ? run.law() : kept).store(slab, size, entries);
  }
};

/// After the last row, a piece is its own twin.
struct BeginReturn : ForPieces {
  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> bench) const {
    const Piece<Slots> twin = bench.normal();
    run.law().load(slab, normal_size(run.states), twin.entries);
    twin.weight() *= 1 / run.course.weight;
    run.twins().store(slab, normal_size(run.states), twin.entries);
    if (slab.first == 0) run.twin_count() = run.course.count;
  }
};

/// A pivot below this share of its diagonal is taken as 0. Exact observations can shrink a variance
/// row by row, and going back then magnifies its rounding as much.
inline constexpr double kNoPivot = 1e-8;

/// m + G (m' twin - m'), and P + G (P' twin - P') Gᵀ, with G = Cov(x, x') P'⁻¹.
struct UndoMove {
  static constexpr int kGrain = 0;
  Record record;

  MOMENTA_INLINE int items(const auto& run) const {
    return record.holds(run) ? run.twin_count() : 0;
  }

  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> bench) const {
    const int d = run.states;
    const int size = normal_size(d);
    const Piece<Slots> twin = bench.normal();
    const Piece<Slots> piece = bench.normal();
    const Square<Slots> cross = bench.square();
    run.twins().load(slab, size, twin.entries);
    record.after(run).load(slab, size, piece.entries);
    record.cross(run).load(slab, d * d, cross.entries);
    for (int i = 0; i < d; ++i) twin.mean(i) = run.offset(i, twin.mean(i), piece.mean(i));
    for (int n = 1 + d; n < size; ++n) twin.entries[n] -= piece.entries[n];
    const Square<Slots> whitening = Root<Slots>::of(bench, piece.seconds(), kNoPivot).inverse;
    const Square<Slots> gain = product(bench, product(bench, cross, whitening, true), whitening);
    copy(times(bench, gain, twin.means()), d, twin.means());
    transform(bench, gain, twin.seconds());
    record.before(run).load(slab, size, piece.entries);
    for (int n = 1; n < size; ++n) twin.entries[n] += piece.entries[n];
    mend_covariance(twin, bench);
    drop_unsound(twin, size);
    run.twins().store(slab, size, twin.entries);
  }
};

/// Of a split or a division.
struct UndoParts {
  static constexpr int kGrain = 0;
  Record record;

  MOMENTA_INLINE int items(const auto& run) const {
    if (!record.holds(run)) return 0;
    return record.deed == Deed::kSplit ? record.head(run).chosen : record.head(run).count;
  }

  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> bench) const {
    const int d = run.states;
    const int size = normal_size(d);
    const bool is_split = record.deed == Deed::kSplit;
    const Picks<RealOf<Slots>> picks(slab,
                                     [&](int k) { return is_split ? record.chosen(run)[k] : k; });
    const Piece<Slots> sum = bench.normal();
    const Piece<Slots> part = bench.normal();
    const Slots y = bench.vector();
    run.twins().gather(picks, size, sum.entries);
    for (int q = 1; q < (is_split ? run.settings.parts : record.branches); ++q) {
      run.twins().load({record.head(run).count + (q - 1) * items(run) + slab.first, slab.count},
                       size, part.entries);
      sum.weight() += part.weight();
      const auto share = part.weight() * inverse_above(sum.weight(), 1e-290);
      for (int i = 0; i < d; ++i) {
        y[i] = run.offset(i, part.mean(i), sum.mean(i));
        sum.mean(i) += share * y[i];
      }
      each_pair(d, [&](int i, int j, int at) MOMENTA_LAMBDA {
        sum.seconds()[at] +=
            share * (part.seconds()[at] - sum.seconds()[at] + (1.0 - share) * y[i] * y[j]);
      });
    }
    run.twins().scatter(picks, size, sum.entries);
  }
};

/// The stages that undo a merge keep the parts' twins in the spare list, in the order of the curve.
struct OnMerge {
  static constexpr int kGrain = 0;
  Record record;

  MOMENTA_INLINE int start(const auto& run, int cell) const {
    const Head& head = record.head(run);
    return cell < head.chosen ? record.chosen(run)[cell] : head.settled;
  }

  /// Each part's cell. One that was dropped is given the last.
  template <class Real>
  MOMENTA_INLINE Picks<Real> cells_of(const auto& run, Slab parts) const {
    int cell = 0;
    for (int high = record.head(run).chosen; cell + 1 < high;) {
      const int middle = (cell + high) / 2;
      (start(run, middle) <= parts.first ? cell : high) = middle;
    }
    return {parts, [&](int k) {
              if (cell + 1 < record.head(run).chosen && start(run, cell + 1) == k) ++cell;
              return cell;
            }};
  }
};

/// The part times the twin's density over the cell's, with the log of its weight. Their moments say
/// nothing of a light part far outside both, so the ratio is never convex, and stops rising some
/// deviations beyond the twin.
struct ReweighParts : OnMerge {
  MOMENTA_INLINE int items(const auto& run) const {
    return record.holds(run) ? record.head(run).settled : 0;
  }

  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> bench) const {
    using Real = RealOf<Slots>;
    constexpr double kLeastVariance = 1e-14;

    constexpr double kReach = 4;
    const int d = run.states;
    const int size = normal_size(d);
    const Piece<Slots> part = bench.normal();
    const Piece<Slots> cell = bench.normal();
    const Piece<Slots> twin = bench.normal();
    const Picks<Real> cells = cells_of<Real>(run, slab);
    record.before(run).load(slab, size, part.entries);
    record.after(run).gather(cells, size, cell.entries);
    run.twins().gather(cells, size, twin.entries);
    for (int i = 0; i < d; ++i) {
      cell.mean(i) = run.offset(i, part.mean(i), cell.mean(i));
      twin.mean(i) = run.offset(i, part.mean(i), twin.mean(i));
    }
    // In the cell's whitened frame the part is centre + spread v, for a standard normal v, and the
    // twin's precision is I + N.
    const Square<Slots> whitening = Root<Slots>::of(bench, cell.seconds(), kNoPivot).inverse;
    transform(bench, whitening, twin.seconds());
    const Square<Slots> sharpening =
        Root<Slots>(
            bench, [&](int i, int j) { return twin.second(i, j); },
            [](int /*i*/, const Real& pivot) { return max(pivot, Real(kLeastVariance)); })
            .inverse;
    const Slots excess = twin.seconds();
    each_pair(d, [&](int i, int j, int at) MOMENTA_LAMBDA {
      excess[at] =
          sum_of(d, [&](int k) MOMENTA_LAMBDA { return sharpening(k, i) * sharpening(k, j); }) -
          (i == j ? 1.0 : 0.0);
    });
    mend_covariance(twin, bench);
    const Square<Slots> lower = Root<Slots>::of(bench, part.seconds(), kNoPivot).lower;
    const Slots centre = times(bench, whitening, cell.means());
    const Slots from_twin = times(bench, whitening, twin.means());
    const Square<Slots> spread = product(bench, whitening, lower);
    const Slots slope = bench.vector();  // Of the ratio's logarithm.
    Real shift = 0.0;
    Real level = 0.0;
    for (int i = 0; i < d; ++i) {
      slope[i] = centre[i] - from_twin[i] -
                 sum_of(d, [&](int j) MOMENTA_LAMBDA { return excess[pair(i, j)] * from_twin[j]; });
      shift += square(centre[i] - from_twin[i]);
      level += centre[i] * (centre[i] - from_twin[i]) + from_twin[i] * slope[i];
    }
    transform(bench, spread, excess, true);
    const Square<Slots> narrowing =
        Root<Slots>(
            bench, [&](int i, int j) { return (i == j ? 1.0 : 0.0) + twin.second(i, j); },
            [](int /*i*/, const Real& pivot) { return max(pivot, Real(1.0)); })
            .inverse;
    const Slots force = times(bench, spread, slope, true);
    Real volume = part.weight();
    for (int i = 0; i < d; ++i) volume *= narrowing(i, i);
    const Slots pull = times(bench, narrowing, force);
    const Square<Slots> factor = product(bench, lower, narrowing, true);
    const Slots move = times(bench, factor, pull);
    for (int i = 0; i < d; ++i) part.mean(i) += move[i];
    each_pair(d, [&](int i, int j, int at) MOMENTA_LAMBDA {
      part.seconds()[at] = dot(d, factor.entries + i * d, factor.entries + j * d);
    });
    part.weight() =
        log(volume) + 0.5 * min(level + dot(d, pull, pull), square(sqrt(shift) + kReach));
    run.spare_twins().store(slab, size, part.entries);
  }
};

/// Turns the parts' log weights into weights, and sums each cell's parts into the spare pieces.
struct SumTwins : OnMerge {
  MOMENTA_INLINE int items(const auto& run) const {
    return record.holds(run) ? record.head(run).chosen : 0;
  }

  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab cells, Bench<Slots> bench) const {
    const int size = normal_size(run.states);
    const List parts = run.spare_twins();
    for (int c = cells.first; c < cells.first + cells.count; ++c) {
      double top = -kInfinity;
      for (int k = start(run, c); k < start(run, c + 1); ++k) top = max(top, parts(0, k));
      for (int k = start(run, c); k < start(run, c + 1); ++k) parts(0, k) -= top;
    }
    const Piece<Slots> sums = bench.normal();
    sum_cells(
        run, cells, false, [&](int cell) { return start(run, cell); },
        [&](Slab slab, const Piece<Slots>& part) {
          parts.load(slab, size, part.entries);
          part.weight() = decay(part.weight());
          drop_unsound(part, size);
          parts.store(slab, size, part.entries);
        },
        sums, bench);
    run.spare().store(cells, size, sums.entries);
    const Piece<Slots> twin = bench.normal();
    run.twins().load(cells, size, twin.entries);
    run.law().store(cells, size, twin.entries);
  }
};

/// The parts are no normal law, so their twins miss the cell's by a little. The linear map that
/// takes their sum to it puts that right. It moves a thin part by less: the twin would land far
/// outside that part, and the way back over a move would magnify that. The law's own lists are free
/// while the smoother works.
struct SettleTwins : OnMerge {
  MOMENTA_INLINE int items(const auto& run) const {
    return record.holds(run) ? record.head(run).count : 0;
  }

  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> bench) const {
    using Real = RealOf<Slots>;
    constexpr double kThin = 1e3;  // A cell's variance over its part's.
    const int d = run.states;
    const int size = normal_size(d);
    const Piece<Slots> part = bench.normal();
    const Piece<Slots> found = bench.normal();
    const Piece<Slots> wanted = bench.normal();
    const Picks<Real> cells = cells_of<Real>(run, slab);
    run.spare_twins().load(slab, size, part.entries);
    run.spare().gather(cells, size, found.entries);
    run.law().gather(cells, size, wanted.entries);
    const Square<Slots> whitening = Root<Slots>::of(bench, found.seconds(), kNoPivot).inverse;
    const Square<Slots> map =
        product(bench, Root<Slots>::of(bench, wanted.seconds(), kNoPivot).lower, whitening);
    const Slots y = bench.vector();
    const Slots spreads = bench.take(size);
    record.after(run).gather(cells, size, spreads);
    for (int i = 0; i < d; ++i) y[i] = run.offset(i, part.mean(i), found.mean(i));
    for (int i = 0; i < d; ++i) {
      const int at = 1 + d + triangle(i, i);
      const Real own = kThin * record.before(run).template get<Real>(at, slab);
      const Real share = where(own < spreads[at], sqrt(own / spreads[at]), Real(1.0));
      Real move = run.offset(i, wanted.mean(i), found.mean(i));
      for (int j = 0; j <= i; ++j) {
        const double same = flag(i == j);
        move += (map(i, j) - same) * y[j];
        map(i, j) = same + share * (map(i, j) - same);
      }
      part.mean(i) += share * move;
    }
    transform(bench, map, part.seconds());
    part.weight() = where(lane_numbers_of<Real>() < Real(record.head(run).settled - slab.first),
                          part.weight() * wanted.weight() / found.weight(), Real(0.0));
    drop_unsound(part, size);
    run.twins().scatter(Picks<Real>(slab, [&](int k) { return record.curve(run)[k]; }), size,
                        part.entries);
  }
};

struct EndUndo {
  Record record;

  MOMENTA_HD void operator()(const auto& run) const {
    if (record.holds(run)) run.twin_count() = record.head(run).count;
  }
};

/// Fails a run whose twins have lost weight on the way.
struct StoreSmoothed {
  Source shown;
  std::size_t row;

  MOMENTA_OUTLINE void operator()(const auto& run) const {
    constexpr double kLeastKept = 0.999;
    if (run.twin_count() == 0 || row >= run.work.batch.row_count[run.in_batch()]) return;
    const Whole whole = Surveyed(run, shown).whole;
    if (whole.weight() > kLeastKept) return store_moments(run, whole, row);
    double* summary = run.work.batch.summaries + run.in_batch() * kSummarySize;
    summary[kStatus] = static_cast<double>(Status::kUnresolved);
    summary[kFailedAt] = static_cast<double>(row);
    run.twin_count() = 0;
  }
};

}  // namespace momenta::detail::pieces
