// The ways in which the law of the state can be carried. docs/method.md explains each.
#pragma once

#include <string_view>

namespace momenta {

enum class Method {
  kAuto,     ///< For each run, the first of those that take the model to meet the tolerance.
  kMoments,  ///< The paper's filter: one set of moments of high order.
  kKalman,   ///< A mean and a factor of the covariance, which is exact for a linear Gaussian model.
  kPieces,   ///< A weighted sum of narrow laws, each with three cumulants.
  kMesh,     ///< Masses on nodes that are chosen for each run, which has one state.
  kLattice,  ///< Weights on a lattice of initial states, for dynamics that have no noise.
};

/// "auto", "moments", "kalman", "pieces", "mesh" or "lattice".
std::string_view name_of(Method method);

}  // namespace momenta
