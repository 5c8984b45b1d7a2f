// Everything that the filter's kernels read and write. It holds no memory of its own: only numbers
// and views, so that it is passed to a GPU by value.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "kernels/field.hpp"
#include "kernels/program.hpp"
#include "kernels/settings.hpp"
#include "kernels/shape.hpp"
#include "momenta/summary.hpp"

namespace momenta::detail {

/// One summand of an entry of the Gram or a Hankel matrix.
struct GatherTerm {
  double coefficient;
  int moment;
};

struct Tables {
  const int* exponents;      ///< Moments by states.
  const int* degrees;        ///< Of each moment; the first S are also those of the basis.
  const double* factorials;  ///< n! of each moment.
  const int* gather_starts;  ///< For each entry of the Gram matrix, and then of each Hankel matrix.
  const GatherTerm* gather_terms;
  const double* hermite_nodes;     ///< Of the Gauss-Hermite rule with 2N,
  const double* hermite_lagrange;  ///< and each one's Lagrange polynomial in terms of He_n.
};

/// A law's spread, and then its moments, from the nodes of the law before.
struct Advance {
  Program spread;
  Program moments;
};

struct Programs {
  Advance initial;
  Advance transition;
  Program step_control;
  Program log_density;
};

inline constexpr int kMaxDerivatives = 4;

/// The numbers in a stored summary; the derivatives of the log-likelihood follow them.
enum SummaryEntry {
  kStatus,
  kFailedAt,
  kLowestOrder,
  kSharpRows,
  kTailRows,
  kLogLikelihood,
  kSlopes
};
inline constexpr int kSummarySize = kSlopes + kMaxDerivatives;

/// The caller's arrays. An output that is null is not stored.
struct Batch {
  std::size_t runs = 0;
  const std::size_t* first_row = nullptr;
  const std::size_t* row_count = nullptr;
  const double* parameters = nullptr;
  std::size_t parameter_stride = 0;       ///< 0 if the runs share their parameters.
  int derivatives = 0;                    ///< How many parameters to differentiate by,
  std::array<int, kMaxDerivatives> by{};  ///< and which.

  // For each row:
  const double* times = nullptr;
  const double* observations = nullptr;
  const double* inputs = nullptr;
  double* means = nullptr;
  double* covariances = nullptr;
  double* log_likelihoods = nullptr;
  double* laws = nullptr;
  double* predicted_laws = nullptr;

  // For each run:
  double* summaries = nullptr;
  double* rules = nullptr;   ///< The quadrature of the last law,
  bool deconvolved = false;  ///< or the centres of its kernel mixture.

  double* stash = nullptr;  ///< In the executor's memory: the runs' state between calls.
  std::size_t stash_stride = 0;
  bool resume = false;
};

/// Weighted points x = origin + basis u, with u on a tensor lattice: a rule's nodes, or a grid.
template <class Real>
struct Cloud {
  Field<Real> origin;
  Field<Real> basis;       ///< Lower triangular, row by row.
  Field<Real> coordinate;  ///< Axis by axis, `capacity` apart.
  Field<ValueOf<Real>> count;
  Field<Real> weight;     ///< The last axis runs fastest.
  Field<Real> score;      ///< log p(y | x)
  Field<Real> log_scale;  ///< Of a factor that the weights leave out.
  int capacity = 0;
};

template <class Real>
struct Workspace {
  using Value = ValueOf<Real>;

  Shape shape;
  Settings settings;
  Tables tables;
  Programs programs;
  Batch batch;

  // The law is that of mean + factor z, where z has the Hermite moments E[He_n(z)] = n! moments[n].
  // An axis with no variance has a zero column in the factor, and a standard normal z.
  Field<Real> mean, covariance, factor, moments;
  Field<Real> uniform;  ///< The programs' uniform slots.
  Cloud<Real> rule;
  Field<Value> has_rule;       ///< Whether `rule` integrates the present law.
  Field<Value> rule_marginal;  ///< Its weights along each axis.
  Field<Value> last_nodes;     ///< With one state, the last nodes, and the last kernel centres.
  Field<Real> log_likelihood;
  Field<Value> now, status, failed_at, lowest_order, sharp_rows, tail_rows;
  Field<Value> lasting;  ///< All of the above, as one array,
  int lasting_size = 0;  ///< which is what a run carries from row to row.

  // The present row.
  Field<Value> row, gap, remaining, step;
  Field<Real> row_log_likelihood;

  // Flags: the runs that have yet to use their observation, that the present stage is for, that are
  // getting a new rule, and whose grid does not fit yet.
  Field<Value> observing, chosen, building, searching;

  // The quadrature.
  Field<Value> is_gaussian, is_weak, order, factored_order;
  Field<Value> kernel_variance, sound_odds;  ///< s, and the largest s / (1 - s) known to be sound.
  Field<Real> rescaled_moments, gram_diagonal, overlaps, lagrange;
  Field<Real> full_coordinate, full_weight;  ///< Of all S^d nodes: `rule`'s, unless it is thinned.
  Field<Value> marginal;                     ///< Their weights along each axis.
  Blocks<Real> gram, hankel, eigenvalues;
  Blocks<int> factor_info, eigen_info;  ///< LAPACK's `info`, from an executor that reports it.

  // The kernel update: its grid is z = grid_shift + grid_shear u.
  Cloud<Real> grid;
  Field<Value> grid_shift, grid_shear, grid_reach, survey, grid_tilt;
  Field<Value> peak, best_score;  ///< The largest log posterior and log-likelihood that were seen.
  Field<Value> in_tail;           ///< Whether the prior's moments say little where that peak is.

