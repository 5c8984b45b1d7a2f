// The log-likelihood at a rule's nodes.
#pragma once

#include "kernels/quadrature/rule.hpp"
#include "kernels/runs/row.hpp"

namespace momenta::detail {

/// A log density may be NaN or infinite where the prior weighs less than this, as a rate that is
/// the state itself is far out in a tail. Such points are dropped; any other fails the run.
inline constexpr double kNegligibleWeight = 1e-6;

template <class Real>
MOMENTA_INLINE auto is_valid_score(const Real& score) {
  return value(score) < kInfinity;
}

/// A point that cannot have given the observation has no derivatives either.
template <class Real>
MOMENTA_INLINE Real clean_score(const Real& score) {
  return where(is_finite(score), score, Real(-kInfinity));
}

/// The observation's log density at each point of a cloud.
template <class Real>
struct Scores {
  Field<Real> at;
  Cell<ValueOf<Real>> peak;  ///< It is taken out before any exponential.

  Scores(Arena& arena, int points)
      : at(arena.field<Real>(points)), peak(arena.cell<ValueOf<Real>>()) {}
};

/// The runs that have yet to use their observation.
struct ChooseObserving {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Row<Real>& row, Selection<Real>& chosen) const {
    chosen.choose(run, row.observing(run) > 0.0);
  }
};

/// Works out the part of the log density that is the same at every point.
struct PrepareScores {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& chosen, const Program& log_density,
                             const Row<Real>& row, Machine<Real>& machine) const {
    if (!any(chosen(run))) return;
    machine.time(run) = row.time(run);
    machine.prepare(run, log_density.per_step);
  }
};

/// A Gaussian is left to the grid, which keeps it exact.
struct DropGaussians {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const KernelDensity<Real>& density,
                             Selection<Real>& chosen) const {
    chosen.drop(run, density.is_gaussian(run) > 0.0);
  }
};

/// With one state: whether the likelihood bends less than the prior, over a deviation either side.
struct TestWeakness {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& chosen, const Program& log_density,
                             const Law<Real>& law, Machine<Real>& machine,
                             KernelDensity<Real>& density) const {
    if (!any(chosen(run) && density.is_gaussian(run) == 0.0)) return;
    ValueOf<Real> bend = 0.0;
    machine.in_blocks(run, 0, 3, [&](const auto& block, int first, int used) {
      for (int j = 0; j < block.kWidth; ++j)
        block.place(j, 1, 0, law.mean[run][0], law.factor(run, 0, 0) * (first + j - 1.0));
      block.run(log_density);
      for (int j = 0; j < used; ++j)
        bend += (first + j == 1 ? 2.0 : -1.0) * value(block(log_density.outputs[0], j));
    });
    density.is_weak(run) = flag(abs(bend) < 1.0);
  }
};

struct ScorePoints {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, const Selection<Real>& chosen,
                             const Program& log_density, const Cloud<Real>& points,
                             Machine<Real>& machine, Scores<Real>& scores) const {
    if (!any(chosen(run))) return;
    const auto stored = scores.at[run];
    sweep(run, slice, points, machine, [&](const auto& block, int first, int used) {
      block.run(log_density);
      for (int j = 0; j < used; ++j) stored[first + j] = block(log_density.outputs[0], j);
    });
  }
};

/// A likelihood that sees only the first state needs only the points of the first axis.
struct ScoreAxis {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& chosen, const Program& log_density,
                             const Cloud<Real>& points, Machine<Real>& machine,
                             Scores<Real>& scores) const {
    if (!any(chosen(run))) return;
    const Turns<ValueOf<Real>> turns(run, most(points.count[run][0]));
    const auto along = points.coordinate.row(run, 0);
    const auto stored = scores.at[run];
    const Real origin = points.origin[run][0];
    const Real scale = points.basis(run, 0, 0);
    machine.in_blocks(run, 0, turns.count(), [&](const auto& block, int first, int used) {
      for (int j = 0; j < block.kWidth; ++j)
        block(VaryingSlots::kState, j) =
            origin + scale * turns.take(first + j, [&](int at) { return along[at]; });
      block.run(log_density);
      for (int j = 0; j < used; ++j) {
        turns.give(first + j, [&](int at, auto own) MOMENTA_LAMBDA {
          stored[at] = own(block(log_density.outputs[0], j));
        });
      }
    });
  }
};

/// How the scores are spread over a rule.
struct ScoreNodes {
  enum Result { kMass, kFirst, kSecond, kPeak, kInvalid, kResults };

  bool by_axis;  ///< Whether the scores are those of ScoreAxis.

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, Totals<Real>& totals,
                             const Selection<Real>& chosen, const Cloud<Real>& nodes,
                             const Scores<Real>& scores) const {
    using Value = ValueOf<Real>;
    if (!any(chosen(run))) return;
    const auto stored = scores.at[run];
    const auto weights = nodes.weight[run];
    std::array<Value, kResults> found{0.0, 0.0, 0.0, -kInfinity, 0.0};
    const auto note = [&](const Real& raw, const Value& mass) MOMENTA_LAMBDA {
      const Value score = value(clean_score(raw));
      const Value counted = where(mass > 0.0, score, 0.0);
      found[kMass] += mass;
      found[kFirst] += mass * counted;
      found[kSecond] += mass * counted * counted;
      raise(found[kPeak], where(mass > 0.0, score, -kInfinity));
      raise(found[kInvalid], where(is_valid_score(raw), 0.0, mass));
    };
    const Lattice lattice = nodes.lattice(run);
    if (by_axis && lattice.axes > 1) {
      for (Walk at = Walk::rows(lattice, slice); at.left() > 0; at.next()) {
        Value mass = 0.0;
        for (int j = 0; j < lattice.row_length(); ++j)
          mass += abs(value(weights[at.index() * lattice.row_length() + j]));
        note(stored[at[0]], mass);
      }
    } else {
      const Walk walk = Walk::points(lattice, slice);
      for (int at = walk.index(); at < walk.index() + walk.left(); ++at)
        note(stored[at], abs(value(weights[at])));
    }
    totals.keep(run, slice, kResults, found);
  }
};

struct JudgeNodes {
  /// Whether to keep only the runs whose log-likelihood is nearly flat, over nodes that cover the
  /// law.
  bool only_flat;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Totals<Real>& totals, Selection<Real>& selection,
                             Scores<Real>& scores, Outcome<Real>& outcome) const {
    constexpr double kFlatVariance = 0.25;  // Of the log-likelihood over the nodes.
    constexpr double kCovering = 1.02;  // Weights turn negative if the law reaches past the nodes.
    const auto chosen = selection(run);
    const auto result = [&](int k) { return value(totals[run][k]); };
    scores.peak(run) = result(ScoreNodes::kPeak);
    outcome.fail(run, chosen && result(ScoreNodes::kInvalid) > kNegligibleWeight,
                 Status::kSensorNotFinite);
    if (!only_flat) {
      outcome.fail(run, chosen && !is_finite(scores.peak(run)), Status::kImpossibleObservation);
      return;
    }
    const auto mass = result(ScoreNodes::kMass);
    const auto variance =
        result(ScoreNodes::kSecond) / mass - square(result(ScoreNodes::kFirst) / mass);
    selection.choose(run, chosen && variance < kFlatVariance && mass < kCovering);
  }
};

}  // namespace momenta::detail
