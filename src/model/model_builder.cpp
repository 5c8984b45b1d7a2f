#include "momenta/model_builder.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <set>

#include "src/formula/calculus.hpp"
#include "src/model/bounds.hpp"
#include "src/model/state_laws.hpp"
#include "src/model/trace.hpp"
#include "src/text/message.hpp"
#include "src/text/strings.hpp"

namespace momenta {
namespace detail {

/// Independent laws, each of some of the states.
struct IndependentLaws {
  Variates variates;
  std::vector<StateLaw> parts{};
  std::vector<int> axes{};  ///< Of all the parts in turn.

  bool covers(int axis) const { return std::ranges::count(axes, axis) > 0; }

  void add(StateLaw law, const std::vector<int>& own_axes) {
    parts.push_back(std::move(law));
    axes.insert(axes.end(), own_axes.begin(), own_axes.end());
  }

  StateLaw joint() const {
    StateLaw law = join(parts);
    move_to_axes(law, axes);
    each_formula(law, [](Expression& formula) { formula = simplified(formula); });
    return law;
  }
};

namespace {

void check_column_name(const std::string& name) {
  if (name == "t" || name == "run") refuse("'", name, "' is the name of a column of all data");
  const auto is_unfit = [](char c) { return is_control(c) || c == ',' || c == '"' || c == '='; };
  if (std::ranges::any_of(name, is_unfit) || trim(name) != name) {
    refuse("the name '", name, "' cannot head a column: it must have no comma, quote or equals ",
           "sign, and no space at either end");
  }
}

}  // namespace

struct ModelParts {
  using States = ModelBuilder::States;

  std::shared_ptr<Trace> trace = std::make_shared<Trace>();
  ModelInfo& info = trace->info;
  Graph& graph = *trace->graph;
  std::set<std::string> columns;
  IndependentLaws initial{Variates(graph)};
  IndependentLaws next{Variates(graph)};
  std::optional<Dynamics> dynamics;
  std::vector<int> diffusing;
  std::map<int, Expression> after;
  std::vector<ObservationLaw> observations;
  std::vector<std::pair<Recall::Kind, std::string>> recalls;
  bool initial_may_read_inputs = false;

  std::string state_name(int axis) const {
    return info.state_names.empty() ? words("state ", axis + 1)
                                    : words("state '", info.state_names[axis], "'");
  }

  /// Adds to the names of a kind, of which there are `count` so far.
  void add_names(const char* kind, const std::vector<std::string>& names, int count,
                 std::vector<std::string>& list) {
    std::set<std::string> added;
    for (const std::string& name : names) {
      if (name.empty() != (count > 0 ? list.empty() : names.front().empty()))
        refuse("either every ", kind, " has a name, or none does");
      check_column_name(name);
      if (!name.empty() && (columns.contains(name) || !added.insert(name).second))
        refuse("the name '", name, "' is used twice");
    }
    if (!added.empty()) list.insert(list.end(), names.begin(), names.end());
    columns.merge(added);
  }

  /// The formula, simplified. `what` names it in a refusal.
  Expression take(const Expression& formula, std::string_view what, bool may_use_interval,
                  bool may_use_seen = false) const {
    if (Graph::owner(formula) != nullptr && Graph::owner(formula) != &graph)
      refuse("a model kept a scalar from the tracing of another model");
    if (!may_use_interval && Graph::node(formula).uses(Symbol::kInterval))
      refuse(what, " depends on the interval, which only a transition has");
    if (!may_use_seen && Graph::node(formula).uses(Symbol::kSeen))
      refuse(what, " uses seen(), which only an `after` may");
    return simplified(formula);
  }

  Expression recall(Recall::Kind kind, const std::string& observation) {
    const std::pair wanted{kind, observation};
    const auto index = std::ranges::find(recalls, wanted) - recalls.begin();
    if (index == std::ssize(recalls)) recalls.push_back(wanted);
    return graph.written_symbol(kind == Recall::kSeen ? Symbol::kSeen : Symbol::kLast,
                                static_cast<int>(index));
  }

  void finish_recalls() {
    const std::vector<std::string>& names = info.observation_names;
    for (const auto& [kind, name] : recalls) {
      const auto index = std::ranges::find(names, name) - names.begin();
      if (index == std::ssize(names))
        refuse_name("observation", name, {names.begin(), names.end()});
      trace->recalls.push_back({kind, static_cast<int>(index)});
    }
  }

  /// That of a symbol of this model and this kind, or else -1.
  int index_of(const Expression& symbol, Symbol kind) const {
    const Node& node = Graph::node(symbol);
    const bool is_own = Graph::owner(symbol) == &graph && node.op == Op::kSymbol &&
                        node.symbol == kind && Graph::scale(symbol) == 1;
    return is_own ? node.index : -1;
  }

