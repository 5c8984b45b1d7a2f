// x → Φ x + N(c, Q), applied to a factored law.
#pragma once

#include "kernels/kalman/factored_law.hpp"
#include "kernels/linear/flow.hpp"
#include "momenta/detail/joint_normal.hpp"

namespace momenta::detail {

template <class Real>
struct Transition {
  Table<Real> matrix;       ///< Φ
  FactoredLaw<Real> noise;  ///< N(c, Q)

  Transition(Arena& arena, int states)
      : matrix(arena.table<Real>(states, states)), noise(arena, states) {}
};

/// Cholesky's method without roots: makes the law N(c, Q + slack) from a flow's, for a diagonal
/// slack(j). A pivot that is rounding is zero. Returns whether one was negative by more than
/// `leeway` times its diagonal entry.
template <class Run, class Real, class Slots, class Slack>
MOMENTA_OUTLINE MaskOf<Real> factorise(Run run, MaskOf<Real> mask, Flow<Slots> flow, Slack slack,
                                       double leeway, FactoredLaw<Real>& law) {
  auto indefinite = mask && !mask;
  for (int i = 0; i < flow.at.states; ++i) {
    const auto row = law.lower.row(run, i);
    const ValueOf<Real> scale = value(flow.covariance(i, i)) + slack(i);
    set(mask, law.mean[run][i], flow.vector(i));
    for (int j = 0; j <= i; ++j) {
      Real rest = flow.covariance(i, j);
      for (int k = 0; k < j; ++k) rest -= row[k] * law.variances[run][k] * law.lower(run, j, k);
      if (j < i) {
        const Real pivot = law.variances[run][j];
        if (any(value(pivot) == 0.0)) {
          const auto bound = sqrt(leeway * scale) * sqrt(value(flow.covariance(j, j)) + slack(j));
          indefinite = indefinite || (value(pivot) == 0.0 && abs(value(rest)) > bound);
        }
        set(mask, row[j], rest * precision_of(pivot));
      } else {
        rest += Real(slack(i));
        indefinite = indefinite || value(rest) < -leeway * abs(scale);
        set(value(rest) <= kPivotRounding * scale, value(rest), 0.0);
        set(mask, law.variances[run][i], rest);
      }
    }
  }
  return mask && indefinite;
}

/// Scratch for apply(): a covariance as Σ weights[k] w_k w_kᵀ over the columns w_k. Each row of a
/// table here is one of the Turns at the true rows, so a lone run shares those among its lanes.
template <class Real>
struct WeightedColumns {
  Table<Real> entries;
  Table<Real> matrix;  ///< Φ
  Field<Real> weights, gains, shifts;

