// The launches that run a model's programs at many points, and so gain by having them compiled.
// Any other interprets.
#pragma once

#include "src/backends/cuda/work_items.hpp"
#include "src/methods/moments/cuda/one_state.hpp"

// KERNEL(its name, its work item)
#define MOMENTA_ONE_STATE_KERNELS(KERNEL) \
  KERNEL(momenta_take_steps, OnGroups<TakeSteps, OneStateWork<double>>)

#define MOMENTA_STAGE_KERNELS(KERNEL)                                                           \
  KERNEL(momenta_begin_substep, OnGroups<BeginSubstep, Workspace<double>>)                      \
  KERNEL(momenta_sum_over_nodes, OnSlices<SumOverNodes, Totals<double>, Selection<double>,      \
                                          Program, Cloud<double>, Machine<double>>)             \
  KERNEL(momenta_end_substep, OnGroups<EndSubstep, Workspace<double>>)                          \
  KERNEL(momenta_score_points, OnSlices<ScorePoints, Selection<double>, Program, Cloud<double>, \
                                        Machine<double>, Scores<double>>)                       \
  KERNEL(momenta_fit_line, OnGroups<FitLine, Workspace<double>>)                                \
  KERNEL(momenta_score_grid, OnSlices<ScoreGrid, Totals<double>, Selection<double>, Program,    \
                                      Cloud<double>, Machine<double>, Scores<double>>)
