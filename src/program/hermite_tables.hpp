// Index tables for one dimension and order.
#pragma once

#include <vector>

#include "kernels/law/shape.hpp"

namespace momenta::detail {

Shape shape_of(int states, int order);

/// The Gauss rule of the standard normal law.
struct GaussHermite {
  explicit GaussHermite(int count);

  double weight(int k) const { return lagrange[k * nodes.size()]; }

  std::vector<double> nodes;
  std::vector<double> lagrange;  ///< Each node's Lagrange polynomial, as a Hermite series.
};

struct HermiteTables {
  HermiteTables(int states, int order);

  /// Made on first use, and kept.
  static const HermiteTables& of(const Shape& shape);

  template <class Upload>
  Tables view(Upload&& upload) const {
    return {upload(exponents),       upload(degrees),      upload(factorials),
            upload(gather_starts),   upload(gather_terms), upload(hermite.nodes),
            upload(hermite.lagrange)};
  }

  std::vector<int> exponents;
  std::vector<int> degrees;
  std::vector<double> factorials;
  std::vector<int> gather_starts;
  std::vector<GatherTerm> gather_terms;
  GaussHermite hermite;
};

}  // namespace momenta::detail
