#include "src/inference/priors.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "src/model/file/given_prior.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

/// A density that ends only beyond the first, or within its reciprocal of zero, has overflowed.
constexpr double kFarthest = 1e100;

/// The last double from `from` towards `to` that passes the test, which holds at `from`. Halving
/// their count takes at most 64 steps, at any scale.
double last_that(double from, double to, const auto& test) {
  const auto rank = [](double x) {
    const auto bits = std::bit_cast<std::int64_t>(std::abs(x));
    return x < 0 ? -bits : bits;
  };
  const auto value = [](std::int64_t k) {
    return std::copysign(std::bit_cast<double>(std::abs(k)), static_cast<double>(k));
  };
  std::int64_t good = rank(from);
  for (std::int64_t bad = rank(to), middle = 0; (middle = std::midpoint(good, bad)) != good;)
    (test(value(middle)) ? good : bad) = middle;
  return value(good);
}

double prior_quantile(const ParameterFormulas& cdf, const Parameter& support, std::span<double> set,
                      int index, double probability) {
  const double lowest = std::nextafter(std::max(support.lower, -kFarthest), kInfinity);
  return last_that(lowest, std::min(support.upper, kFarthest), [&](double x) {
    set[index] = x;
    return cdf(set)[0] < probability;
  });
}

}  // namespace

ModelPriors::ModelPriors(const Model& model, const Priors& given)
    : info_(model.info()), laws_(info_.parameters.size()) {
  const Trace& trace = Trace::of(model);
  for (const auto& [index, prior] : trace.priors) {
    const auto program = [&, place = index](int which, const Expression& formula) {
      return derived(trace, {place, which}, [&] { return ParameterFormulas(info_, {formula}); });
    };
    laws_[index] = compiled(index, model.parameters(), program(0, prior.log_density),
                            program(1, prior.cdf), prior.is_conditional);
  }
  for (const auto& [name, law] : given) {
    const auto index = static_cast<int>(model.parameter_index(name));
    Graph graph;
    const PriorFormulas prior = file::parse_prior(graph, info_.parameters, index, law);
    laws_[index] = compiled(index, model.parameters(), {info_, {prior.log_density}},
                            {info_, {prior.cdf}}, prior.is_conditional);
  }
}

ModelPriors::Law ModelPriors::compiled(int index, const Parameters& defaults,
                                       const ParameterFormulas& log_density,
                                       const ParameterFormulas& cdf, bool is_conditional) const {
  Law law{log_density, cdf, info_.parameters[index]};
  if (is_conditional) return law;
  Parameters set = defaults;
  const auto has_mass = [&](double x) {
    set[index] = x;
    return log_density(set)[0] > -kInfinity;
  };
  const auto narrow = [&](double& bound, double probability, double side) {
    constexpr double kTail = 1e-12;  // Of the mass, which may lie beyond a gap.
    const double inside = prior_quantile(cdf, law.support, set, index, probability);
    const double far = std::clamp(bound, -kFarthest, kFarthest);
    double edge = last_that(inside, far, has_mass);
    if (std::nextafter(edge, far) == far) return;
    set[index] = edge;
    if (std::abs(cdf(set)[0] - (side > 0 ? 1 : 0)) > kTail) return;
    if (std::abs(edge) < 1 / kFarthest) edge = 0;
    bound = edge;
  };
  narrow(law.support.lower, 0.001, -1);
  narrow(law.support.upper, 0.999, 1);
  return law;
}

std::vector<Parameter> ModelPriors::narrowed(std::span<const int> free) const {
  std::vector<Parameter> all;
  for (const int index : free) {
    const std::optional<Law>& law = laws_[index];
    all.push_back(law ? law->support : info_.parameters[index]);
  }
  return all;
}

double ModelPriors::log_density(std::span<const double> set, std::span<const int> free) const {
  double sum = 0;
  for (const int index : free) {
    if (const std::optional<Law>& law = laws_[index]) sum += law->log_density(set)[0];
  }
  return sum;
}

void ModelPriors::place(std::span<double> set, std::span<const int> free,
                        std::span<const double> probabilities) const {
  for (int index = 0; index < std::ssize(laws_); ++index) {
    const auto found = std::ranges::find(free, index);
    const std::optional<Law>& law = laws_[index];
    if (found == free.end() || !law) continue;
    set[index] =
        prior_quantile(law->cdf, law->support, set, index, probabilities[found - free.begin()]);
  }
}

}  // namespace momenta::detail
