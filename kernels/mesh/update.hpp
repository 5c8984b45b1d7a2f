// Bayes' rule on a mesh, and the mean and variance of a law on one.
#pragma once

#include "kernels/mesh/workspace.hpp"
#include "kernels/rows/rows.hpp"
#include "momenta/more_laws.hpp"

namespace momenta::detail {

/// Runs a program on a slice's cells, and calls keep(node, output) with output(k) for each.
template <bool WithEdges, class Run, class Real, class Keep>
MOMENTA_INLINE void run_on_cells(Run run, Slice slice, const Mesh& mesh, const Program& program,
                                 Machine<Real>& machine, Keep keep) {
  const int first = slice.first(mesh.size);
  const Turns<Real> turns(run, slice.end(mesh.size) - first);
  machine.in_blocks(run, slice.index, turns.count(), [&](const auto& block, int turn, int used) {
    for (int j = 0; j < block.kWidth; ++j) {
      const auto take = [&](Span<const double> values) MOMENTA_LAMBDA {
        return turns.take(turn + j, [&](int i) MOMENTA_LAMBDA { return Real(values[first + i]); });
      };
      if constexpr (WithEdges) {
        block(VaryingSlots::offset(1), j) = take(mesh.edges);
        block(VaryingSlots::kWeight, j) = take(mesh.edges + 1);
      }
      block(VaryingSlots::kState, j) = take(mesh.nodes);
    }
    block.run(program);
    for (int j = 0; j < used; ++j) {
      turns.give(turn + j, [&](int i, auto own) MOMENTA_LAMBDA {
        keep(first + i, [&](int k) MOMENTA_LAMBDA { return own(block(program.outputs[k], j)); });
      });
    }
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
    run_on_cells<false>(run, slice, mesh, log_density, machine,
                        [&](int i, auto output) MOMENTA_LAMBDA {
                          const Real score = where(observing, output(0), Real(0.0));
                          const auto is_valid = score < kInfinity;
                          stored[i] = where(is_valid, score, Real(-kInfinity));
                          raise(found[kPeak], stored[i]);
                          raise(found[kInvalidMass], where(is_valid, Real(0.0), mass[i]));
                        });
    totals.keep(run, slice, 2, found);
  }
};

/// The sums of m and of m x; on a circle, of m, m cos x and m sin x.
template <class Real>
struct MassSums {
  static constexpr Results kResults{3};
  std::array<Real, 3> sums{0.0, 0.0, 0.0};

  MOMENTA_INLINE void add(const Mesh& mesh, int i, const Real& mass) {
    sums[0] += mass;
    sums[1] += mass * (mesh.is_circle ? mesh.cosines[i] : mesh.nodes[i]);
    if (mesh.is_circle) sums[2] += mass * mesh.sines[i];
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
    const int first = slice.first(mesh.size);
    const auto score = scores[run] + first;
    const auto prior = predicted[run];
    const auto mass = posterior[run];
    const Real top = peak[run][ScoreMesh::kPeak];
    const Turns<Real> turns(run, slice.end(mesh.size) - first);
    for (int turn = 0; turn < turns.count(); ++turn) {
      const Real likelihood =
          decay(turns.take(turn, [&](int i) MOMENTA_LAMBDA { return score[i]; }) - top);
      turns.give(turn, [&](int i, auto own) MOMENTA_LAMBDA {
        const Real kept = prior[first + i] += floor;
        mass[first + i] = kept * own(likelihood);
      });
    }
    MassSums<Real> found;
    for (int i = first; i < slice.end(mesh.size); ++i) found.add(mesh, i, mass[i]);
    totals.keep(run, slice, 3, found.sums);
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
    std::array<Real, 1> variance{0.0};
    for (int i = slice.first(mesh.size); i < slice.end(mesh.size); ++i) {
      const Real scaled = mass[i] * share;
      const Real kept = mass[i] = where(scaled > kLeastMass, scaled, Real(0.0));
      const Real distance = mesh.is_circle ? wrapped(mesh.nodes[i] - mean) : mesh.nodes[i] - mean;
      variance[0] += kept * distance * distance;
    }
    totals.keep(run, slice, 1, variance);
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
    each_row(run, batch, outcome, index, [&](int i, std::size_t at) {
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
    each_row(run, batch, outcome, index, [&](int lane_index, std::size_t at) {
      for (int i = slice.first(mesh.size); i < slice.end(mesh.size); ++i)
        laws[at * mesh.size + i] = lane(law[run][i], lane_index);
    });
  }
};

}  // namespace momenta::detail
