// A law of the state, or the dynamics, to degree 2 and with any number of states.
#pragma once

#include "src/model/trace.hpp"

namespace momenta::detail {

/// A component of a law given the state, or a diffusion's drift and the covariance of its noise.
struct NormalStep {
  Expression weight;
  Expressions mean;
  Expressions covariance;  ///< A triangle.
  Expressions shapes{};    ///< As in StateBlock.

  Expressions formulas() const;
};

/// For a law that is not given by its moments.
std::vector<NormalStep> steps_of(const StateLaw& law, int states);

/// Those of the transition, or the diffusion's one.
std::vector<NormalStep> dynamic_steps(const Trace& trace);

}  // namespace momenta::detail
