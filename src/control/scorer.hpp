// Log-likelihoods with gradients, for any choice of runs and parameter values.
#pragma once

#include "src/control/controller.hpp"

namespace momenta::detail {

/// The summaries and the rungs that meet the tolerance.
inline Answers settle(const Controller& controller, const Runs& runs) {
  return controller.filter(runs, {.outputs = {false, false, false}});
}

/// With each run at a given rung, and no estimate of the error. `by` names the parameters of the
/// gradient, and may be empty.
Likelihoods score_at(const Controller& controller, const Runs& runs, std::span<const Rung> rungs,
                     std::span<const int> by);

/// As likelihood().
Likelihoods score(const Controller& controller, const Runs& runs, std::span<const int> by);

/// As check_gradient().
std::vector<GradientCheck> check_scores(const Controller& controller, const Runs& runs,
                                        std::span<const int> by);

}  // namespace momenta::detail
