// A law that is known by one set of moments, and the rules that come of it.
#pragma once

#include <span>
#include <vector>

#include "kernels/law/shape.hpp"
#include "src/methods/stored_law.hpp"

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
  std::vector<double> mean, factor;
  std::vector<double> moments;  ///< E[He_n(z)] / n!

  /// Turns z into mean + factor z.
  void place(double* z) const;
};

/// From what the kernels store; one is empty if that is NaN. They lie `stride` apart, which is
/// more than the shape's law_size() if they have moments of a higher order.
std::vector<Distribution> stored_distributions(const Shape& shape, const Walls& walls,
                                               std::span<const double> stored, std::size_t stride);

}  // namespace momenta::detail