  /// `taken` holds the states that have such a law already.
  std::vector<int> axes_of(const States& states, std::vector<int> taken, const char* law) const {
    if (states.empty()) refuse("the list of states is empty");
    const std::size_t earlier = taken.size();
    for (const Expression& state : states) {
      const int axis = index_of(state, Symbol::kState);
      if (axis < 0) refuse("a list of states holds what this builder's state() did not return");
      if (std::ranges::count(taken, axis) > 0) refuse(state_name(axis), " has ", law, " already");
      taken.push_back(axis);
    }
    return {taken.begin() + earlier, taken.end()};
  }

  void check_dynamics(Dynamics kind) const {
    if (dynamics.value_or(kind) != kind)
      refuse("all states must move alike: by a diffusion, by a transition or by steps");
  }

  void finish_dynamics() {
    info.dynamics = dynamics.value_or(Dynamics::kTransition);
    if (info.dynamics == Dynamics::kDiffusion) {
      std::size_t noises = 0;
      for (const Expressions& row : trace->dispersion) noises = std::max(noises, row.size());
      for (Expressions& row : trace->dispersion) row.resize(noises);
      return;
    }
    IndependentLaws all = next;
    for (int axis = 0; axis < info.states; ++axis) {
      const Expression& state = trace->state[axis];
      if (!all.covers(axis)) all.add({{{.blocks = {point_block({state})}}}, {state}}, {axis});
    }
    trace->transition = all.joint();
  }

  void finish_observation() {
    Expressions y(info.observations);
    for (int k = 0; k < info.observations; ++k) y[k] = graph.written_symbol(Symbol::kObserved, k);
    // A row with nothing present is never scored.
    const Expressions present =
        y.size() == 1 ? Expressions{1} : graph.symbols(Symbol::kPresent, info.observations);
    const auto checked = [&](const Expression& e) { return take(e, "the observation", false); };
    Variates variates(graph);
    const ObservationLaw law = side_by_side(observations);
    trace->log_density = checked(law.log_density(y, present));
    if (const Expressions drawn = law.sample(variates); drawn.size() == law.size)
      std::ranges::transform(drawn, std::back_inserter(trace->observation_sample), checked);
    for (std::size_t i = 0; i < law.size && law.distribution; ++i) {
      const auto [below, at_most, cdf] = law.distribution(i, y[i]);
      trace->distribution.insert(trace->distribution.end(),
                                 {checked(below), checked(at_most), checked(cdf)});
    }
    trace->kinds = law.kinds;
    trace->joint_normals = law.joint_normals;
    for (JointNormal& joint : trace->joint_normals) {
      for (Expressions& row : joint.covariance) std::ranges::transform(row, row.begin(), checked);
    }
    trace->observation_moments.assign(2 * law.size, kMissing);
    if (law.moments.size() == 2 * law.size)
      std::ranges::transform(law.moments, trace->observation_moments.begin(), checked);
    Expressions others = present;
    for (int k = 0; k < info.observations; ++k) {
      if (!is_linear_normal(law, k)) continue;
      trace->linear_components.push_back(k);
      others[k] = 0;
    }
    trace->other_log_density = checked(law.log_density(y, others));
    Expressions noisy = present;
    for (int k = 0; k < info.observations; ++k) {
      if (!is_exact(law, k)) continue;
      trace->exact_components.push_back(k);
      noisy[k] = 0;
    }
    trace->noisy_log_density =
        trace->exact_components.empty() ? trace->log_density : checked(law.log_density(y, noisy));
    check_exact_sensors(law);
  }

  static bool is_exact(const ObservationLaw& law, std::size_t k) {
    return law.kinds[k] == ObservationLaw::Kind::kNormal &&
           Graph::is_zero(simplified(law.moments[2 * k + 1]));
  }

  void check_exact_sensors(const ObservationLaw& law) const {
    for (std::size_t k = 0; k < law.size && info.states > 1; ++k) {
      if (is_exact(law, k) && !is_linear_normal(law, k))
        refuse(
            "an observation with no noise must be linear in the states, if there are several: any "
            "other confines them to a curve, which has no density; give it a small variance");
    }
  }

