// The information, along its own principal directions.
#pragma once

#include <Eigen/Core>
#include <vector>

namespace momenta::detail {

/// With S = diag(I)^(-1/2) and S I S = V Λ Vᵀ, the covariance is S V Λ⁻¹ Vᵀ S.
struct Spectrum {
  std::vector<std::size_t> parameters;  ///< Those that it is of.
  Eigen::VectorXd scale;                ///< S
  Eigen::MatrixXd vectors;              ///< V
  Eigen::VectorXd values;               ///< Λ, rising.

  // For each direction:
  Eigen::VectorXd slopes;      ///< the log density's,
  Eigen::VectorXd resistance;  ///< the curvature by which to step, which is positive,
  std::vector<bool> is_flat;   ///< and whether it has no curvature that can be measured.

  Eigen::VectorXd direction(Eigen::Index e) const { return scale.cwiseProduct(vectors.col(e)); }
};

}  // namespace momenta::detail
