// Which methods a call may use, in what order, and on which back end.
#pragma once

#include <algorithm>

#include "src/methods/method.hpp"

namespace momenta::detail {

struct Choice {
  std::vector<std::unique_ptr<FilterMethod>> methods;

  /// How many of the first may filter. The rest only smooth what those cannot.
  std::size_t filters = 0;

  /// A method that guards itself and takes the model, for the others' suspects
  /// to be compared with. It is none of the above, and may be null.
  std::unique_ptr<FilterMethod> auditor{};

  bool may_skip_first =
      false;  ///< Whether the first is there only because it is often the fastest.
};

/// `given` has the options as the caller set them. If no method takes the model, the refusal has
/// each one's reason.
Choice choose_methods(const Call& call, const FilterOptions& given);

/// What `auto` goes by in choosing a back end.
struct BatchSize {
  std::size_t runs = 0;
  double rows = 1;  ///< Of an average run, in all passes over it.
  Memory memory = Memory::kHost;
};

/// A fit makes about so many passes, with its gradients counted in values.
inline constexpr double kPassesOfAFit = 100;

inline BatchSize size_of(const DataView& data, double passes = 1) {
  const auto runs = static_cast<double>(std::max<std::size_t>(data.runs(), 1));
  return {data.runs(), passes * static_cast<double>(data.times.size()) / runs, data.memory};
}

/// The options' execution, with `auto` settled by the cost of the first method.
Execution execution_for(const Model& model, const FilterOptions& options, const BatchSize& size);

}  // namespace momenta::detail
