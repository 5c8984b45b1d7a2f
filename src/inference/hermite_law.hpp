// What a Distribution holds, and the rules that come of it.
#pragma once

#include <span>
#include <vector>

#include "kernels/law/shape.hpp"
#include "momenta/distribution.hpp"

namespace momenta::detail {

/// Σ weight N(node, variance I), in the frame of a law. With no variance, it is a quadrature rule.
struct KernelMixture {
  Rule rule;
  double variance = 0;
};

/// Algorithm 1 for each law's Hermite moments, one law's after another's; if `deconvolved`, as the
/// kernel update applies it.
std::vector<KernelMixture> mixtures(const Shape& shape, std::span<const double> moments,
                                    bool deconvolved, const QuadratureOptions& options);

/// The law of mean + factor z.
struct HermiteLaw {
  int states;
  int order;
  std::vector<double> mean, covariance, factor;
  std::vector<double> moments;  ///< E[He_n(z)] / n!

  static const HermiteLaw& of(const Distribution& distribution) { return distribution.law(); }

  /// In the coordinates z. Throws InvalidArgument if the moments are those of no distribution.
  KernelMixture mixture(bool deconvolved) const;

  /// mean + factor z
  void place(const double* z, double* x) const;
};

/// From what the kernels store; empty if that is NaN.
Distribution stored_distribution(const Shape& shape, const double* stored);

}  // namespace momenta::detail
