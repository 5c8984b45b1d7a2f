// Index tables for one dimension and order.
#pragma once

#include <vector>

#include "kernels/law/shape.hpp"

namespace momenta::detail {

Shape shape_of(int states, int order);

struct HermiteTables {
  HermiteTables(int states, int order);

  /// Made on first use, and kept.
  static const HermiteTables& of(const Shape& shape);

  template <class Upload>
  Tables view(Upload&& upload) const {
    return {upload(exponents),       upload(degrees),      upload(factorials),
            upload(gather_starts),   upload(gather_terms), upload(hermite_nodes),
            upload(hermite_lagrange)};
  }

  std::vector<int> exponents;
  std::vector<int> degrees;
  std::vector<double> factorials;
  std::vector<int> gather_starts;
  std::vector<GatherTerm> gather_terms;
  std::vector<double> hermite_nodes;
  std::vector<double> hermite_lagrange;
};

}  // namespace momenta::detail
