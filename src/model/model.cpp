#include "momenta/model.hpp"

#include <algorithm>

#include "src/model/bounds.hpp"
#include "src/model/trace.hpp"
#include "src/text/message.hpp"

namespace momenta {

Model::Model(std::shared_ptr<const detail::Trace> trace) : trace_(std::move(trace)) {}

const ModelInfo& Model::info() const { return trace_->info; }

std::size_t Model::parameter_index(std::string_view name) const {
  std::vector<std::string_view> names;
  for (const Parameter& parameter : info().parameters) names.push_back(parameter.name);
  const auto found = std::find(names.begin(), names.end(), name);
  if (found == names.end()) detail::refuse_name("parameter", name, names);
  return found - names.begin();
}

Parameters Model::parameters(const std::vector<std::pair<std::string, double>>& changes) const {
  Parameters values;
  for (const Parameter& parameter : info().parameters) values.push_back(parameter.value);
  for (const auto& [name, value] : changes) values[parameter_index(name)] = value;
  detail::check_bounds(info().parameters, values);
  return values;
}

void detail::refuse_index(const char* what, std::size_t index, std::size_t count) {
  refuse("the model reads ", what, " number ", index, ", counting from 0, but there are ", count);
}

}  // namespace momenta
