// All that the moment filter keeps for a batch. A stage sees it whole, and a kernel only its parts.
#pragma once

#include <algorithm>
#include <array>

#include "kernels/predict/advance.hpp"
#include "kernels/predict/regression.hpp"
#include "kernels/rows/batch.hpp"
#include "kernels/update/bayes.hpp"
#include "kernels/update/grid_search.hpp"
#include "kernels/update/series.hpp"

namespace momenta::detail {

/// The options of a filter, and the tolerances that follow from them.
struct Settings {
  FrameSettings frame;
  QuadratureSettings quadrature;
  StepSettings steps;
  UpdateSettings update;
  bool paired = false;     ///< As in Group.
  bool regresses = false;  ///< Whether Batch::regressions are wanted.
};

/// A compiled model, in the memory of an executor.
struct FilterPrograms {
  Shape shape;
  Tables tables;
  Layout layout;
  Advance initial, transition;
  Program step_control, log_density;
  Program regression;  ///< As Regress takes it.

  MOMENTA_HD std::array<const Program*, 8> all() const {
    return {&initial.spread,    &initial.moments, &transition.spread, &transition.moments,
            &transition.linear, &step_control,    &log_density,       &regression};
  }
};

/// What Algorithm 1 needs.
template <class Real>
struct QuadratureWork {
  // What a run carries from row to row,
  Law<Real> law;  ///< It comes first, so what is carried starts with a stored law.
  Row<Real> row;
  QuadratureRule<Real> rule;
  Guesses<Real> guesses;
  Field<ValueOf<Real>> carried;  ///< and all of that as one array.

  Tables tables;
  QuadratureSettings quadrature;
  Outcome<Real> outcome;
  Selection<Real> stale;  ///< The runs that need a new rule.
  Draft<Real> draft;
  Gathered<Real> gathered;
  Matrices<Real> matrices;
  Field<Real> trial;  ///< The factor of a Gram matrix, while a kernel's width is being chosen.
  Table<Real> overlaps;
  KernelDensity<Real> density;
  Nodes<Real> unthinned;
  Table<Real> lagrange, ends, chains;  ///< Of thinning.hpp and mixture_rule.hpp.

  /// The arena must be a new one.
  QuadratureWork(Arena& arena, const Shape& shape, const Tables& indices,
                 const QuadratureSettings& settings)
      : law(arena, shape),
        row(arena),
        rule(arena, shape, settings.kept_nodes),
        guesses(arena, shape),
        carried(arena.so_far<ValueOf<Real>>()),
        tables(indices),
        quadrature(settings),
        outcome(arena),
        stale(arena, outcome),
        draft(arena),
        gathered(arena, shape),
        matrices(arena, shape.states, settings.by_matrices ? shape.basis : 0),
        trial(arena.field<Real>(triangle(matrices.size))),
        overlaps(arena.table<Real>((shape.states - 1) * shape.basis, shape.basis)),
        density(arena, shape),
        unthinned(arena, shape, settings.thinned ? shape.basis : 0) {
    const int d = shape.states;
    const int kept = settings.thinned ? settings.kept_nodes : 0;
    lagrange = arena.table<Real>(d * (kept + 1), shape.basis);
    ends = arena.table<Real>(2, kept * shape.basis);
    chains = arena.table<Real>(arena.slices(), std::max(d, (d - 2) * kept) * shape.basis);
  }
};

template <class Real>
struct Workspace : QuadratureWork<Real> {
  FilterPrograms model;
  Settings settings;
  Batch batch{};
  Cell<Real> log_likelihood;
  Machine<Real> machine;
  Totals<Real> totals;

  // The prediction.
  Selection<Real> moving;  ///< The runs that have a substep left.
  Cell<ValueOf<Real>> step;
  Whitening<Real> predicted_frame;  ///< A view of the machine's slots.
  Regression<Real> regression;
  RegressionScratch<Real> regression_scratch;

  // The update.
  Selection<Real> observing;  ///< The runs that one way of conditioning is for.
  Whitening<Real> posterior_frame;
  SeriesRule<Real> series;
  GridSearch<Real> line;  ///< Along the first axis,
  GridSearch<Real> grid;  ///< and over several.
  Scores<Real> scores;
  Totals<Real> line_totals;
  Table<Real> shares, share_scratch;  ///< Of ShareAmongCentres.

  /// The arena must be a new one.
  Workspace(Arena& arena, const FilterPrograms& programs, const Settings& chosen)
      : Workspace(arena, programs, chosen, programs.shape, programs.shape.states) {}

 private:
  Workspace(Arena& arena, const FilterPrograms& programs, const Settings& chosen,
            const Shape& shape, int d)
      : QuadratureWork<Real>(arena, shape, programs.tables, chosen.quadrature),
        model(programs),
        settings(chosen),
        log_likelihood(arena.cell<Real>()),
        machine(arena, model.layout),
        totals(arena, std::max(shape.moments, Spread<Real>::sums(d) + 2)),
        moving(arena, this->outcome),
        step(arena.cell<ValueOf<Real>>()),
        predicted_frame{machine.uniform.part(model.layout.slots.centre, d),
                        {machine.uniform.part(model.layout.slots.inverse, d * d), d, d},
                        machine.uniform.part(model.layout.slots.live, d)},
        regression(arena, d, settings.regresses ? shape.basis : 0),
        regression_scratch(arena, shape, regression.gain.rows, this->rule.nodes.side()),
        observing(arena, this->outcome),
        posterior_frame{arena.field<Real>(d), arena.table<Real>(d, d), arena.field<Real>(d)},
        series(arena, d == 1 ? shape.hermite_nodes() : 0),
        line(arena, {1, shape.order, 2 * shape.order, shape.basis, shape.basis},
             has_grids() ? settings.update.line : GridSettings{}, this->outcome),
        grid(arena, shape, has_grids() && d > 1 ? settings.update.grid : GridSettings{},
             this->outcome),
        scores(arena, std::max({this->rule.cloud.weight.size, line.grid.cloud.weight.size,
                                grid.grid.cloud.weight.size})),
        line_totals(arena, Reweigh::results(1).sums),
        shares(arena.table<Real>(d > 1 ? 2 * shape.order : 0, shape.basis)),
        share_scratch(arena.table<Real>(shares.rows + 1, shape.basis)) {}

  bool has_grids() const { return settings.update.kind != Update::kNodes; }
};

}  // namespace momenta::detail
