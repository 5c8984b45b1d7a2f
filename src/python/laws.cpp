// Distributions and quadrature.
#include <nanobind/stl/complex.h>

#include "src/methods/stored_law.hpp"
#include "src/python/binding.hpp"
#include "src/text/message.hpp"

namespace momenta::python {
namespace {

// A pickled law is its format, its states, its order and its bits for angles; each state's bounds;
// and StoredLaw::numbers(). An empty one has no numbers at all.
constexpr double kFormat = 1;
constexpr std::size_t kHead = 4;

std::vector<double> pickled(const Distribution& distribution) {
  if (distribution.empty()) return {};
  const detail::StoredLaw& law = detail::StoredLaw::of(distribution);
  std::vector<double> all{kFormat, double(law.states), double(law.order), 0};
  for (int i = 0; i < law.states; ++i)
    all.back() += law.walls_of(i).is_circle ? std::ldexp(1, i) : 0;
  for (int i = 0; i < law.states; ++i)
    all.insert(all.end(), {law.walls_of(i).lower, law.walls_of(i).upper});
  std::ranges::copy(law.numbers(), std::back_inserter(all));
  return all;
}

Distribution unpickled(const std::vector<double>& all) {
  if (all.empty()) return {};
  if (all[0] != kFormat || all.size() < kHead)
    detail::refuse("the pickled distribution has format ", all[0], ", and this release reads ",
                   kFormat);
  const auto is_count = [](double x, double most) {
    return x >= 0 && x <= most && x == std::floor(x);
  };
  if (!is_count(all[1], kMaxModelStates) || !is_count(all[2], kMaxModelStates) ||
      !is_count(all[3], 1 << kMaxPieceStates) ||
      static_cast<double>(all.size()) < kHead + 2 * all[1])
    detail::refuse("the pickled distribution is damaged");
  const int states = static_cast<int>(all[1]);
  std::vector<detail::StateWalls> walls(states);
  for (int i = 0; i < states; ++i)
    walls[i] = {all[kHead + 2 * i],
                all[kHead + 2 * i + 1],
                {},
                (static_cast<std::uint64_t>(all[3]) >> i & 1) != 0};
  return restore_law(static_cast<int>(all[2]), walls, std::span(all).subspan(kHead + 2 * states));
}

template <double (Marginal::*Function)(double) const>
nb::object at_each(const Distribution& law, int state, const Given<double>& places) {
  const Marginal marginal = law.marginal(state);
  std::vector<double> values = copy_of(places);
  for (double& value : values) value = (marginal.*Function)(value);
  return array_of(std::move(values));
}

nb::tuple arrays_of(Rule rule) {
  if (rule.status != Status::kOk)
    detail::refuse("the moments have no rule: ", describe(rule.status));
  return nb::make_tuple(array_of(std::move(rule.nodes)), array_of(std::move(rule.weights)));
}

}  // namespace

void bind_laws(nb::module_& module) {
  nb::class_<Distribution>(module, "Distribution")
      .def("empty", &Distribution::empty)
      .def("mean", &Distribution::mean)
      .def("covariance", &Distribution::covariance)
      .def("moment",
           [](const Distribution& law, const std::vector<int>& exponents, bool central) {
             return law.moment(exponents, central ? MomentKind::kCentral : MomentKind::kRaw);
           })
      .def("characteristic_function", &Distribution::characteristic_function)
      .def("rule", [](const Distribution& law) { return arrays_of(law.rule()); })
      .def("sample", [](const Distribution& law, std::size_t count,
                        std::uint64_t seed) { return array_of(law.sample(count, seed)); })
      .def("density", at_each<&Marginal::density>)
      .def("cdf", at_each<&Marginal::cdf>)
      .def("quantile", at_each<&Marginal::quantile>)
      .def("__getstate__", [](const Distribution& law) { return nb::make_tuple(pickled(law)); })
      .def("__setstate__", [](Distribution& law, const nb::tuple& state) {
        new (&law) Distribution(unpickled(nb::cast<std::vector<double>>(state[0])));
      });
  module.def("monomials", monomials);
  module.def("quadrature", [](int states, int order, const std::vector<double>& values,
                              const std::vector<double>& centre) {
    const Moments<double> moments{values, centre};
    return arrays_of(moment_quadrature(states, order, {&moments, 1})[0]);
  });
}

}  // namespace momenta::python
