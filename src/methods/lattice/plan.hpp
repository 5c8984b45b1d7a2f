// A model with no noise in its dynamics, as a function of the normal variates z of its initial law.
#pragma once

#include "kernels/law/walls.hpp"
#include "src/model/trace.hpp"
#include "src/program/compiler.hpp"

namespace momenta::detail::lattice {

/// The nodes grow sixfold with each variate.
inline constexpr int kMostVariates = 6;

struct LatticePlan {
  Layout layout;
  Dynamics dynamics;
  std::vector<StateWalls> walls;
  std::vector<int> moving{};  ///< The states that are not constant between rows.
  bool reads_time = false;
  CompiledProgram initial{};
  CompiledProgram motion{};  ///< For each of those, its drift or its next value.
  CompiledProgram after{};
  CompiledProgram score{};

  int variates() const { return initial.normal_variates; }
};

/// What keeps the model from the lattice, as a clause; or null.
const char* obstacle_to_lattice(const Trace& trace);

/// Whether the law lies on a sheet of fewer dimensions than the states, or never moves. Either is
/// so with random effects. Pieces tile a sheet poorly, and their likelihood is not smooth.
bool suits_lattice(const Trace& trace);

const LatticePlan& lattice_plan(const Trace& trace);

}  // namespace momenta::detail::lattice
