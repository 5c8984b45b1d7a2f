#pragma once

#include <string_view>
#include <vector>

#include "momenta/model.hpp"

namespace momenta::detail {

/// An unknown name is refused, with the nearest known one.
const Model& find_model(const std::vector<Model>& models, std::string_view name);

}  // namespace momenta::detail
