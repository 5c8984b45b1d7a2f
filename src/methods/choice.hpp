// Which methods a call may use, and in what order.
#pragma once

#include "src/methods/method.hpp"

namespace momenta::detail {

struct Choice {
  std::vector<std::unique_ptr<FilterMethod>> methods;

  /// How many of the first may filter. The rest only smooth what those cannot.
  std::size_t filters = 0;
};

/// `given` has the options as the caller set them. If no method takes the model, the refusal has
/// each one's reason.
Choice choose_methods(const Call& call, const FilterOptions& given);

}  // namespace momenta::detail
