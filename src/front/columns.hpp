// What the reader needs of a model's formulas, and of their language.
#pragma once

#include "momenta/model.hpp"
#include "src/files/read_options.hpp"
#include "src/front/request.hpp"

namespace momenta::detail {

std::vector<ComputedColumn> chosen_columns(const CallRequest& request);

/// Those that the request gives, with no `readers`.
std::vector<InputRule> chosen_rules(const CallRequest& request, const ReadOptions& reading);

/// Lets an input be missing on the rows where the model does not read it.
void note_readers(const Model& model, std::vector<InputRule>& rules);

}  // namespace momenta::detail
