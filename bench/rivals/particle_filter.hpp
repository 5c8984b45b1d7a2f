// The particle filter, with a particle in each SIMD lane.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <limits>

#include "bench/rivals/cloud.hpp"
#include "bench/rivals/random.hpp"
#include "bench/rivals/rivals.hpp"
#include "bench/rivals/stepping.hpp"
#include "bench/rivals/weak_step.hpp"
#include "momenta/state_laws.hpp"

namespace momenta::rivals {

template <class Law>
auto draw(const Law& law, Random& random) {
  const auto sample = law.sample(random);
  if constexpr (requires { sample.size(); }) {
    return sample;
  } else {
    return Vector<Pack, 1>{sample};
  }
}

template <class T, class First, class Second>
auto draw(const Mixture<T, First, Second>& law, Random& random) {
  const auto take_first = random.uniform() < law.probability;
  const auto first = draw(law.first, random);
  auto result = draw(law.second, random);
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] = where(take_first, first[i], result[i]);
  return result;
}

template <class M>
concept NormalThroughout = requires(const M& m, Vector<Pack, 1> x, Pack dt, Context<Pack> c) {
  { m.transition(x, dt, c) } -> std::same_as<Normal<Pack>>;
  { m.observation(x, c) } -> std::same_as<Normal<Pack>>;
};

/// The passes over a cloud that call the model.
template <class M>
class Swarm {
 public:
  Swarm(const M& model, const Parameters& parameters, const ParticleOptions& options)
      : random_(options.seed, options.reuses_draws),
        model_(model),
        parameters_(reference::parameters_or_defaults<M>(parameters)),
        cloud_(M::kStates, options.particles, options.resampling) {}

  Cloud& cloud() { return cloud_; }
  void resample() { cloud_.resample(random_); }

  void start(double t0) {
    const Constants<M, Pack> constants(parameters_, {});
    const auto law = model_.initial(constants.at(t0));
    sweep([&](State& x, Pack& /*log_factor*/) { x = draw(law, random_); });
  }

  /// A few packs at a time cross the whole interval, so that they stay in the first cache.
  [[gnu::flatten, gnu::noinline]] void move(const Row& row, const ParticleOptions& options) {
    constexpr int kPacks = 16;
    const Constants<M, Pack> constants(parameters_, row.inputs);
    for (int first = 0; first < cloud_.packs(); first += kPacks) {
      const auto apply = [&](auto step) {
        sweep([&](State& x, Pack& /*log_factor*/) { x = step(x); }, first, kPacks);
      };
      for_each_step<M>(row, options, [&](double dt, double time) {
        const Context<Pack> middle = constants.at(time);
        if constexpr (!Diffusion<M>) {
          apply([&](const State& x) {
            return draw(reference::next_law(model_, x, dt, middle), random_);
          });
        } else if (!options.is_additive) {
          apply([&](const State& x) { return weak_step(model_, x, dt, middle, random_); });
        } else {
          // Strang's splitting: the drift from one step's middle to the next, and the noise there.
          if (time < row.start + dt)
            apply([&](const State& x) {
              return drift_step(model_, x, dt / 2, constants.at(time - dt / 4));
            });
          const double span = time + dt > row.time ? dt / 2 : dt;
          apply([&](const State& x) {
            return drift_step(model_, noise_step(model_, x, dt, middle, random_), span,
                              constants.at(time + span / 2));
          });
        }
      });
    }
  }

  [[gnu::flatten, gnu::noinline]] void score(const Row& row) {
    const Constants<M, Pack> constants(parameters_, row.inputs);
    Vector<double, reference::observation_count<M>()> y{};
    std::copy_n(row.observation.begin(), y.size(), y.begin());
    sweep([&](const State& x, Pack& log_factor) {
      log_factor =
          reference::log_density_of<Pack>(model_.observation(x, constants.at(row.time)), y);
    });
  }

  /// Draws from p(x' | x, y) and weighs by p(y | x), for y = offset + slope x' + N(0, noise).
  [[gnu::flatten, gnu::noinline]] void guide(const Row& row) requires NormalThroughout<M> {
    constexpr double kRounding = 1e-9;
    const Constants<M, double> plain(parameters_, row.inputs);
    const auto sensor = [&](double x) { return model_.observation({x}, plain.at(row.time)); };
    const double offset = sensor(0).mean;
    const double slope = sensor(1).mean - offset;
    const double noise = sensor(0).variance;
    require(std::abs(sensor(-3).mean - (offset - 3 * slope)) <=
                    kRounding * (std::abs(offset) + std::abs(slope)) &&
                sensor(-3).variance == noise,
            "the optimal proposal needs an observation that is linear in the state");

    const Constants<M, Pack> constants(parameters_, row.inputs);
    const double y = row.observation[0];
    const double dt = row.interval();
    const double middle = row.start + dt / 2;
    sweep([&](State& x, Pack& log_factor) {
      const Normal prior = model_.transition(x, Pack(dt), constants.at(middle));
      const Normal forecast(offset + slope * prior.mean, square(slope) * prior.variance + noise);
      const Pack ratio = prior.variance / forecast.variance;
      log_factor = forecast.log_density(y);
      x = draw(Normal(prior.mean + slope * ratio * (y - forecast.mean), ratio * noise), random_);
    });
  }

 private:
  using State = Vector<Pack, M::kStates>;

  void sweep(auto visit, int first = 0, int most = std::numeric_limits<int>::max()) {
    Vector<Pack*, M::kStates> positions{};
    for (int i = 0; i < M::kStates; ++i) positions[i] = cloud_.positions(i);
    Pack* const log_factors = cloud_.log_factors();
    const int end = first + std::min(cloud_.packs() - first, most);
    for (int p = first; p < end; ++p) {
      State x{};
      for (int i = 0; i < M::kStates; ++i) x[i] = positions[i][p];
      visit(x, log_factors[p]);
      for (int i = 0; i < M::kStates; ++i) positions[i][p] = x[i];
    }
  }

  Random random_;
  const M& model_;
  Parameters parameters_;
  Cloud cloud_;
};

template <class M>
Estimates particle_filter(const M& model, const Parameters& parameters, const Series& series,
                          const ParticleOptions& options) {
  static_assert(M::kStates <= kMostStates);
  const bool optimal = options.proposal == Proposal::kOptimal;
  require(NormalThroughout<M> || !optimal,
          "the optimal proposal needs one state, a Normal transition and a Normal observation");
  series.require_shape(reference::observation_count<M>(), reference::input_count<M>());
  Swarm<M> swarm(model, parameters, options);
  Cloud& cloud = swarm.cloud();
  swarm.start(series.t0());

  Estimates estimates(series.rows(), M::kStates);
  for (std::size_t k = 0; k < series.rows(); ++k) {
    const Row row = series[k];
    if (optimal && row.observed()) {
      if constexpr (NormalThroughout<M>) swarm.guide(row);
    } else {
      swarm.move(row, options);
      if (row.observed()) swarm.score(row);
    }
    if (!cloud.record(k, row.observed() ? cloud.weigh() : 0, estimates)) {
      estimates.fail(k, "no particle has weight, or one is not finite");
      break;
    }
    if (options.on_row) options.on_row(k, cloud.particles());
    if (row.observed()) swarm.resample();
  }
  return estimates;
}

}  // namespace momenta::rivals