  WeightedColumns(Arena& arena, int rows, int count)
      : entries(arena.table<Real>(rows, count)),
        matrix(arena.table<Real>(count, count)),
        weights(arena.field<Real>(count)),
        gains(arena.field<Real>(count)),
        shifts(arena.field<Real>(count)) {}
};

/// Φ, with a row for each turn.
template <class Run, class Real>
MOMENTA_INLINE const Table<Real>& in_turns(Run run, const Turns<ValueOf<Real>>& turns,
                                           const Table<Real>& matrix, Table<Real>& scratch) {
  if (turns.count() == matrix.rows) return matrix;
  for (int turn = 0; turn < turns.count(); ++turn) {
    for (int k = 0; k < matrix.columns; ++k)
      scratch(run, turn, k) = turns.take(turn, [&](int i) { return matrix(run, i, k); });
  }
  return scratch;
}

/// Whether the law's variances span so many digits, among themselves or beside the noise's, that
/// rounding in the widest could show in the narrowest. It decides only whether to spend the time.
template <class Run, class Real>
MOMENTA_INLINE auto spans_many_digits(Run run, const Transition<Real>& step,
                                      const FactoredLaw<Real>& law) {
  constexpr double kSafeRatio = 1e12;  // It leaves errors of 1e-20.
  ValueOf<Real> widest = 0.0;
  ValueOf<Real> narrowest = kInfinity;
  for (int j = 0; j < step.noise.size(); ++j) {
    const auto noise = value(step.noise.variances[run][j]);
    widest = max(widest, value(law.variances[run][j]));
    narrowest =
        min(min(narrowest, value(law.variances[run][j])), where(noise > 0.0, noise, kInfinity));
  }
  return widest > kSafeRatio * narrowest;
}

/// The columns become those of Φ L, with the weights D. Any further rows of L follow as they are.
template <class Run, class Real>
MOMENTA_INLINE void move_columns(Run run, ValueOf<Real> cancelled, const Table<Real>& matrix,
                                 const FactoredLaw<Real>& law, WeightedColumns<Real>& columns) {
  const int d = matrix.columns;
  const int moved = Turns<ValueOf<Real>>(run, d).count();
  multiply_in_blocks<Real>(
      moved, d, [&](int turn) MOMENTA_LAMBDA { return matrix.row(run, turn); },
      [&](int j) MOMENTA_LAMBDA { return law.lower.entries[run] + j; }, law.size(),
      [&](int j) MOMENTA_LAMBDA {
        return std::array{j, d, 0};
      },
      [&](int turn, int j, const Real& sum)
          MOMENTA_LAMBDA { columns.entries(run, turn, j) = sum; });
  const Turns<ValueOf<Real>> turns(run, law.size());
  for (int j = 0; j < d; ++j) {
    columns.weights[run][j] = law.variances[run][j];
    for (int turn = 0; turn < moved && any(cancelled > 0.0); ++turn) {
      Real terms = 0.0;
      for (int k = j; k < d; ++k)
        terms += sizes_of(matrix(run, turn, k)) * sizes_of(law.lower(run, k, j));
      Real& entry = columns.entries(run, turn, j);
      entry = unless_cancelled(entry, terms, cancelled);
    }
    for (int turn = turns.turn_of(d); turn < turns.count() && law.size() > d; ++turn) {
      set(turns.item(turn) >= static_cast<double>(d), columns.entries(run, turn, j),
          turns.take(turn, [&](int i) { return law.lower(run, i, j); }));
    }
  }
}

/// For Count rows w from `first` on, over the columns k in turn: w_k -= shifts[k] S, and
/// S += gains[k] times the old w_k.
template <int Count, bool Careful, class Run, class Real>
MOMENTA_INLINE void rotate_rows(Run run, int first, ValueOf<Real> cancelled,
                                WeightedColumns<Real>& columns, std::array<Real, Count>& sums) {
  const int count = columns.entries.columns;
  const auto rows = columns.entries.entries[run] + first * count;
  for (int k = 0; k < count; ++k) {
    const Real shift = columns.shifts[run][k];
    const Real gain = columns.gains[run][k];
    unrolled<Count>([&](int r) MOMENTA_LAMBDA {
      const Real entry = rows[r * count + k];
      const Real rest = entry - shift * sums[r];
      const Real sum = sums[r] + gain * entry;
      rows[r * count + k] = Careful ? unless_cancelled(rest, entry, cancelled) : rest;
      sums[r] = Careful ? unless_cancelled(sum, sums[r], cancelled) : sum;
    });
  }
}

/// L D Lᵀ = noise + Σ weights[k] w_k w_kᵀ, by Givens rotations without roots (Gentleman, 1973), one
/// pivot j at a time. With p the j-th entry of a column, D_j gains weight p², the weight shrinks by
/// the old D_j over the new, and the column loses p times column j of L. For states beyond the
/// noise's, the law's own trailing block stands in for it.
template <bool Careful, class Run, class Real>
MOMENTA_OUTLINE void triangularise(Run run, MaskOf<Real> mask, ValueOf<Real> cancelled,
                                   const FactoredLaw<Real>& noise, WeightedColumns<Real>& columns,
                                   FactoredLaw<Real>& law) {
  constexpr int kBlock = 4;  // As many chains of sums as hide a multiplication's latency.
  const int d = noise.size();
  const int n = law.size();
  const Turns<ValueOf<Real>> turns(run, n);
  for (int j = 0; j < n; ++j) {
    const FactoredLaw<Real>& start = j < d ? noise : law;
    const Real first = start.variances[run][j];
    Real pivot = first;
    Real precision = precision_of(pivot);
    const auto row = columns.entries.row(run, turns.turn_of(j));
    for (int k = 0; k < d; ++k) {
      const Real p = turns.share_of(j, row[k]);
      const Real before = pivot;
      Real& weight = columns.weights[run][k];
      columns.shifts[run][k] = p * precision;
      pivot += (columns.gains[run][k] = weight * p) * p;
      precision = precision_of(pivot);
      set(value(pivot) > kLeastFactoredVariance, weight, weight * precision * before);
    }
    const auto rotate = [&](int turn, auto count) MOMENTA_LAMBDA {
      constexpr int kCount = decltype(count)::value;
      std::array<Real, kCount> sums;  // D_j L_ij
      unrolled<kCount>([&](int r) MOMENTA_LAMBDA {
        sums[r] = first * turns.take(turn + r, [&](int i) MOMENTA_LAMBDA {
          return i < start.size() ? start.lower(run, i, j) : Real(0.0);
        });
      });
      rotate_rows<kCount, Careful>(run, turn, cancelled, columns, sums);
      unrolled<kCount>([&](int r) MOMENTA_LAMBDA {
        const Real entry = sums[r] * precision;
        turns.give(turn + r, [&](int i, auto own) MOMENTA_LAMBDA {
          if (i > j) set(mask, law.lower(run, i, j), own(entry));
        });
      });
    };
    int turn = j + 1 < n ? turns.turn_of(j + 1) : turns.count();
    for (; turn + kBlock <= turns.count(); turn += kBlock)
      rotate(turn, std::integral_constant<int, kBlock>{});
    for (; turn + 2 <= turns.count(); turn += 2) rotate(turn, std::integral_constant<int, 2>{});
    if (turn < turns.count()) rotate(turn, std::integral_constant<int, 1>{});
    set(value(pivot) <= kLeastFactoredVariance, value(pivot), 0.0);
    set(mask, law.variances[run][j], pivot);
  }
}

/// m ← Φ m + c and L D Lᵀ ← Φ L D Lᵀ Φᵀ + Q, under the mask. If the law has more states than the
/// transition, the rest stay as they are, and keep their covariances with these.
template <class Run, class Real>
MOMENTA_OUTLINE void apply(Run run, MaskOf<Real> mask, const Transition<Real>& step,
                           WeightedColumns<Real>& columns, FactoredLaw<Real>& law) {
  const int d = step.noise.size();
  const Turns<ValueOf<Real>> turns(run, d);
  const Table<Real>& matrix = in_turns(run, turns, step.matrix, columns.matrix);
  const auto moved = columns.gains[run];
  for (int turn = 0; turn < turns.count(); ++turn) {
    Real sum = turns.take(turn, [&](int i) { return step.noise.mean[run][i]; });
    for (int j = 0; j < d; ++j) sum += matrix(run, turn, j) * law.mean[run][j];
    turns.give(turn, [&](int i, auto own) MOMENTA_LAMBDA { moved[i] = own(sum); });
  }
  for (int i = 0; i < d; ++i) set(mask, law.mean[run][i], moved[i]);

  const auto careful = mask && spans_many_digits(run, step, law);
  const ValueOf<Real> cancelled = where(careful, kCancelled, 0.0);
  move_columns(run, cancelled, matrix, law, columns);
  if (any(careful)) return triangularise<true>(run, mask, cancelled, step.noise, columns, law);
  triangularise<false>(run, mask, cancelled, step.noise, columns, law);
}

}  // namespace momenta::detail
