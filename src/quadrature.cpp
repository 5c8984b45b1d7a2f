// A set of moments is the initial law of a model whose parameters they are, so the filter's own
// kernels centre, scale and integrate them, on either executor.
#include "momenta/quadrature.hpp"

#include <algorithm>
#include <map>
#include <mutex>

#include "kernels/sweep.hpp"
#include "src/hermite_law.hpp"
#include "src/launcher.hpp"
#include "src/message.hpp"

namespace momenta {
namespace detail {
namespace {

/// Its parameters are a centre, a scale and the moments. Hermite moments are the ordinary moments
/// of what, added to a standard Gaussian, gives the law.
Model trace_moment_model(int d, int count, MomentBasis basis) {
  std::vector<std::string> names(2 * d + count);
  ModelInfo info;
  info.states = d;
  info.dynamics = Dynamics::kTransition;
  for (std::size_t k = 0; k < names.size(); ++k)
    info.parameters.push_back({names[k] = std::to_string(k)});
  auto trace = std::make_shared<Trace>(std::move(info));
  const auto centre = trace->parameters.begin();
  const auto scale = centre + d;
  std::vector<Expressions> covariance(d, Expressions(d));
  for (int i = 0; i < d; ++i) covariance[i][i] = basis == MomentBasis::kHermite ? 1 : 0;
  Component given = gaussian_component(Expressions(d), covariance);
  given.moments = {{scale + d, trace->parameters.end()}, {centre, scale}, {scale, scale + d}};
  trace->initial.components = {given};
  trace->transition.components = {point_component(Expressions(d))};
  return Model(std::move(trace));
}

Model moment_model(int states, int count, MomentBasis basis) {
  static std::mutex lock;
  static std::map<std::tuple<int, int, MomentBasis>, Model> models;
  const std::lock_guard guard(lock);
  const std::tuple key{states, count, basis};
  if (!models.contains(key)) models.emplace(key, trace_moment_model(states, count, basis));
  return models.at(key);
}

void append_checked(const Moments<double>& moments, std::size_t set, std::size_t d,
                    std::size_t count, std::vector<double>& parameters) {
  if (moments.values.size() < count) {
    refuse("moment set ", set, " has ", moments.values.size(), " values: this order needs ", count);
  }
  const auto append = [&](const char* name, const std::vector<double>& given, double neutral) {
    if (!given.empty() && given.size() != d) {
      refuse("the ", name, " of moment set ", set, " has ", given.size(),
             " values: it needs none, or ", d);
    }
    for (std::size_t i = 0; i < d; ++i) parameters.push_back(given.empty() ? neutral : given[i]);
  };
  append("centre", moments.centre, 0);
  append("scale", moments.scale, 1);
  parameters.insert(parameters.end(), moments.values.begin(), moments.values.begin() + count);
}

KernelMixture unpack(const Shape& shape, Status status, const double* stored) {
  KernelMixture mixture{{.status = status, .nodes = {}, .weights = {}}};
  if (status != Status::kOk) {
    if (status == Status::kDynamicsNotFinite) mixture.rule.status = Status::kNotPositiveDefinite;
    return mixture;
  }
  const int d = shape.states;
  const double* origin = stored + 2;
  const double* basis = origin + d;
  const double* coordinate = basis + d * d;
  const double* weights = coordinate + d * shape.basis;
  mixture.rule.order = static_cast<int>(stored[0]);
  for (int k = 0; k < d * d; ++k) mixture.kernel.push_back(std::sqrt(stored[1]) * basis[k]);
  mixture.rule.weights.assign(weights, weights + shape.nodes);
  const Lattice lattice = Lattice::cube(d, shape.basis);
  for (Walk at = Walk::points(lattice, 0, 1); at.left() > 0; at.next()) {
    for (int i = 0; i < d; ++i) {
      double offset = 0;
      for (int k = 0; k <= i; ++k) offset += basis[i * d + k] * coordinate[k * shape.basis + at[k]];
      mixture.rule.nodes.push_back(origin[i] + offset);
    }
  }
  return mixture;
}

}  // namespace

std::vector<KernelMixture> mixtures(int states, int order, std::span<const Moments<double>> batch,
                                    MomentBasis basis, bool deconvolved,
                                    const QuadratureOptions& options) {
  check_order(states, order);
  const int count = count_exponents(states, 2 * order - 1);
  std::vector<double> parameters;
  for (std::size_t set = 0; set < batch.size(); ++set)
    append_checked(batch[set], set, states, count, parameters);

  Launcher launcher(moment_model(states, count, basis), {.order = order,
                                                         .update = Update::kNodes,
                                                         .frame = options.frame,
                                                         .repair = options.repair,
                                                         .execution = options.execution});
  launcher.job().settings.thinned = false;
  launcher.job().settings.kept_nodes = launcher.shape().basis;
  Data no_rows;
  no_rows.offsets.assign(batch.size() + 1, 0);
  launcher.bind(no_rows);
  const Shape& shape = launcher.shape();
  std::vector<double> rules(batch.size() * shape.rule_size());
  const StoredSummaries summaries =
      launcher.launch({.parameters = parameters.data(),
                       .parameter_stride = std::size_t(shape.parameters),
                       .rules = rules.data(),
                       .deconvolved = deconvolved});
  std::vector<KernelMixture> result;
  for (std::size_t set = 0; set < batch.size(); ++set) {
    result.push_back(unpack(shape, summaries[set].status, rules.data() + set * shape.rule_size()));
  }
  return result;
}

}  // namespace detail

std::vector<std::vector<int>> monomials(int states, int degree) {
  const int most = 2 * max_order(states) - 1;
  if (degree < 0 || degree > 2 * most)
    detail::refuse("degree is ", degree, ": it must be from 0 to ", 2 * most);
  std::vector<std::vector<int>> all;
  for (const detail::Exponents& n : detail::graded_exponents(states, degree)) {
    all.emplace_back(n.of.begin(), n.of.begin() + states);
  }
  return all;
}

std::vector<Rule> moment_quadrature(int states, int order, std::span<const Moments<double>> batch,
                                    const QuadratureOptions& options) {
  std::vector<Rule> rules;
  for (auto& mixture :
       mixtures(states, order, batch, detail::MomentBasis::kMonomial, false, options)) {
    rules.push_back(std::move(mixture.rule));
  }
  return rules;
}

}  // namespace momenta
