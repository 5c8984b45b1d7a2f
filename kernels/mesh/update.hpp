// Bayes' rule on a mesh, and the mean and variance of a law on one.
#pragma once

#include "kernels/mesh/workspace.hpp"
#include "kernels/rows/rows.hpp"
#include "momenta/more_laws.hpp"

namespace momenta::detail {

/// Runs a program on some cells, and calls keep(turn, output) with output(k) for each turn.
template <bool WithEdges, class Run, class Real, class Keep>
MOMENTA_INLINE void run_on_cells(Run run, Slice slice, const NodeTurns<Real>& turns,
                                 const Mesh& mesh, const Program& program, Machine<Real>& machine,
                                 Keep keep) {
  machine.in_blocks(run, slice.index, turns.end - turns.first,
                    [&](const auto& block, int done, int used) {
                      for (int j = 0; j < block.kWidth; ++j) {
                        const int turn = std::min(turns.first + done + j, turns.end - 1);
                        if constexpr (WithEdges) {
                          block(VaryingSlots::offset(1), j) = turns.of(mesh.lows, turn);
                          block(VaryingSlots::kWeight, j) = turns.of(mesh.highs, turn);
                        }
                        block(VaryingSlots::kState, j) = turns.of(mesh.nodes, turn);
                      }
                      block.run(program);
                      for (int j = 0; j < used; ++j)
                        keep(turns.first + done + j,
                             [&](int k) MOMENTA_LAMBDA { return block(program.outputs[k], j); });
                    });
}

/// s_i = ln p(y | x_i), or 0 on a row with no observation.
struct ScoreMesh {
  enum Result { kPeak, kInvalidMass };
  static constexpr Results kResults{0, 2};
  bool always = false;  ///< Whether even there it is the program's.

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, Totals<Real>& totals, const Mesh& mesh,
                             const Program& log_density, const Row<Real>& row,
                             const Field<Real>& predicted, Machine<Real>& machine,
                             Field<Real>& scores) const {
    const auto observing = row.observing(run) + flag(always) > 0.0;
    const auto mass = predicted[run];
    const auto stored = scores[run];
    std::array<Real, 2> found{-kInfinity, 0.0};
    const NodeTurns<Real> turns(run, slice, mesh);
    run_on_cells<false>(run, slice, turns, mesh, log_density, machine,
                        [&](int i, auto output) MOMENTA_LAMBDA {
                          const Real score = where(observing, output(0), Real(0.0));
                          const auto is_valid = score < kInfinity;
                          stored[i] = where(is_valid, score, Real(-kInfinity));
                          raise(found[kPeak], stored[i]);
                          raise(found[kInvalidMass], where(is_valid, Real(0.0), mass[i]));
                        });
    totals.keep(run, slice, 2, std::array{turns.highest(found[0]), turns.highest(found[1])});
  }
};

/// The sums of m and of m x; on a circle, of m, m cos x and m sin x.
template <class Real>
struct MassSums {
  static constexpr Results kResults{3};
  const NodeTurns<Real>& turns;
  typename NodeTurns<Real>::Sum total{turns}, first{turns}, second{turns};

  MOMENTA_INLINE void add(const Mesh& mesh, int turn, const Real& mass) {
    total.part(turn) += mass;
    first.part(turn) += mass * turns.of(mesh.is_circle ? mesh.cosines : mesh.nodes, turn);
    if (mesh.is_circle) second.part(turn) += mass * turns.of(mesh.sines, turn);
  }

  MOMENTA_INLINE std::array<Real, 3> sums() const {
    return {total.total(), first.total(), second.total()};
  }

  template <class Sums>
  MOMENTA_INLINE static Real mean(const Mesh& mesh, Sums totals) {
    Real result = totals[1] / totals[0];
    for (int i = 0; i < kLanes<Real> && mesh.is_circle; ++i)
      lane(result, i) = atan2(lane(totals[2], i), lane(totals[1], i));
    return result;
  }
};

