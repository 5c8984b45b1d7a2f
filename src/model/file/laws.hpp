// The laws that a model file can name.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "momenta/model_builder.hpp"
#include "src/model/file/scope.hpp"

namespace momenta::detail::file {

/// The law after a `~`, and the point after a `=`.
AnyStateLaw state_law_of(const Term& law, Scope& scope, Use use);
AnyStateLaw point_of(const Expressions& position);

ObservationLaw prior_of(const Term& law, Scope& scope);

/// Adds the observations that `subjects` names to the model.
void observe(const Term& law, std::span<const Subject> subjects, Scope& scope,
             ModelBuilder& builder);

void observe_exactly(const Term& values, std::span<const Subject> subjects, Scope& scope,
                     ModelBuilder& builder);

/// What a law calls its arguments; nothing if `name` is not a law's.
std::vector<std::string_view> argument_names(std::string_view name);

/// A list's numbers, or a lone one.
Expressions numbers_of(const Term& term, Scope& scope, Use use);

}  // namespace momenta::detail::file
