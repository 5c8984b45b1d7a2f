// What a Distribution holds, and the rules that come of it.
#pragma once

#include <span>
#include <vector>

#include "kernels/shape.hpp"
#include "momenta/distribution.hpp"

namespace momenta::detail {

/// Σ weight N(node, kernel kernelᵀ). With no kernel, it is a quadrature rule.
struct KernelMixture {
  Rule rule;
  std::vector<double> kernel{};  ///< Lower triangular, row by row.
};

enum class MomentBasis { kMonomial, kHermite };

/// Algorithm 1 for each set of moments; if `deconvolved`, as the kernel update applies it.
std::vector<KernelMixture> mixtures(int states, int order, std::span<const Moments<double>> batch,
                                    MomentBasis basis, bool deconvolved,
                                    const QuadratureOptions& options);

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
