// From the laws of some states to one law of them all.
#pragma once

#include <algorithm>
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

bool any_block(const StateLaw& law, const auto& test) {
  return std::ranges::any_of(law.components, [&](const Component& component) {
    return std::ranges::any_of(component.blocks, test);
  });
}

/// Whether a part is given by its moments, or by more cumulants than a normal law has,
bool is_given_by_moments(const StateLaw& law);

/// and whether one has a form other than the normal.
bool is_shaped(const StateLaw& law);

inline bool is_count(LawForm form) { return form >= LawForm::kPoisson; }

inline bool has_counts(const StateLaw& law) {
  return any_block(law, [](const StateBlock& block) { return is_count(block.form); });
}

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
      visit(block.shape);
      if (!block.moments) continue;
      for (auto* list : {&block.moments->values, &block.moments->centre, &block.moments->scale})
        each(*list);
    }
  }
}

}  // namespace momenta::detail
