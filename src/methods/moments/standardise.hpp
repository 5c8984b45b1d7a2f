// From the moments that a caller gives to a law in its own frame.
#pragma once

#include "src/methods/moments/hermite_law.hpp"

namespace momenta::detail {

struct Standardised {
  Status status = Status::kOk;

  /// Its order is below the one asked for if rounding in the moments leaves that one undetermined.
  HermiteLaw law{};
};

/// `given` has the moments for the order, and a centre and a scale that are empty or whole.
Standardised standardise(const Shape& shape, const Moments<double>& given,
                         const QuadratureOptions& options);

}  // namespace momenta::detail
