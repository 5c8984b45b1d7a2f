#include "src/model/file/given_prior.hpp"

#include "src/model/file/laws.hpp"
#include "src/text/encoding.hpp"

namespace momenta::detail::file {

PriorFormulas parse_prior(Graph& graph, std::span<const Parameter> parameters, int index,
                          std::string_view law) {
  const std::string source = words("the prior given for ", parameters[index].name);
  Scope scope(graph.written_symbol(Symbol::kTime), graph.written_symbol(Symbol::kInterval));
  for (int k = 0; k < index; ++k) {
    const Token name{Token::Kind::kName, parameters[k].name};
    scope.forget(name);  // A struct may call a parameter `pi`.
    if (scope.is_free(name.text))
      scope.declare(name, {graph.written_symbol(Symbol::kParameter, k)});
  }
  std::string storage;
  const std::vector<Token> tokens = tokenise(decode(law, source, "", storage), source);
  const ObservationLaw traced =
      blame({source}, [&] { return prior_of(parse_formula(tokens), scope); });
  return prior_formulas(traced, graph.written_symbol(Symbol::kParameter, index), parameters[index]);
}

}  // namespace momenta::detail::file
