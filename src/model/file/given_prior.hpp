// A prior that is given as text, beside a model that is already built.
#pragma once

#include <string_view>

#include "src/formula/graph.hpp"
#include "src/model/prior.hpp"

namespace momenta::detail::file {

/// `law` is as it would follow `~` on that parameter's line. The formulas are made in `graph`.
PriorFormulas parse_prior(Graph& graph, std::span<const Parameter> parameters, int index,
                          std::string_view law);

}  // namespace momenta::detail::file
