// From the laws of some states to one law of them all.
#pragma once

#include <string_view>
#include <vector>

#include "momenta/detail/traced_laws.hpp"

namespace momenta::detail {

/// Refuses a law that is not one of so many states, and otherwise settles its blocks' axes. `what`
/// names it.
void fit_to_size(StateLaw& law, int states, std::string_view what);

/// The law's state i becomes state axes[i].
void move_to_axes(StateLaw& law, const std::vector<int>& axes);

/// The degree of a list of `count` values that starts at degree `lowest`, or -1 if it is ragged.
int degree_of_list(int states, int lowest, std::size_t count);

/// Whether it is normal or a mixture of normal laws, and not one given by its moments or cumulants.
bool is_normal_mixture(const StateLaw& law);

/// Calls visit(formula) for each of a law's, which it may change.
template <class Visit>
void each_formula(StateLaw& law, Visit visit) {
  const auto each = [&](Expressions& formulas) {
    for (Expression& formula : formulas) visit(formula);
  };
  each(law.sample);
  for (Component& component : law.components) {
    visit(component.weight);
    for (StateBlock& block : component.blocks) {
      each(block.cumulants);
      if (!block.moments) continue;
      for (auto* list : {&block.moments->values, &block.moments->centre, &block.moments->scale})
        each(*list);
    }
  }
}

}  // namespace momenta::detail