/// m_i = (p_i + floor) exp(s_i - max s). The first factor stays in `predicted`.
struct WeighMesh {
  double floor;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, Totals<Real>& totals, const Mesh& mesh,
                             const Totals<Real>& peak, const Field<Real>& scores,
                             Field<Real>& predicted, Field<Real>& posterior) const {
    const auto score = scores[run];
    const auto prior = predicted[run];
    const auto mass = posterior[run];
    const Real top = peak[run][ScoreMesh::kPeak];
    const NodeTurns<Real> turns(run, slice, mesh);
    for (int i = turns.first; i < turns.end; ++i) {
      prior[i] += floor * turns.of(mesh.live, i);
      mass[i] = prior[i] * decay(score[i] - top);
    }
    MassSums<Real> found{turns};
    for (int i = turns.first; i < turns.end; ++i) found.add(mesh, i, mass[i]);
    totals.keep(run, slice, 3, found.sums());
  }
};

/// Divides the masses by their sum, and sums m (x - mean)².
struct NormaliseMesh {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, Totals<Real>& totals, const Mesh& mesh,
                             const Totals<Real>& sums, Field<Real>& law) const {
    const auto mass = law[run];
    const Real share = 1.0 / sums[run][0];
    const Real mean = MassSums<Real>::mean(mesh, sums[run]);
    const NodeTurns<Real> turns(run, slice, mesh);
    typename NodeTurns<Real>::Sum variance(turns);
    for (int i = turns.first; i < turns.end; ++i) {
      const Real scaled = mass[i] * share;
      const Real kept = mass[i] = where(scaled > kLeastMass, scaled, Real(0.0));
      const Real offset = turns.of(mesh.nodes, i) - mean;
      const Real distance = mesh.is_circle ? wrapped(offset) : offset;
      variance.part(i) += kept * distance * distance;
    }
    totals.keep(run, slice, 1, std::array{variance.total()});
  }
};

/// ln p(y | earlier y) = max s + ln Σ m_i.
struct KeepMeshEvidence {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Totals<Real>& peak, const Totals<Real>& sums,
                             Row<Real>& row, Outcome<Real>& outcome) const {
    constexpr double kNegligible = 1e-6;  // A law may be invalid where the state all but never is.
    outcome.fail(run, peak[run][ScoreMesh::kInvalidMass] > kNegligible, Status::kSensorNotFinite);
    outcome.fail(run, !(sums[run][0] > 0.0), Status::kImpossibleObservation);
    row.log_evidence(run) = where(row.observing(run) > 0.0 && outcome.ok(run),
                                  peak[run][ScoreMesh::kPeak] + log(sums[run][0]), Real(0.0));
  }
};

struct StoreMeshMoments {
  std::size_t index;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Mesh& mesh, const Outcome<Real>& outcome,
                             const Totals<Real>& sums, const Totals<Real>& spread,
                             Batch& batch) const {
    if (batch.means == nullptr && batch.covariances == nullptr) return;
    const Real mean = MassSums<Real>::mean(mesh, sums[run]);
    each_row(once(run), batch, outcome, index, [&](int i, std::size_t at) {
      if (batch.means != nullptr) batch.means[at] = lane(mean, i);
      if (batch.covariances != nullptr) batch.covariances[at] = lane(spread[run][0], i);
    });
  }
};

struct StoreMasses {
  std::size_t index;
  double* laws;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, const Mesh& mesh, const Batch& batch,
                             const Outcome<Real>& outcome, const Field<Real>& law) const {
    each_row(once(run), batch, outcome, index, [&](int lane_index, std::size_t at) {
      for (int i = slice.first(mesh.size); i < slice.end(mesh.size); ++i)
        laws[at * mesh.size + i] = entry_of(run, law[run], lane_index, i);
    });
  }
};

}  // namespace momenta::detail
