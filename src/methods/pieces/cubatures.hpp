// Rules with positive weights for the standard normal law, as pieces use them.
#pragma once

#include <vector>

#include "kernels/pieces/bend.hpp"

namespace momenta::detail {

struct CubatureTables {
  std::vector<double> table;
  std::vector<Cubatures::Entry> entries;

  /// The origin, the smallest rule of degree 5 or more, and then Gauss-Hermite products.
  static const CubatureTables& of(int states);

  Cubatures view(auto&& upload) const {
    return {upload(table), upload(entries), static_cast<int>(entries.size())};
  }
};

/// A rule in the host's memory, of at least that order if there is one.
Cubature cubature(int states, int order);

}  // namespace momenta::detail