  // A reduction is split into slices, each with scratch and partial results of its own.
  int slices = 1;
  int scratch_size = 0;
  int partial_size = 0;
  Field<Real> scratch, partial;

  /// `block` is the executor's Run::kBlock.
  void lay_out(Arena& arena, int block);

  MOMENTA_INLINE const Cloud<Real>& cloud(bool on_grid) const { return on_grid ? grid : rule; }

  /// Whether a flag is up, for a run that has not failed.
  template <class Run>
  MOMENTA_INLINE auto on(const Field<Value>& flags, Run run) const {
    return flags(run) > 0.0 && status(run) == static_cast<double>(Status::kOk);
  }

  /// Fails the runs under the mask, unless they have failed already.
  template <class Run>
  MOMENTA_INLINE void fail(Run run, MaskOf<Real> mask, Status cause) const {
    const auto first = mask && status(run) == static_cast<double>(Status::kOk);
    set(first, status(run), static_cast<double>(cause));
    set(first, failed_at(run), row(run));
  }

  template <class Run>
  MOMENTA_INLINE auto scratch_of(Run run, int slice) const {
    return scratch[run] + static_cast<std::ptrdiff_t>(slice) * scratch_size;
  }

  /// Once a reduction is over, slice 0 holds its results.
  template <class Run>
  MOMENTA_INLINE auto partial_of(Run run, int slice = 0) const {
    return partial[run] + static_cast<std::ptrdiff_t>(slice) * partial_size;
  }
};

/// No reduction but that of the moments has more results.
inline constexpr int kMaxResults = 40;

template <class Real>
void Workspace<Real>::lay_out(Arena& arena, int block) {
  const int d = shape.states;
  const auto make_cloud = [&](int capacity, std::size_t points) {
    return Cloud<Real>{arena.field<Real>(d),
                       arena.field<Real>(d * d),
                       arena.field<Real>(d * capacity),
                       arena.field<Value>(d),
                       arena.field<Real>(points),
                       arena.field<Real>(points),
                       arena.field<Real>(),
                       capacity};
  };
  const auto power = [&](std::size_t points) {
    std::size_t product = 1;
    for (int axis = 0; axis < d; ++axis) product *= points;
    return product;
  };
  const auto singles = [&](auto&... fields) { ((fields = arena.field<Value>()), ...); };

  lasting = arena.field<Value>(0);
  mean = arena.field<Real>(d);
  covariance = arena.field<Real>(d * d);
  factor = arena.field<Real>(d * d);
  moments = arena.field<Real>(shape.moments);
  uniform = arena.field<Real>(shape.uniform_slots);
  const bool thinned = settings.thinned;
  rule = make_cloud(settings.kept_nodes, power(settings.kept_nodes));
  rule.origin = uniform.from(shape.slots.origin);
  rule_marginal = arena.field<Value>(d * settings.kept_nodes);
  last_nodes = arena.field<Value>(2 * shape.order);
  log_likelihood = arena.field<Real>();
  singles(has_rule, now, status, failed_at, lowest_order, sharp_rows, tail_rows);
  lasting_size = static_cast<int>(arena.bytes() / arena.runs() / (sizeof(Value)));

  row_log_likelihood = arena.field<Real>();
  singles(row, gap, remaining, step, observing, chosen, building, searching);
  singles(is_gaussian, is_weak, order, factored_order, kernel_variance, sound_odds, grid_reach,
          peak, best_score, in_tail);
  grid_shift = arena.field<Value>(d);
  grid_shear = arena.field<Value>(d * d);
  grid_tilt = arena.field<Value>(d * d);
  survey = arena.field<Value>(kMaxResults);

  // The mixture's density keeps the weights summed over the first axis, the first two, and so on.
  const int contractions = 2 * shape.nodes / shape.basis + (d + 2) * shape.basis;
  const int smoothing = (d - 2) * settings.kept_nodes * shape.basis;
  scratch_size = std::max({shape.varying_slots * block, contractions, smoothing});
  partial_size = std::max(shape.moments, kMaxResults);
  partial = arena.field<Real>(static_cast<std::size_t>(slices) * partial_size);
  scratch = arena.field<Real>(static_cast<std::size_t>(slices) * scratch_size);

  const int entries = shape.basis * shape.basis;
  if (!settings.tridiagonal) {
    rescaled_moments = arena.field<Real>(shape.moments);
    gram_diagonal = arena.field<Real>(shape.basis);
    overlaps = arena.field<Real>((d - 1) * entries);
    gram = arena.blocks<Real>(entries);
    hankel = arena.blocks<Real>(entries, d);
    eigenvalues = arena.blocks<Real>(shape.basis, d);
  }
  lagrange = arena.field<Real>(thinned ? d * (settings.kept_nodes + 1) * shape.basis : 0);
  full_coordinate = thinned ? arena.field<Real>(d * shape.basis) : rule.coordinate;
  marginal = thinned ? arena.field<Value>(d * shape.basis) : rule_marginal;
  full_weight = thinned ? arena.field<Real>(shape.nodes) : rule.weight;
  if (settings.update != Update::kNodes) {
    // A tile's lattice is as long as any lane's on each axis, so it needs more room than one run's.
    const GridSettings& limits = settings.grid;
    const std::size_t points = power(limits.most_points);
    grid =
        make_cloud(limits.longest_axis,
                   kLanes<Real> == 1 ? points : points / limits.most_points * limits.longest_axis);
  }
  factor_info = arena.blocks<int>(1);
  eigen_info = arena.blocks<int>(1, d);
}

}  // namespace momenta::detail
