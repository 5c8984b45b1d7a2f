#include "src/front/columns.hpp"

#include "src/files/text.hpp"
#include "src/formula/calculus.hpp"
#include "src/model/file/scope.hpp"
#include "src/program/parameter_formulas.hpp"
#include "src/text/encoding.hpp"

namespace momenta::detail {
namespace {

/// Each name that is no constant is a column, and takes the place of a parameter.
void declare_columns(const file::Term& term, Graph& graph, file::Scope& scope,
                     std::vector<std::string>& names) {
  for (const file::Term& part : term.parts) declare_columns(part, graph, scope, names);
  const file::Token& name = term.token;
  if (term.kind != file::Term::Kind::kName || name.is("pi") || name.is("inf") ||
      std::ranges::count(names, name.text) > 0)
    return;
  scope.forget(name);
  scope.declare(name, {graph.written_symbol(Symbol::kParameter, static_cast<int>(names.size()))});
  names.emplace_back(name.text);
}

ComputedColumn computed_column(const std::string& name, const std::string& formula,
                               const Spelling& spelling) {
  const std::string source = spelling.name("compute") + " " + name;
  std::string storage;
  const std::vector<file::Token> tokens =
      file::tokenise(decode(formula, source, "", storage), source);
  const file::Term term = blame({source}, [&] { return file::parse_formula(tokens); });
  Graph graph;
  const Graph::Scope in_graph(graph);
  file::Scope scope(graph.written_symbol(Symbol::kTime), graph.written_symbol(Symbol::kInterval));
  ComputedColumn column{name, {}, {}};
  declare_columns(term, graph, scope, column.sources);
  ModelInfo info;
  info.parameters.resize(column.sources.size());
  const ParameterFormulas compiled(info, {simplified(scope.number(term, file::Use::kObservation))});
  column.formula = [compiled](std::span<const double> values) { return compiled(values)[0]; };
  return column;
}

struct InputReaders {
  std::vector<std::optional<std::vector<int>>> of_each;
};

std::optional<std::vector<int>> readers_of(const Trace& trace, int input) {
  const auto reads = [&](std::span<const Expression> formulas) {
    return any_part(formulas, [&](const Node& node) {
      return node.op == Op::kSymbol && node.symbol == Symbol::kInput && node.index == input;
    });
  };
  // A law that is given by its moments has no draws to look into.
  if (trace.is_given_by_moments || reads(trace.initial.sample) || reads(trace.transition.sample) ||
      reads(trace.drift) || std::ranges::any_of(trace.dispersion, reads) || reads(trace.after) ||
      reads(trace.state_reports))
    return std::nullopt;
  const int count = trace.info.observations;
  std::vector<int> readers;
  for (int k = 0; k < count; ++k) {
    const bool is_alone =
        std::ssize(trace.distribution) == 3 * count && trace.joint_normals.empty();
    if (reads(is_alone ? std::span(trace.distribution).subspan(3 * k, 3)
                       : std::span(&trace.log_density, 1)))
      readers.push_back(k);
  }
  return readers;
}

}  // namespace

std::vector<ComputedColumn> chosen_columns(const CallRequest& request) {
  std::vector<ComputedColumn> all;
  all.reserve(request.compute.size());
  for (const auto& [name, formula] : request.compute)
    all.push_back(computed_column(name, formula, request.spelling));
  return all;
}

std::vector<InputRule> chosen_rules(const CallRequest& request, const ReadOptions& reading) {
  std::vector<std::string> roles(reading.inputs);
  for (int k = 0; k < reading.inputs; ++k) roles[k] = reading.input_role(k);
  std::vector<InputRule> rules(roles.size());
  for (const auto& [name, text] : request.fill) {
    const std::size_t k = std::ranges::find(roles, name) - roles.begin();
    if (k == roles.size())
      refuse_name(request.spelling.name("fill") + " input", name, {roles.begin(), roles.end()});
    rules[k] = {parse_number(text), text == "last"};
    if (!rules[k].value && !rules[k].takes_last)
      refuse(request.spelling.name("fill"), " ", name, " is ", shown(text),
             ": it must be a finite number, or last");
  }
  return rules;
}

void note_readers(const Model& model, std::vector<InputRule>& rules) {
  const Trace& trace = Trace::of(model);
  const InputReaders& readers = derived(trace, {}, [&] {
    InputReaders all;
    for (int k = 0; k < trace.info.inputs; ++k) all.of_each.push_back(readers_of(trace, k));
    return all;
  });
  for (std::size_t k = 0; k < rules.size(); ++k) rules[k].readers = readers.of_each[k];
}

}  // namespace momenta::detail
