// P(Y <= y | earlier y) is the mean of the observation's own distribution function over the
// predicted law.
#include <omp.h>

#include <algorithm>
#include <cmath>
#include <exception>

#include "kernels/simulate/random.hpp"
#include "src/backends/watch.hpp"
#include "src/inference/control/controller.hpp"
#include "src/inference/laws/stored_law.hpp"
#include "src/inference/relay.hpp"
#include "src/text/message.hpp"

namespace momenta {
namespace detail {
namespace {

/// The observation's distribution function on one row, as a function of the state.
class RowDistribution {
 public:
  RowDistribution(const Trace& trace, const Context<double>& context, std::span<const double> y)
      : trace_(trace), context_(context), y_(y) {
    if (trace.distribution.empty()) return;
    const DistributionPlan& plan = distribution_plan(trace);
    const UniformSlots& slots = plan.layout.slots;
    program_ = plan.probabilities.view(kInPlace);
    uniform_.resize(plan.layout.uniform_slots);
    varying_.resize(plan.layout.varying_slots);
    uniform_[0] = 1;
    uniform_[slots.time] = context.time;
    std::ranges::copy(context.parameters, uniform_.begin() + slots.parameters);
    std::ranges::copy(context.inputs, uniform_.begin() + slots.inputs);
    std::ranges::copy(y, uniform_.begin() + slots.observed);
    for (const Code& code : {program_.per_run, program_.per_step})
      execute<1>(code, uniform_.data(), uniform_.data());
  }

  void operator()(std::span<const double> x, std::span<Probabilities<double>> given) {
    if (trace_.distribution.empty()) return trace_.distribution_callback(x, context_, y_, given);
    std::ranges::copy(x, varying_.begin() + VaryingSlots::kState);
    execute<1>(program_.per_node, uniform_.data(), varying_.data());
    for (std::size_t i = 0; i < given.size(); ++i)
      given[i] = {varying_[program_.outputs[2 * i]], varying_[program_.outputs[2 * i + 1]]};
  }

 private:
  const Trace& trace_;
  Context<double> context_;
  std::span<const double> y_;
  Program program_;
  std::vector<double> uniform_, varying_;
};

std::vector<Probabilities<double>> integrate(RowDistribution distribution, const StoredLaw& law,
                                             std::size_t size) {
  const std::size_t d = law.states;
  const Rule points = law.scatter();
  std::vector<Probabilities<double>> sums(size, {0, 0});
  std::vector<Probabilities<double>> given(size);
  double total = 0;
  for (std::size_t q = 0; q < points.weights.size(); ++q) {
    distribution({&points.nodes[q * d], d}, given);
    if (std::ranges::any_of(given, [](const auto& p) { return std::isnan(p.below + p.at_most); }))
      continue;
    const double weight = points.weights[q];
    total += weight;
    for (std::size_t i = 0; i < size; ++i)
      sums[i] = {sums[i].below + weight * given[i].below,
                 sums[i].at_most + weight * given[i].at_most};
  }
  for (auto& sum : sums) sum = {sum.below / total, sum.at_most / total};
  return sums;
}

}  // namespace
}  // namespace detail

std::vector<double> residuals(const Model& model, const DataView& data,
                              const Parameters& parameters, const FilterOptions& options,
                              std::uint64_t seed) {
  const detail::Trace& trace = detail::Trace::of(model);
  if (trace.distribution.empty() && !trace.distribution_callback)
    detail::refuse("model '", trace.info.name,
                   "' has no residuals: its observation law has no distribution function; a struct "
                   "needs a member cdf(y)");
  detail::Relay relay(options.execution);
  detail::Controller controller(model, relay.relayed(options));
  relay.aim(0.3, controller.bite());
  detail::Launcher& launcher = controller.launcher();
  launcher.bind(data);
  const detail::ParameterSets sets(model, parameters, data.runs());
  const FilterResult predicted = controller.filter(sets, {false, false, true, true}, true);

  const DataView& rows = launcher.host_data();
  const std::size_t size = trace.info.observations;
  const std::size_t inputs = trace.info.inputs;
  std::vector<double> result(rows.observations.size(), kMissing);
  const auto transform_row = [&](std::size_t row) {
    const std::size_t run =
        std::upper_bound(rows.offsets.begin(), rows.offsets.end(), row) - rows.offsets.begin() - 1;
    const std::span<const double> observed = rows.observations.subspan(row * size, size);
    std::vector<double> y(size);
    std::replace_copy_if(
        observed.begin(), observed.end(), y.begin(), [](double v) { return std::isnan(v); }, 0.0);
    const Context<double> context{sets.of(run), rows.inputs.subspan(row * inputs, inputs),
                                  rows.times[row]};
    const auto sums = detail::integrate({trace, context, y},
                                        detail::StoredLaw::of(predicted.distributions[row]), size);
    for (std::size_t i = 0; i < size; ++i) {
      const double share = detail::draw_uniforms(
          seed, run, {detail::Purpose::kResidual, row - rows.offsets[run]}, i)[0];
      if (!std::isnan(observed[i]))
        result[row * size + i] = std::lerp(sums[i].below, sums[i].at_most, share);
    }
  };

  relay.aim(1);
  detail::Watch watch(launcher.options().execution.progress, rows.times.size());
  std::exception_ptr failure;
  const int threads = options.execution.threads;
#pragma omp parallel for schedule(dynamic, 16) \
    num_threads(threads > 0 ? threads : omp_get_max_threads())
  for (std::size_t row = 0; row < rows.times.size(); ++row) {
    try {
      watch.report(1);
      if (!std::isnan(predicted.log_likelihoods[row])) transform_row(row);
    } catch (...) {
#pragma omp critical
      if (!failure) failure = std::current_exception();
      watch.abandon();
    }
  }
  if (failure) std::rethrow_exception(failure);
  relay.finish();
  return result;
}

}  // namespace momenta