  static bool is_linear_normal(const ObservationLaw& law, std::size_t k) {
    return law.kinds[k] == ObservationLaw::Kind::kNormal &&
           is_affine(simplified(law.moments[2 * k]), true) &&
           !Graph::node(simplified(law.moments[2 * k + 1])).uses(Symbol::kState);
  }
};

Expression BuilderAccess::coming_observation(ModelBuilder& builder) {
  ModelParts& parts = builder.parts();
  return parts.graph.written_symbol(Symbol::kObserved, parts.info.observations);
}

void BuilderAccess::set_fingerprint(ModelBuilder& builder, std::string fingerprint) {
  builder.parts().info.fingerprint = std::move(fingerprint);
}

void BuilderAccess::set_time_unit(ModelBuilder& builder, std::string unit) {
  builder.parts().info.time_unit = std::move(unit);
}

void BuilderAccess::set_distribution(ModelBuilder& builder, DistributionCallback callback) {
  builder.parts().trace->distribution_callback = std::move(callback);
}

}  // namespace detail

using detail::refuse;

ModelBuilder::ModelBuilder(std::string name) : parts_(std::make_unique<detail::ModelParts>()) {
  parts_->info.name = std::move(name);
}
ModelBuilder::ModelBuilder(ModelBuilder&& other) noexcept = default;
ModelBuilder& ModelBuilder::operator=(ModelBuilder&& other) noexcept = default;
ModelBuilder::~ModelBuilder() = default;

detail::ModelParts& ModelBuilder::parts() {
  if (parts_ == nullptr) refuse("this builder has already built its model");
  return *parts_;
}

Expression ModelBuilder::parameter(const Parameter& parameter) {
  ModelInfo& info = parts().info;
  if (std::ranges::count(info.parameters, parameter.name, &Parameter::name) > 0)
    refuse("model '", info.name, "' has two parameters named '", parameter.name, "'");
  detail::check_bounds({&parameter, 1}, {&parameter.value, 1});
  info.parameters.emplace_back(parameter).name = parts_->trace->names.emplace_back(parameter.name);
  return parts_->graph.written_symbol(detail::Symbol::kParameter, int(info.parameters.size()) - 1);
}

Expression ModelBuilder::input(const std::string& name) {
  ModelInfo& info = parts().info;
  parts_->add_names("input", {name}, info.inputs, info.input_names);
  return parts_->graph.written_symbol(detail::Symbol::kInput, info.inputs++);
}

Expression ModelBuilder::state(const std::string& name, const Range& range) {
  detail::Trace& trace = *parts().trace;
  if (trace.info.states == kMaxModelStates)
    refuse("a model has at most ", kMaxModelStates, " states");
  if (!(range.lower < range.upper))
    refuse("the range ", detail::describe_range(range), " is empty");
  if (range.is_circle && (range.lower > -kInfinity || range.upper < kInfinity))
    refuse("a circle has no bounds");
  parts_->add_names("state", {name}, trace.info.states, trace.info.state_names);
  const Expression symbol =
      parts_->graph.written_symbol(detail::Symbol::kState, trace.info.states++);
  trace.info.ranges.push_back(range);
  trace.state.push_back(detail::simplified(symbol));
  trace.drift.emplace_back();
  trace.dispersion.emplace_back();
  return symbol;
}

Expression ModelBuilder::time() { return parts().graph.written_symbol(detail::Symbol::kTime); }
Expression ModelBuilder::interval() {
  return parts().graph.written_symbol(detail::Symbol::kInterval);
}

Condition ModelBuilder::seen(const std::string& observation) {
  return parts().recall(detail::Recall::kSeen, observation) > 0;
}

Expression ModelBuilder::last(const std::string& observation, const Expression& otherwise) {
  const Condition has_one = parts().recall(detail::Recall::kHasLast, observation) > 0;
  return where(has_one, parts_->recall(detail::Recall::kLast, observation), otherwise);
}

void ModelBuilder::add_initial(const States& states, const detail::AnyStateLaw& law) {
  constexpr const char* kWhat = "the initial law";
  detail::IndependentLaws& laws = parts().initial;
  const std::vector<int> axes = parts_->axes_of(states, laws.axes, "an initial law");
  detail::StateLaw traced = law(laws.variates);
  fit_to_size(traced, int(axes.size()), kWhat);
  each_formula(traced, [&](const Expression& formula) {
    if (detail::Graph::node(parts_->take(formula, kWhat, false)).uses(detail::Symbol::kState))
      refuse(kWhat, " depends on a state: give those states one joint law");
    if (detail::Graph::node(formula).uses(detail::Symbol::kLast))
      refuse(kWhat, " uses last(), but comes before every row");
  });
  laws.add(std::move(traced), axes);
}

void ModelBuilder::let_initial_read_inputs() { parts().initial_may_read_inputs = true; }

void ModelBuilder::add_prior(const Expression& parameter, const detail::ObservationLaw& law) {
  const int index = parts().index_of(parameter, detail::Symbol::kParameter);
  if (index < 0) refuse("a prior must be that of what this builder's parameter() returned");
  const Parameter& declared = parts_->info.parameters[index];
  const detail::PriorFormulas prior = prior_formulas(law, parameter, declared);
  if (!parts_->trace->priors.emplace(index, prior).second)
    refuse("parameter '", declared.name, "' has a prior already");
}

void ModelBuilder::report(const std::string& name, const Expression& value) {
  const Expression formula = parts().take(value, "a report", false);
  if (detail::Graph::node(formula).uses(detail::Symbol::kObserved))
    refuse("a report cannot use an observation");
  if (name.empty() || name == "draw" || name == "path" || name == "log_likelihood" ||
      std::ranges::count(parts_->info.parameters, name, &Parameter::name) > 0)
    refuse("a report cannot be named '", name, "', which would head two columns");
  std::vector<std::string> added;
  parts_->add_names("report", {name}, 0, added);
  const bool is_fixed = detail::is_of_parameters(formula);
  (is_fixed ? parts_->info.parameter_reports : parts_->info.state_reports).push_back(name);
  (is_fixed ? parts_->trace->parameter_reports : parts_->trace->state_reports).push_back(formula);
}

void ModelBuilder::diffusion(const Expression& state, const Expression& drift,
                             const std::vector<Expression>& dispersion) {
  parts().check_dynamics(Dynamics::kDiffusion);
  const int axis = parts_->axes_of({state}, parts_->diffusing, "an equation")[0];
  detail::Expressions row;
  for (const Expression& entry : dispersion)
    row.push_back(parts_->take(entry, "a dispersion", false));
  parts_->trace->drift[axis] = parts_->take(drift, "a drift", false);
  parts_->trace->dispersion[axis] = std::move(row);
  parts_->diffusing.push_back(axis);
  parts_->dynamics = Dynamics::kDiffusion;
}

void ModelBuilder::add_next(Dynamics dynamics, const States& states,
                            const detail::AnyStateLaw& law) {
  parts().check_dynamics(dynamics);
  detail::IndependentLaws& laws = parts_->next;
  const std::vector<int> axes = parts_->axes_of(states, laws.axes, "an equation");
  detail::StateLaw traced = law(laws.variates);
  fit_to_size(traced, int(axes.size()), "the transition");
  each_formula(traced, [&](const Expression& formula) {
    parts_->take(formula, "a step", dynamics == Dynamics::kTransition);
  });
  laws.add(std::move(traced), axes);
  parts_->dynamics = dynamics;
}

void ModelBuilder::add_observation(const std::vector<std::string>& names,
                                   detail::ObservationLaw law) {
  ModelInfo& info = parts().info;
  if (!names.empty() && names.size() != law.size) {
    refuse("the law has ", detail::counted(law.size, "component"), ", but ",
           detail::counted(names.size(), "name"));
  }
  parts_->check_exact_sensors(law);
  parts_->add_names("observation", names.empty() ? std::vector<std::string>(law.size) : names,
                    info.observations, info.observation_names);
  info.observations += static_cast<int>(law.size);
  parts_->observations.push_back(std::move(law));
}

void ModelBuilder::after(const Expression& state, const Expression& value) {
  std::vector<int> taken;
  for (const auto& entry : parts().after) taken.push_back(entry.first);
  const int axis = parts_->axes_of({state}, taken, "an `after`")[0];
  const Expression formula = parts_->take(value, "an `after`", false, /*may_use_seen=*/true);
  parts_->after[axis] = formula;
}

void ModelBuilder::describe(std::string equations, std::size_t steps, double dt) {
  ModelInfo& info = parts().info;
  info.equations = std::move(equations);
  info.steps = steps;
  info.dt = dt;
}

Model ModelBuilder::build() {
  ModelInfo& info = parts().info;
  if (info.states == 0) refuse("the model has no state");
  if (info.observations == 0) refuse("the model observes nothing");
  for (int axis = 0; axis < info.states; ++axis) {
    if (!parts_->initial.covers(axis)) refuse(parts_->state_name(axis), " has no initial law");
  }
  parts_->trace->initial = parts_->initial.joint();
  each_formula(parts_->trace->initial, [&](const Expression& formula) {
    info.initial_reads_inputs |= parts_->initial_may_read_inputs &&
                                 detail::Graph::node(formula).uses(detail::Symbol::kInput);
  });
  parts_->trace->interval = detail::simplified(interval());
  parts_->finish_dynamics();
  for (const detail::StateLaw* law : {&parts_->trace->initial, &parts_->trace->transition}) {
    parts_->trace->is_given_by_moments |= is_given_by_moments(*law);
    parts_->trace->is_shaped |= is_shaped(*law);
  }
  parts_->finish_observation();
  parts_->finish_recalls();
  if (!parts_->after.empty()) parts_->trace->after = parts_->trace->state;
  for (const auto& [axis, value] : parts_->after) parts_->trace->after[axis] = value;
  if (info.steps == 0) info.steps = 100;
  if (info.dt == 0) info.dt = info.dynamics == Dynamics::kDiscrete ? 1 : 0.1;
  return Model(std::exchange(parts_, nullptr)->trace);
}

}  // namespace momenta
