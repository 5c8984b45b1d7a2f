// Effective draws of the posterior, by sample() and by particle-marginal Metropolis-Hastings, on
// one thread. An answer is worth as many independent draws as the spread of its means over seeds
// says.
#include <cstdio>
#include <random>

#include "bench/paper/stopwatch.hpp"
#include "bench/rivals/particle_filter.hpp"
#include "momenta/momenta.hpp"

namespace momenta::posterior_bench {
namespace {

// Each model has two parameters. Their priors are normal for one with no bound, and else
// log-normal, about the default and with the sd kPriorSd.

struct Ricker {
  static constexpr auto kName = "ricker";
  static constexpr int kStates = 1, kSteps = 100, kSubsteps = 1, kSeeds = 12;
  static constexpr std::array kParameters{unbounded("log_rate", 3.8), positive("sigma", 0.3)};

  auto initial(const auto& /*c*/) const { return Normal(1.0, 0.25); }
  auto step(const auto& x, const auto& c) const {
    return Normal(c[0] + x[0] - exp(x[0]), square(c[1]));
  }
  auto observation(const auto& x, const auto& /*c*/) const { return Poisson(10 * exp(x[0])); }
};

struct Volatility {
  static constexpr auto kName = "volatility";
  static constexpr int kStates = 1, kSteps = 300, kSubsteps = 1, kSeeds = 12;
  static constexpr std::array kParameters{positive("rate", 0.05), positive("sigma", 0.25)};

  auto initial(const auto& c) const { return Normal(0.0, square(c[1]) / -expm1(-2 * c[0])); }
  auto step(const auto& x, const auto& c) const { return Normal(exp(-c[0]) * x[0], square(c[1])); }
  auto observation(const auto& x, const auto& /*c*/) const { return Normal(0.0, exp(x[0])); }
};

struct Level {
  static constexpr auto kName = "level";
  static constexpr int kStates = 1, kSteps = 60, kSubsteps = 1, kSeeds = 12;
  static constexpr std::array kParameters{positive("q", 0.3), positive("r", 1)};

  auto initial(const auto& /*c*/) const { return Normal(0.0, 4.0); }
  auto step(const auto& x, const auto& c) const { return Normal(x[0], c[0]); }
  auto observation(const auto& x, const auto& c) const { return Normal(x[0], c[1]); }
};

struct Pendulum {
  static constexpr auto kName = "pendulum";
  static constexpr int kStates = 2, kSteps = 40, kSubsteps = 4, kSeeds = 8;
  static constexpr double kDt = 0.2;
  static constexpr std::array kParameters{unbounded("gravity", 9.81), positive("noise", 0.8)};

  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return MultivariateNormal<T, 2>({1.5, 0.0}, {0.09, 0.0, 0.0, 0.25});
  }
  template <class T>
  Vector<T, 2> drift(const Vector<T, 2>& x, const Context<T>& c) const {
    return {x[1], -c[0] * sin(x[0])};
  }
  template <class T>
  Matrix<T, 2, 1> dispersion(const Vector<T, 2>& /*x*/, const Context<T>& c) const {
    return {0.0, c[1]};
  }
  auto observation(const auto& x, const auto& /*c*/) const { return Normal(sin(x[0]), 0.1); }
};

constexpr double kPriorSd = 0.7;
using Pair = std::array<double, 2>;

/// One sampler's answers over the seeds.
struct Record {
  std::vector<Pair> means;
  double likelihoods = 0;
  paper::Stopwatch watch;

  Pair centre() const {
    Pair sum{};
    for (const Pair& own : means)
      sum = {sum[0] + own[0] / double(means.size()), sum[1] + own[1] / double(means.size())};
    return sum;
  }

  /// Of all its answers together: each is worth 1 / the mean of (error / sd)².
  double effective(const Pair& sds) const {
    const auto count = static_cast<double>(means.size());
    double sum = 0;
    for (const Pair& own : means) {
      for (const int j : {0, 1}) sum += square((own[j] - centre()[j]) / sds[j]) / (2 * (count - 1));
    }
    return count / sum;
  }
};

/// A random walk in the priors' coordinates, with the posterior's own covariance, and from its
/// mean. None of that tuning is timed.
template <class M>
class ParticleChain {
 public:
  ParticleChain(const Data& data, const Posterior& known) : series_(data) {
    const auto count = static_cast<double>(known.log_likelihoods.size());
    const auto drawn = [&](std::size_t k, int j) { return coordinate(j, known.draws[2 * k + j]); };
    std::array<double, 3> covariance{};
    for (std::size_t k = 0; k < known.log_likelihoods.size(); ++k)
      start_ = {start_[0] + drawn(k, 0) / count, start_[1] + drawn(k, 1) / count};
    for (std::size_t k = 0; k < known.log_likelihoods.size(); ++k) {
      for (const int n : {0, 1, 2})
        covariance[n] += (drawn(k, n / 2) - start_[n / 2]) *
                         (drawn(k, (n + 1) / 2) - start_[(n + 1) / 2]) / count;
    }
    root_ = {std::sqrt(covariance[0]), covariance[1] / std::sqrt(covariance[0]),
             std::sqrt(covariance[2] - square(covariance[1]) / covariance[0])};
    while (noise() > 1) particles += 8 * (1 + particles / 32);
  }

