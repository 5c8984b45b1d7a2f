#include "momenta/quadrature.hpp"

#include <map>

#include "src/backends/engine.hpp"
#include "src/formula/exponents.hpp"
#include "src/methods/moments/job.hpp"
#include "src/methods/moments/settings.hpp"
#include "src/methods/moments/standardise.hpp"
#include "src/methods/validation.hpp"
#include "src/text/message.hpp"

namespace momenta {
namespace detail {
namespace {

void check_moments(const Shape& shape, const Moments<double>& moments, std::size_t set) {
  if (std::ssize(moments.values) < shape.moments) {
    refuse("moment set ", set, " has ", moments.values.size(), " values: this order needs ",
           shape.moments);
  }
  const auto check = [&](const char* name, const std::vector<double>& given) {
    if (given.empty() || std::ssize(given) == shape.states) return;
    refuse("the ", name, " of moment set ", set, " has ", given.size(),
           " values: it needs none, or ", shape.states);
  };
  check("centre", moments.centre);
  check("scale", moments.scale);
}

KernelMixture unpack(const Shape& shape, const double* stored) {
  KernelMixture mixture;
  Rule& rule = mixture.rule;
  rule.status = static_cast<Status>(stored[RuleBatch::kRuleStatus]);
  if (rule.status != Status::kOk) return mixture;
  rule.order = static_cast<int>(stored[RuleBatch::kOrder]);
  mixture.variance = stored[RuleBatch::kKernelVariance];
  const double* coordinates = stored + RuleBatch::kCoordinates;
  const double* weights = coordinates + shape.states * shape.basis;
  rule.weights.assign(weights, weights + shape.nodes);
  const Lattice lattice = Lattice::cube(shape.states, shape.basis);
  for (Walk at = Walk::points(lattice, {0, 1}); at.left() > 0; at.next()) {
    for (int i = 0; i < shape.states; ++i)
      rule.nodes.push_back(coordinates[i * shape.basis + at[i]]);
  }
  return mixture;
}

/// From the law's frame to its states. A rule of lower order is filled up with weightless nodes.
Rule placed(const Shape& shape, const HermiteLaw& law, Rule rule) {
  if (rule.status != Status::kOk) return rule;
  rule.weights.resize(shape.nodes);
  rule.nodes.resize(shape.nodes * shape.states);
  for (std::size_t at = 0; at < rule.nodes.size(); at += shape.states) law.place(&rule.nodes[at]);
  return rule;
}

}  // namespace

std::vector<KernelMixture> mixtures(const Shape& shape, std::span<const double> moments,
                                    bool deconvolved, const QuadratureOptions& options) {
  const std::size_t count = moments.size() / shape.moments;
  const std::size_t size = RuleBatch::rule_size(shape);
  std::vector<double> stored(count * size);
  const QuadratureJob job{shape,
                          quadrature_settings(shape, options.frame, options.repair),
                          {count, moments.data(), deconvolved, stored.data()}};
  const RowCost cost{quadrature_flops(shape), 8.0 * static_cast<double>(size + shape.moments)};
  make_engine(for_batch(options.execution, {count, 1, cost}))->run(&job);
  std::vector<KernelMixture> result;
  for (std::size_t k = 0; k < count; ++k) result.push_back(unpack(shape, &stored[k * size]));
  return result;
}

}  // namespace detail

std::vector<std::vector<int>> monomials(int states, int degree) {
  // Enough for a product of two moments, unless those would be millions.
  const int most = (2 * max_order(states) - 1) * (states > kMaxStates ? 1 : 2);
  if (degree < 0 || degree > most)
    detail::refuse("degree is ", degree, ": it must be from 0 to ", most);
  std::vector<std::vector<int>> all;
  for (const detail::Exponents& n : detail::graded_exponents(states, degree)) {
    all.push_back(n.first(states));
  }
  return all;
}

std::vector<Rule> moment_quadrature(int states, int order, std::span<const Moments<double>> batch,
                                    const QuadratureOptions& options) {
  using namespace detail;  // NOLINT(google-build-using-namespace)
  if (states < 1 || states > kMaxStates)
    refuse("states is ", states, ": it must be from 1 to ", kMaxStates);
  check_order(states, order);
  check_execution(options.execution);
  const Shape shape = shape_of(states, order);
  std::vector<Rule> rules(batch.size());
  std::vector<HermiteLaw> laws;
  std::map<int, std::vector<std::size_t>> sets_by_order;
  for (std::size_t set = 0; set < batch.size(); ++set) {
    check_moments(shape, batch[set], set);
    auto [status, law] = standardise(shape, batch[set], options);
    rules[set].status = status;
    if (status == Status::kOk) sets_by_order[law.order].push_back(set);
    laws.push_back(std::move(law));
  }
  for (const auto& [own_order, sets] : sets_by_order) {
    std::vector<double> moments;
    for (const std::size_t set : sets)
      moments.insert(moments.end(), laws[set].moments.begin(), laws[set].moments.end());
    auto made = mixtures(shape_of(states, own_order), moments, false, options);
    for (std::size_t k = 0; k < sets.size(); ++k)
      rules[sets[k]] = placed(shape, laws[sets[k]], std::move(made[k].rule));
  }
  return rules;
}

}  // namespace momenta
