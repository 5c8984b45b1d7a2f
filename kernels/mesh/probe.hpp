// What a run's laws ask of its mesh.
//
// Samples of the likelihood say nothing of a peak between them. So in a probe, a cell that may hide
// one is given the upper bound of the likelihood over it. If that wins it any mass, then or later,
// the cell is refined; if not, nothing in it can matter.
#pragma once

#include "kernels/mesh/smooth.hpp"

namespace momenta::detail {

struct BoundScores {
  double resolved_scales;
  double floor;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, Totals<Real>& totals, const Mesh& mesh,
                             const Program& bounds, const Row<Real>& row,
                             const Field<Real>& predicted, const Field<Real>& scores,
                             Machine<Real>& machine, Field<Real>& bounded,
                             Table<Real>& findings) const {
    constexpr double kSharpBend = 2;  // A cusp of Cauchy's law between two nodes makes 2.2.
    const auto observing = row.observing(run) > 0.0;
    const auto score = scores[run];
    const auto doubt = findings.row(run, kRowDoubt);
    std::array<Real, 2> found{-kInfinity, 0.0};
    const NodeTurns<Real> turns(run, slice, mesh);
    run_on_cells<true>(
        run, slice, turns, mesh, bounds, machine, [&](int i, auto output) MOMENTA_LAMBDA {
          // A periodic sensor has features without end, so what was taken as zero is not searched.
          const auto hides =
              observing && !(output(2) <= resolved_scales) && predicted[run][i] > floor;
          const auto [before, after] = turns.beside(mesh, score, i);
          const auto bends = 2.0 * score[i] - before - after > kSharpBend;
          const Real upper = output(0);
          const Real best = bounded[run][i] =
              where((hides || bends) && upper < kInfinity, max(score[i], upper), score[i]);
          raise(found[ScoreMesh::kPeak], best);
          doubt[i] = where(hides, min(Real(1.0), upper - output(1)), Real(0.0));
        });
    totals.keep(run, slice, 2, std::array{turns.highest(found[0]), found[1]});
  }
};

/// The trapezoid rule misses a share exp(-2π² / K) of a mass whose logarithm has the second
/// difference -K.
struct NoteLaw {
  enum Kind {
    kPlain,
    kPosterior,  ///< What BoundScores has just led to.
    kSighted,    ///< That, as the bumps of an exact observation: the predicted law is what counts.
    kPassing,    ///< A law that the mesh must reach, but need not resolve. It may be points.
  };
  ProbeSettings settings;
  double row;
  Kind kind;

  /// `predicted` is the law itself if there is none.
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, const Mesh& mesh, const Outcome<Real>& outcome,
                             const Field<Real>& law, const Field<Real>& predicted,
                             Table<Real>& findings) const {
    constexpr double kExcluded = 1e-30;  // A cell with no more, even by its bound, is in no doubt.
    const auto is_there = reaches(run, outcome, row);
    const auto mass = law[run];
    const auto prior = predicted[run];
    const bool blurs = settings.blur > 0 && law.data != predicted.data;
    const NodeTurns<Real> turns(run, slice, mesh);
    const auto curvature = [&](const auto& of, int i) MOMENTA_LAMBDA {
      const auto [before, after] = turns.beside(mesh, of, i);
      return log(square(of[i] + kLeastMass) / ((before + kLeastMass) * (after + kLeastMass)));
    };
    for (int i = turns.first; i < turns.end; ++i) {
      const Real own = where(is_there, mass[i], Real(0.0));
      raise(findings(run, kReach, i), where(is_there, max(own, prior[i]), Real(0.0)));
      if (kind == kPassing) continue;
      raise(findings(run, kPresence, i), own);
      if (kind != kPlain)
        raise(findings(run, kDoubt, i),
              where(own > kExcluded, findings(run, kRowDoubt, i), Real(0.0)));
      const auto counts = own > settings.least_mass;
      if (!any(counts)) continue;
      Real most = curvature(kind == kSighted ? prior : mass, i);
      if (blurs) most = max(most, settings.blur * curvature(prior, i));
      raise(findings(run, kCurvature, i),
            where(counts, most * log(own * (1 / settings.least_mass)), Real(0.0)));
    }
  }
};

}  // namespace momenta::detail
