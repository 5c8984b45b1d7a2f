#include "src/model/prior.hpp"

#include "src/formula/calculus.hpp"
#include "src/model/bounds.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {

bool is_of_parameters(const Expression& formula) {
  return Graph::node(simplified(formula)).tier == Tier::kRun;
}

PriorFormulas prior_formulas(const ObservationLaw& law, const Expression& symbol,
                             const Parameter& parameter) {
  constexpr double kLeastMass = 1e-9;  // A difference of two chances near 1 keeps seven digits.
  const std::string what = words("the prior of ", parameter.name);
  if (law.size != 1 || law.kinds[0] == ObservationLaw::Kind::kCount ||
      law.kinds[0] == ObservationLaw::Kind::kMixed)
    refuse(what, " must be a continuous law of one number");
  if (!law.distribution) refuse(what, " needs a distribution function, to be drawn from");
  if (law.kinds[0] == ObservationLaw::Kind::kAngle &&
      !(parameter.upper - parameter.lower < kInfinity))
    refuse(what, " repeats with every turn, so the parameter needs a range, such as (-pi, pi)");
  if (law.kinds[0] == ObservationLaw::Kind::kNormal && Graph::is_zero(simplified(law.moments[1])))
    refuse(what, " has no variance: to hold the parameter, give it no prior");

  const auto cdf = [&](const Expression& x) { return law.distribution(0, x).cdf; };
  const Expression below = parameter.lower > -kInfinity ? cdf(parameter.lower) : 0;
  const Expression mass =
      simplified((parameter.upper < kInfinity ? cdf(parameter.upper) : 1) - below);
  if (Graph::is_number(mass) && !(Graph::scale(mass) > kLeastMass))
    refuse(what, " has next to no mass in its range, ", describe_range(parameter.range()));
  PriorFormulas prior{simplified(law.log_density(Expressions{symbol}, Expressions{1}) - log(mass)),
                      simplified((cdf(symbol) - below) / mass)};

  const int own = Graph::node(symbol).index;
  const auto uses = [&](auto relation) {
    return any_part({&prior.log_density, 1}, [&](const Node& node) {
      return node.op == Op::kSymbol && relation(node.index, own);
    });
  };
  if (!is_of_parameters(prior.log_density) || uses(std::greater()))
    refuse(what, " may use only numbers and earlier parameters");
  prior.is_conditional = uses(std::less());
  return prior;
}

}  // namespace momenta::detail
