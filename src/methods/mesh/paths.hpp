// Whole paths, drawn backwards node by node: before a step T from the law f, the chance of node i,
// given node j after it, goes as T(j, i) f(i).
#pragma once

#include "src/methods/mesh/sweeps.hpp"

namespace momenta::detail {

/// `filtered` is the end of the job's sweep, which kept its masses. Returns paths by rows.
std::vector<double> draw_mesh_paths(const MeshJob& job, const MeshRun& run,
                                    const SweepEnd& filtered, std::size_t count,
                                    RandomStream& random);

}  // namespace momenta::detail
