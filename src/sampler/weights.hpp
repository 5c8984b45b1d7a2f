// Importance weights: their total, their worth, and their tail.
#pragma once

#include <Eigen/Core>

namespace momenta::detail {

/// log Σ exp
double log_sum(const Eigen::ArrayXd& logs);

/// They add up to 1, or are all zero.
Eigen::ArrayXd normalised(const Eigen::ArrayXd& logs);

/// (Σ w)² / Σ w², after Kish.
double effective_size(const Eigen::ArrayXd& logs);

/// The shape of a generalised Pareto law fitted to the largest weights. Above 1/2 they have no
/// variance, and above 0.7 averages settle too slowly to be of use (Vehtari et al. 2024).
double pareto_shape(const Eigen::ArrayXd& logs);

}  // namespace momenta::detail
