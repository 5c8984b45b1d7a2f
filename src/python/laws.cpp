// Distributions and quadrature.
#include <nanobind/stl/complex.h>

#include "kernels/pieces/piece.hpp"
#include "src/inference/laws/hermite_law.hpp"
#include "src/inference/laws/piece_law.hpp"
#include "src/inference/validation.hpp"
#include "src/program/hermite_tables.hpp"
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
  std::vector<double> all{kFormat, double(law.states), double(law.order),
                          double(law.walls.circles)};
  for (int i = 0; i < law.states; ++i)
    all.insert(all.end(), {law.walls.lower[i], law.walls.upper[i]});
  std::ranges::copy(law.numbers(), std::back_inserter(all));
  return all;
}

Distribution unpickled(const std::vector<double>& all) {
  if (all.empty()) return {};
  if (all[0] != kFormat || all.size() < kHead)
    detail::refuse("the pickled distribution has format ", all[0], ", and this release reads ",
                   kFormat);
  detail::check_order(static_cast<int>(all[1]), static_cast<int>(all[2]));
  const detail::Shape shape = detail::shape_of(static_cast<int>(all[1]), static_cast<int>(all[2]));
  const std::size_t kind = kHead + 2 * shape.states;
  const bool in_pieces = all.size() > kind + 2 && all[kind] == 1;
  if (static_cast<double>(all.size()) !=
      static_cast<double>(kind) + 1 +
          (in_pieces ? 2 + all[kind + 2] * detail::piece_size(shape.states) : shape.law_size()))
    detail::refuse("the pickled distribution is damaged");
  detail::Walls walls{.circles = static_cast<unsigned>(all[3])};
  for (int i = 0; i < shape.states; ++i) {
    walls.lower[i] = all[kHead + 2 * i];
    walls.upper[i] = all[kHead + 2 * i + 1];
  }
  const std::span stored = std::span(all).subspan(kind + 1);
  return in_pieces ? stored_pieces(shape, walls, stored.data())
                   : stored_distributions(shape, walls, stored)[0];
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
