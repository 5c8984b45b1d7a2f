// The prior of one parameter.
#pragma once

#include "momenta/detail/traced_laws.hpp"
#include "momenta/model.hpp"

namespace momenta::detail {

/// At the parameter itself, as formulas of it and the earlier ones.
struct PriorFormulas {
  Expression log_density;
  Expression cdf;
  bool is_conditional = false;  ///< Whether they use any earlier one.
};

/// The law, cut to the range of the parameter whose symbol is given. One that cannot be a prior is
/// refused.
PriorFormulas prior_formulas(const ObservationLaw& law, const Expression& symbol,
                             const Parameter& parameter);

/// Whether a formula uses no symbol but parameters.
bool is_of_parameters(const Expression& formula);

}  // namespace momenta::detail
