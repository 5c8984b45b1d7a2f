#include "momenta/model.hpp"

#include <algorithm>
#include <set>

#include "momenta/detail/trace.hpp"
#include "src/formula/graph.hpp"
#include "src/model/bounds.hpp"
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
  detail::check_bounds(info(), values);
  return values;
}

namespace detail {

Trace::Trace(ModelInfo description)
    : info(std::move(description)),
      graph(std::make_shared<Graph>()),
      state(graph->symbols(Symbol::kState, info.states)),
      parameters(graph->symbols(Symbol::kParameter, static_cast<int>(info.parameters.size()))),
      inputs(graph->symbols(Symbol::kInput, info.inputs)),
      time(graph->symbol(Symbol::kTime)),
      interval(graph->symbol(Symbol::kInterval)) {
  std::set<std::string_view> seen;
  Parameters defaults;
  for (Parameter& parameter : info.parameters) {
    parameter.name = names.emplace_back(parameter.name);
    if (!seen.insert(parameter.name).second) {
      refuse("model '", info.name, "' has two parameters named '", parameter.name, "'");
    }
    defaults.push_back(parameter.value);
  }
  check_bounds(info, defaults);
}

void Trace::declare_observations(int count) {
  info.observations = count;
  observed = graph->symbols(Symbol::kObserved, count);
  // A row with nothing present is never scored.
  present = count == 1 ? Expressions{1} : graph->symbols(Symbol::kPresent, count);
}

void refuse_index(const char* what, std::size_t index, std::size_t count) {
  refuse("the model reads ", what, " number ", index, ", counting from 0, but there are ", count);
}

Expression symmetric(const Expression& below, const Expression& above, const Expression& scale) {
  constexpr double kRounding = 1e-16;
  const double a = Graph::scale(below);
  const double b = Graph::scale(above);
  const bool alike = Graph::id(below) == Graph::id(above);
  const double size = alike && Graph::is_number(below) && Graph::is_number(scale)
                          ? std::abs(Graph::scale(scale))
                          : 0;
  if (alike ? square(a - b) > kRounding * (size + a * a) : a == 0 || b == 0)
    refuse("a covariance is not symmetric: give both triangles, row by row");
  return alike ? below : 0.5 * (below + above);
}

Expression Variates::uniform() { return graph_->symbol(Symbol::kUniformVariate, uniforms_++); }
Expression Variates::normal() { return graph_->symbol(Symbol::kNormalVariate, normals_++); }

Component gaussian_component(const Expressions& mean, const std::vector<Expressions>& covariance) {
  const int states = static_cast<int>(mean.size());
  Component component;
  for (int i = states - 1; i >= 0; --i) component.cumulants.push_back(mean[i]);
  for (int j = states - 1; j >= 0; --j) {
    for (int i = states - 1; i >= j; --i) component.cumulants.push_back(covariance[i][j]);
  }
  component.states = states;
  return component;
}

Component point_component(const Expressions& position) {
  return gaussian_component(position, std::vector(position.size(), Expressions(position.size())));
}

StateLaw mix(const Expression& probability, StateLaw first, const StateLaw& second,
             Variates& variates) {
  const Expression share = where(probability >= 0 && probability <= 1, probability, kMissing);
  for (Component& component : first.components) component.weight *= share;
  for (const Component& component : second.components) {
    first.components.push_back(component);
    first.components.back().weight *= 1 - share;
  }
  if (first.sample.size() != second.sample.size()) first.sample.clear();
  const Expression draw = variates.uniform();
  for (std::size_t i = 0; i < first.sample.size(); ++i) {
    first.sample[i] =
        where(draw < share, first.sample[i], where(draw >= share, second.sample[i], kMissing));
  }
  return first;
}

}  // namespace detail
}  // namespace momenta