  Pair run(int steps) {
    constexpr double kStride = 2.38 / std::numbers::sqrt2;
    std::normal_distribution<double> normal;
    Pair at = start_;
    Pair mean{};
    double height = log_posterior(at);
    for (int step = 0; step < steps; ++step) {
      const Pair z{kStride * normal(random_), kStride * normal(random_)};
      const Pair next{at[0] + root_[0] * z[0], at[1] + root_[1] * z[0] + root_[2] * z[1]};
      if (const double own = log_posterior(next);
          own - height > std::log(std::generate_canonical<double, 53>(random_)))
        std::tie(at, height) = std::pair{next, own};
      for (const int j : {0, 1}) mean[j] += value(j, at[j]) / steps;
    }
    return mean;
  }

  int particles = 16;

 private:
  static bool is_positive(int j) { return M::kParameters[j].lower == 0; }
  static double coordinate(int j, double x) { return is_positive(j) ? std::log(x) : x; }
  static double value(int j, double u) { return is_positive(j) ? std::exp(u) : u; }

  double log_posterior(const Pair& at) {
    const reference::Estimates found =
        rivals::particle_filter(M{}, {value(0, at[0]), value(1, at[1])}, series_,
                                {.particles = particles,
                                 .seed = random_(),
                                 .substeps = M::kSubsteps,
                                 .resampling = rivals::Resampling::kWhenNeeded,
                                 .is_additive = true,
                                 .reuses_draws = true});
    double sum = found.failed_at ? -kInfinity : found.log_likelihood();
    for (const int j : {0, 1})
      sum -= 0.5 * square((at[j] - coordinate(j, M::kParameters[j].value)) / kPriorSd);
    return sum;
  }

  /// The log-likelihood's variance.
  double noise() {
    constexpr int kTries = 200;
    double sum = 0;
    for (int k = 0; k < kTries; ++k)
      sum += square(log_posterior(start_) - log_posterior(start_)) / (2 * kTries);
    return std::isnan(sum) ? kInfinity : sum;
  }

  reference::Series series_;
  Pair start_{};
  std::array<double, 3> root_{};
  std::mt19937_64 random_{1};
};

template <class M>
void compete() {
  constexpr int kChains = 24;
  constexpr int kChainSteps = 1500;
  const Model model = make_model(M{});
  const Data data = simulate(model, {.seed = 1, .execution = {Backend::kCpu}}).data;
  SampleOptions options{.filter = {.execution = {Backend::kCpu, 1}}};
  for (const Parameter& own : M::kParameters) {
    const bool is_positive = own.lower == 0;
    options.priors[std::string(own.name)] =
        (is_positive ? "LogNormal(" : "Normal(") +
        std::to_string(is_positive ? std::log(own.value) : own.value) + ", " +
        std::to_string(square(kPriorSd)) + ")";
  }
  Record ours;
  Posterior last;
  for (options.seed = 0; options.seed < M::kSeeds; ++options.seed) {
    last = ours.watch.time([&] { return sample(model, data, {}, options).posteriors[0]; });
    ours.means.push_back({last.summaries[0].mean, last.summaries[1].mean});
    ours.likelihoods += static_cast<double>(last.evaluations);
    if (!last.trusted)
      std::fprintf(stderr, "%s cannot be trusted: %s\n", M::kName, last.cause.c_str());
  }
  Record theirs;
  ParticleChain<M> chain(data, last);
  for (int k = 0; k < kChains; ++k)
    theirs.means.push_back(theirs.watch.time([&] { return chain.run(kChainSteps); }));

  const Pair sds{last.summaries[0].sd, last.summaries[1].sd};
  const double rate = ours.effective(sds) / ours.watch.cpu_seconds;
  const double rival = theirs.effective(sds) / theirs.watch.cpu_seconds;
  std::printf("%-11s %8.2f %9.0f %9.2f %9.0f %9.0f %9d %9.0f %7.1f %7.3f\n", M::kName,
              ours.watch.cpu_seconds / M::kSeeds, ours.likelihoods / M::kSeeds,
              ours.likelihoods / ours.effective(sds), rate,
              last.effective_size * M::kSeeds / ours.watch.cpu_seconds, chain.particles, rival,
              rate / rival,
              std::max(std::abs(ours.centre()[0] - theirs.centre()[0]) / sds[0],
                       std::abs(ours.centre()[1] - theirs.centre()[1]) / sds[1]));
  std::fflush(stdout);
}

}  // namespace
}  // namespace momenta::posterior_bench

/// An argument names the only model to run.
int main(int argc, char** argv) {
  using namespace momenta::posterior_bench;  // NOLINT(google-build-using-namespace)
  std::puts(
      "                     likelihoods:        draws a second:     the chain:\n"
      "model        seconds    in all   a draw by spread   by Kish particles   draws/s   ratio "
      "gap, sd");
  const auto run = [&]<class... M>() {
    ((argc < 2 || std::string_view(argv[1]) == M::kName ? compete<M>() : void()), ...);
  };
  run.operator()<Level, Volatility, Ricker, Pendulum>();
}
