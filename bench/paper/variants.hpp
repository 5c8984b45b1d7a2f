// The two moment filters that every experiment sets side by side.
#pragma once

#include <array>
#include <string_view>

#include "momenta/options.hpp"

namespace momenta::paper {

struct Variant {
  std::string_view name;
  FilterOptions options;

  FilterOptions at_order(int order) const {
    FilterOptions result = options;
    result.order = order;
    return result;
  }
};

/// The default method with one set of moments, since the experiments are about its order.
inline Variant defaults() { return {"defaults", {.tolerance = kNoTolerance}}; }

/// Algorithm 2. The arguments' defaults are those of the paper's text.
inline Variant algorithm_2(Prediction prediction = Prediction::kTme, int expansion_order = 3) {
  FilterOptions options = FilterOptions::paper();
  options.prediction = prediction;
  options.expansion_order = expansion_order;
  return {"paper", options};
}

inline std::array<Variant, 2> variants() { return {algorithm_2(), defaults()}; }

}  // namespace momenta::paper
