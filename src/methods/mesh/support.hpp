// Where a model's state can lie, and so whether a mesh can hold its laws.
#pragma once

#include "src/methods/mesh/plan.hpp"

namespace momenta::detail {

std::vector<LawForm> forms_of(const StateLaw& law);

/// Whether any component is a point or a count.
bool has_atoms(const StateLaw& law);

Space space_of(const Trace& trace);

/// As in MeshPlan.
Range range_of_cells(const Trace& trace);

/// As obstacle_to_mesh().
const char* find_obstacle(const Trace& trace);

}  // namespace momenta::detail
