// P(Y <= y | earlier y) is the mean of the observation's own distribution function over the
// predicted law. For a sharp sensor that function is a step, which a tensor grid would locate only
// to within a cell. So the points here differ in every coordinate: a Kronecker sequence, made
// Gaussian, and weighted by the kernel mixture's density.
#include <omp.h>

#include <algorithm>
#include <cmath>
#include <exception>
#include <numeric>

#include "kernels/simulate/random.hpp"
#include "src/backends/watch.hpp"
#include "src/inference/hermite_law.hpp"
#include "src/inference/launcher.hpp"
#include "src/inference/relay.hpp"
#include "src/text/message.hpp"

namespace momenta {
namespace detail {
namespace {

double normal_quantile(double probability) {
  constexpr int kIterations = 40;
  double z = 0;  // From the inflection, Newton's method never overshoots.
  for (int k = 0; k < kIterations; ++k)
    z -= (normal_cdf(z) - probability) / std::exp(Normal(0.0, 1.0).log_density(z));
  return z;
}

/// Points z, one after another, from a Gaussian that is wider than the whitened law.
std::vector<double> proposal_points(int d, double width) {
  constexpr std::array<double, kMaxStates> kSteps{0, 0.6180339887498949, 0.4142135623730951,
                                                  0.7320508075688772};
  const int count = d == 1 ? 2048 : 8192;
  std::vector<double> points;
  for (int k = 0; k < count; ++k) {
    for (int i = 0; i < d; ++i) {
      const double place = i == 0 ? (k + 0.5) / count : std::fmod((k + 0.5) * kSteps[i], 1.0);
      points.push_back(width * normal_quantile(place));
    }
  }
  return points;
}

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

class Integrator {
 public:
  explicit Integrator(const Trace& trace)
      : trace_(trace), points_(proposal_points(trace.info.states, kWidth)) {}

  std::vector<Probabilities<double>> operator()(const HermiteLaw& law,
                                                const Context<double>& context,
                                                std::span<const double> y) const {
    const std::size_t d = law.states;
    const KernelMixture mixture = law.mixture(true);
    const auto in_kernel_widths = [&](const double* z) {
      Vector<double, kMaxStates> v{};
      for (std::size_t i = 0; i < d; ++i) v[i] = z[i] / std::sqrt(mixture.variance);
      return v;
    };
    std::vector<std::pair<double, Vector<double, kMaxStates>>> centres;
    for (std::size_t q = 0; q < mixture.rule.weights.size(); ++q) {
      const double weight = mixture.rule.weights[q];
      if (std::abs(weight) > kNegligible)
        centres.emplace_back(weight, in_kernel_widths(&mixture.rule.nodes[q * d]));
    }
    std::vector<Probabilities<double>> sums(y.size(), {0, 0});
    std::vector<Probabilities<double>> given(y.size());
    std::vector<double> x(d);
    RowDistribution distribution(trace_, context, y);
    double total = 0;
    for (const double* z = points_.data(); z != points_.data() + points_.size(); z += d) {
      const auto v = in_kernel_widths(z);
      const double proposal = std::inner_product(z, z + d, z, 0.0) / square(kWidth);
      double weight = 0;
      for (const auto& [share, centre] : centres) {
        double exponent = proposal;
        for (std::size_t i = 0; i < d; ++i) exponent -= square(v[i] - centre[i]);
        weight += share * std::exp(0.5 * exponent);
      }
      if (!(weight > kNegligible)) continue;
      law.place(z, x.data());
      distribution(x, given);
      const auto defined = [](const auto& p) { return !std::isnan(p.below + p.at_most); };
      if (!std::all_of(given.begin(), given.end(), defined)) continue;
      total += weight;
      for (std::size_t i = 0; i < y.size(); ++i) {
        sums[i] = {sums[i].below + weight * given[i].below,
                   sums[i].at_most + weight * given[i].at_most};
      }
    }
    for (auto& sum : sums) sum = {sum.below / total, sum.at_most / total};
    return sums;
  }

 private:
  static constexpr double kWidth = 1.5;
  static constexpr double kNegligible = 1e-9;

  const Trace& trace_;
  std::vector<double> points_;
};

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
  relay.aim(0.1);
  detail::Launcher launcher(model, relay.relayed(options));
  launcher.bind(data);
  const detail::ParameterSets sets(model, parameters, data.runs());
  const FilterResult predicted = launcher.filter(sets, {false, false, true, true}, true);

  const DataView& rows = launcher.host_data();
  const std::size_t size = trace.info.observations;
  const std::size_t inputs = trace.info.inputs;
  const detail::Integrator integrate(trace);
  std::vector<double> result(rows.observations.size(), kMissing);
  const auto transform_row = [&](std::size_t row) {
    const std::size_t run =
        std::upper_bound(rows.offsets.begin(), rows.offsets.end(), row) - rows.offsets.begin() - 1;
    const std::span<const double> observed = rows.observations.subspan(row * size, size);
    std::vector<double> y(size);
    std::replace_copy_if(
        observed.begin(), observed.end(), y.begin(), [](double v) { return std::isnan(v); }, 0.0);
    const auto sums =
        integrate(detail::HermiteLaw::of(predicted.distributions[row]),
                  {sets.of(run), rows.inputs.subspan(row * inputs, inputs), rows.times[row]}, y);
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
