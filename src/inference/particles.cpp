// A bootstrap particle filter. It shares the model's formulas with the methods, and nothing else.
#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "kernels/simulate/random.hpp"
#include "momenta/simulate.hpp"
#include "src/backends/simulation_job.hpp"
#include "src/control/controller.hpp"
#include "src/inference/relay.hpp"
#include "src/text/message.hpp"

namespace momenta {
namespace detail {
namespace {

constexpr std::size_t kFilters = 4;  ///< The fewest whose contrasts are all alike.

/// Independent filters of one run, side by side.
class Swarm {
 public:
  std::array<double, kFilters> log_likelihoods{};
  std::array<std::vector<double>, kFilters> means{};

  Swarm(const SimulationPlan& plan, std::size_t particles, std::span<const double> parameters,
        double t0, double max_step, std::uint64_t seed)
      : plan_(plan),
        d_(plan.layout.states),
        each_(particles / kFilters),
        starts_(kFilters * each_ * d_),
        ends_(starts_),
        weights_(kFilters * each_),
        statuses_(weights_),
        paths_{.runs = weights_.size(),
               .steps = 1,
               .seed = seed,
               .t0 = t0,
               .allowance = StepAllowance::of(SimulationOptions{}.tolerance, max_step),
               .parameters = parameters.data(),
               .has_recalls = true} {}

  void advance(Engine& engine, const DataView& data, std::size_t row) {
    states_.assign(starts_.size(), 0);
    std::ranges::fill(weights_, -kInfinity);
    paths_.times = &data.times[row];
    paths_.inputs = data.inputs.data() + row * plan_.layout.inputs;
    paths_.observed = data.observations.data() + row * plan_.layout.observations;
    paths_.states = states_.data();
    paths_.observations = weights_.data();
    paths_.statuses = statuses_.data();
    paths_.ends = ends_.data();
    const SimulationJob job{plan_, paths_};
    engine.run(&job);
    for (std::size_t k = 0; k < kFilters; ++k) resample(k);
    paths_.starts = starts_.data();
    paths_.t0 = data.times[row];
    ++paths_.first_row;
  }

 private:
  /// Systematically. If no particle has weight, the log-likelihood becomes NaN.
  void resample(std::size_t filter) {
    const std::size_t first = filter * each_;
    const std::span weights(&weights_[first], each_);
    double peak = -kInfinity;
    for (const double log_weight : weights) peak = std::fmax(peak, log_weight);
    for (double& weight : weights) weight = std::isnan(weight) ? 0 : std::exp(weight - peak);
    const double mean_weight = std::reduce(weights.begin(), weights.end()) / double(each_);
    log_likelihoods[filter] += peak + std::log(mean_weight);
    means[filter].assign(d_, 0);
    double credit =
        draw_uniforms(paths_.seed, filter, {Purpose::kResampling, paths_.first_row}, 0)[0];
    std::vector<double> sines(d_);
    std::size_t made = 0;
    for (std::size_t k = 0; k < each_; ++k) {
      const double* state = &states_[(first + k) * d_];
      const double share = weights[k] / mean_weight;
      for (int i = 0; i < plan_.layout.states; ++i) {
        const bool is_angle = plan_.walls[i].is_circle;
        means[filter][i] += share * (is_angle ? std::cos(state[i]) : state[i]) / double(each_);
        if (is_angle) sines[i] += share * std::sin(state[i]) / double(each_);
      }
      for (credit += share; credit >= 1 && made < each_; credit -= 1)
        std::copy_n(&ends_[(first + k) * d_], d_, &starts_[(first + made++) * d_]);
    }
    for (int i = 0; i < plan_.layout.states; ++i) {
      if (plan_.walls[i].is_circle) means[filter][i] = std::atan2(sines[i], means[filter][i]);
    }
  }

  const SimulationPlan& plan_;
  std::size_t d_;
  std::size_t each_;
  std::vector<double> starts_, ends_, states_, weights_, statuses_;
  Paths paths_;
};

/// The mean of four independent values, and then three contrasts that have the law of its error.
std::array<double, kFilters> contrasts(double a, double b, double c, double d) {
  return {(a + b + c + d) / 4, (a + b - c - d) / 4, (a - b + c - d) / 4, (a - b - c + d) / 4};
}

}  // namespace
}  // namespace detail

std::vector<SecondOpinion> check_with_particles(const Model& model, const DataView& data,
                                                const FilterResult& result, std::size_t particles,
                                                const Parameters& parameters,
                                                const FilterOptions& options, std::uint64_t seed) {
  using detail::kFilters;
  if (particles < kFewestParticles || particles > kMostParticles)
    detail::refuse("particles is ", particles, ": it must be from ", kFewestParticles, " to ",
                   kMostParticles);
  const auto owner = detail::make_engine(
      detail::for_batch(options.execution, {.needs_gpu = data.memory == Memory::kDevice}));
  const detail::BoundData bound(detail::Trace::of(model), detail::checked(model.info(), options),
                                *owner, data);
  const DataView& rows = bound.on_host();
  const std::size_t d = model.info().states;
  if (result.runs.size() != rows.runs() || result.means.size() != rows.times.size() * d ||
      result.covariances.size() != result.means.size() * d)
    detail::refuse(
        "the result is not that of this data: it needs the means and covariances of every row");
  const detail::ParameterSets sets(model, parameters, rows.runs());
  const detail::SimulationPlan& plan = detail::particle_plan(detail::Trace::of(model));
  detail::Relay relay(options.execution);
  const auto engine = detail::make_engine({.backend = Backend::kCpu,
                                           .threads = options.execution.threads,
                                           .progress = relay.relayed(options).execution.progress});

  std::vector<SecondOpinion> opinions(rows.runs());
  for (std::size_t run = 0; run < rows.runs(); ++run) {
    if (!result.runs[run].ok()) continue;
    detail::Swarm swarm(plan, particles, sets.of(run), detail::start_of(rows, run, options),
                        options.max_step, seed);
    std::array<double, kFilters> worst{};
    for (std::size_t row = rows.offsets[run]; row < rows.offsets[run + 1]; ++row) {
      relay.aim(double(row + 1) / double(rows.times.size()));
      swarm.advance(*engine, rows, row);
      for (std::size_t i = 0, at = row * d; i < d; ++i, ++at) {
        const auto gap = [&](int filter) {
          const double plain = swarm.means[filter][i] - result.means[at];
          return model.info().ranges[i].is_circle ? wrapped(plain) : plain;
        };
        const auto gaps = detail::contrasts(gap(0), gap(1), gap(2), gap(3));
        const double deviation = std::sqrt(result.covariances[at * d + i]);
        for (std::size_t k = 0; k < kFilters && deviation > 0; ++k)
          worst[k] = std::max(worst[k], std::abs(gaps[k]) / deviation);
      }
    }
    const auto [mean, a, b, c] = std::apply(detail::contrasts, swarm.log_likelihoods);
    if (!std::isfinite(mean)) continue;
    opinions[run] = {{worst[0], std::abs(mean - result.runs[run].log_likelihood)},
                     {(worst[1] + worst[2] + worst[3]) / 3, std::hypot(a, b, c) / std::sqrt(3)}};
  }
  relay.finish();
  return opinions;
}

}  // namespace momenta
