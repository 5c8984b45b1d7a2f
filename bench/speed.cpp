// The library beside the baseline, the reference and a particle filter, in one run.
//
// Each benchmark reports microseconds for one run and step. A filter that loses runs is charged
// only for the rows that it reached. The ratios between benchmarks are printed at the end.
#include <benchmark/benchmark.h>

#include <algorithm>
#include <functional>
#include <string>

#include "bench/baseline/baseline.hpp"
#include "bench/peak.hpp"
#include "bench/ratios.hpp"
#include "bench/rivals/rivals.hpp"
#include "momenta/builtin_models.hpp"
#include "momenta/momenta.hpp"
#include "tests/reference/grid_filter.hpp"
#include "tests/reference/moment_filter.hpp"

namespace momenta::bench {
namespace {

constexpr Execution kOneThread{.backend = Backend::kCpu, .threads = 1};

/// `work` returns the rows that it did.
void add(const std::string& name, const std::function<double()>& work) {
  benchmark::RegisterBenchmark(name.c_str(),
                               [=](benchmark::State& state) {
                                 double rows = 0;
                                 for ([[maybe_unused]] auto iteration : state) rows += work();
                                 state.counters[kRowsCounter] =
                                     rows / static_cast<double>(state.iterations());
                               })
      ->UseRealTime()
      ->MinTime(0.2);
}

Data paths(const char* model, std::size_t runs, std::size_t steps = 0) {
  return simulate(builtin_model(model),
                  {.runs = runs, .steps = steps, .execution = {Backend::kCpu}})
      .data;
}

double rows_reached(const reference::Estimates& run) {
  return static_cast<double>(run.failed_at.value_or(run.rows()));
}

/// One set of moments, with no estimate of the error.
void add_filter(const std::string& name, const char* model, const Data& data, FilterOptions options,
                const Execution& execution = kOneThread) {
  options.execution = execution;
  options.tolerance = kNoTolerance;
  add(name, [=] {
    const FilterResult result = filter(builtin_model(model), data, {}, options);
    return static_cast<double>(std::count_if(result.log_likelihoods.begin(),
                                             result.log_likelihoods.end(),
                                             [](double x) { return !std::isnan(x); }));
  });
}

void add_baseline(const std::string& name, baseline::Problem problem, const Data& data) {
  add(name, [=] {
    double rows = 0;
    for (const auto& run : baseline::filter(problem, data)) rows += rows_reached(run);
    return rows;
  });
}

void against_the_baseline(Ratios& ratios) {
  using baseline::Problem;
  const auto compare = [&](const char* model, int order, Problem problem, const Data& data,
                           const std::vector<Update>& updates) {
    const std::string stem = model + ("/N=" + std::to_string(order));
    add_baseline(stem + "/baseline", problem, data);
    for (const Update update : updates) {
      const std::string name = stem + (update == Update::kNodes ? "/nodes" : "/defaults");
      add_filter(name, model, data, {.order = order, .update = update});
      ratios.add(stem + "/baseline", name);
    }
  };
  compare("double-well", 7, Problem::kDoubleWell7, paths("double-well", 32),
          {Update::kNodes, Update::kAuto});
  compare("prey-predator", 5, Problem::kPreyPredator5, paths("prey-predator", 8, 1000),
          {Update::kNodes, Update::kAuto});
  compare("prey-predator", 7, Problem::kPreyPredator7, paths("prey-predator", 8, 300),
          {Update::kNodes});
  compare("lorenz", 3, Problem::kLorenz3, paths("lorenz", 16), {Update::kNodes});

  const Data one = paths("double-well", 1);
  add_filter("double-well/N=7/nodes/one run", "double-well", one,
             {.order = 7, .update = Update::kNodes});
  ratios.add("double-well/N=7/baseline", "double-well/N=7/nodes/one run");
  add("double-well/N=7/reference", [=] {
    return rows_reached(
        reference::moment_filter(models::DoubleWell{}, {}, reference::Series(one), {.order = 7}));
  });
  ratios.add("double-well/N=7/reference", "double-well/N=7/nodes");
}

/// The cheapest order with a mean error of 1e-3 posterior sd, beside as many particles as that
/// error needs: their error, measured with 20,000, falls as the root of their number.
template <class M>
void against_particles(Ratios& ratios, const reference::Grid& grid) {
  constexpr double kGoal = 1e-3;
  constexpr int kParticles = 20'000;
  constexpr std::size_t kRuns = 8;
  const Data data = paths(M::kName, kRuns, 200);
  reference::GridFilter exact_filter(reference::System(M{}, {}), grid);
  std::vector<reference::Estimates> exact;
  for (std::size_t run = 0; run < kRuns; ++run)
    exact.push_back(exact_filter.filter(reference::Series(data, run)));
  const auto error = [&](const std::vector<double>& means) {
    double sum = 0;
    for (std::size_t at = 0; at < means.size(); ++at) {
      const reference::Estimates& truth = exact[at / exact[0].rows()];
      sum += std::abs(means[at] - truth.mean(at % truth.rows())) /
             std::sqrt(truth.variance(at % truth.rows()));
    }
    return sum / static_cast<double>(means.size());
  };
  const auto particles = [=](std::size_t run) {
    return rivals::particle_filter(M{}, {}, reference::Series(data, run),
                                   {.particles = kParticles, .seed = run});
  };
  std::vector<double> particle_means;
  for (std::size_t run = 0; run < kRuns / 2; ++run)
    std::ranges::copy(particles(run).means, std::back_inserter(particle_means));
  int order = 2;
  while (order < max_order(1) &&
         !(error(filter(builtin_model(M::kName), data, {},
                        {.order = order, .execution = kOneThread, .tolerance = kNoTolerance})
                     .means) < kGoal))
    ++order;

  const std::string ours = std::string(M::kName) + "/error 1e-3/N=" + std::to_string(order);
  const std::string theirs = std::string(M::kName) + "/20000 particles";
  add_filter(ours, M::kName, data, {.order = order});
  add(theirs, [=] { return rows_reached(particles(0)); });
  ratios.add(theirs, ours, square(error(particle_means) / kGoal));
}

void scaling(Ratios& ratios) {
  const Model& model = builtin_model("double-well");
  const Data many = paths("double-well", 1024, 100);
  add_filter("threads/1", "double-well", many, {.order = 7});
  add_filter("threads/2", "double-well", many, {.order = 7}, {Backend::kCpu, 2});
  ratios.add("threads/1", "threads/2");

  const auto add_study = [&](const std::string& name, std::size_t runs, std::size_t steps,
                             Update update) {
    add(name, [=] {
      return static_cast<double>(steps * study(model, {.runs = runs,
                                                       .steps = steps,
                                                       .filter = {.order = 7,
                                                                  .update = update,
                                                                  .execution = kOneThread,
                                                                  .tolerance = kNoTolerance}})
                                             .runs);
    });
  };
  add_study("study/defaults", 32, 1000, Update::kAuto);
  add_study("study/nodes", 32, 1000, Update::kNodes);
  add_study("study/10x runs", 320, 1000, Update::kNodes);
  add_study("study/10x steps", 32, 10000, Update::kNodes);
  ratios.add("study/defaults", "double-well/N=7/defaults");
  ratios.add("study/nodes", "double-well/N=7/nodes");
  ratios.add("study/10x runs", "study/nodes", 10);
  ratios.add("study/10x steps", "study/nodes", 10);
}

void gradients(Ratios& ratios) {
  for (const auto& [name, counts] :
       {std::pair{"double-well", std::vector{0, 1, 2}}, {"count-regression", {0, 1, 2, 3, 4, 8}}}) {
    const Model& model = builtin_model(name);
    const Data data = paths(name, 16, 500);
    const std::string stem = std::string("gradient/") + name + "/p=";
    for (const int count : counts) {
      std::vector<std::string> by(count);
      for (int j = 0; j < count; ++j) by[j] = model.info().parameters[j].name;
      add(stem + std::to_string(count), [=] {
        likelihood(model, data, {}, {.execution = kOneThread, .tolerance = kNoTolerance}, by);
        return static_cast<double>(data.times.size());
      });
      if (count > 0) ratios.add(stem + std::to_string(count), stem + "0");
    }
  }
}

/// With error control, as users get them.
void smoothing(Ratios& ratios) {
  const auto add_pair = [&](const char* name, std::size_t runs, std::size_t steps) {
    const std::string stem = std::string("smooth/") + name + "/" + std::to_string(steps) + " rows/";
    for (const auto& [label, call] : {std::pair{"filter", &filter}, {"smooth", &smooth}}) {
      add(stem + label, [=, work = call, data = paths(name, runs, steps)] {
        return static_cast<double>(
            work(builtin_model(name), data, {}, {.execution = kOneThread}, {})
                .log_likelihoods.size());
      });
    }
    ratios.add(stem + "smooth", stem + "filter");
  };
  add_pair("ou", 1, 100'000);
  add_pair("ou", 1, 1'000'000);
  add_pair("constant-velocity", 64, 100);
  add_pair("stochastic-volatility", 64, 100);
  add_pair("pendulum", 4, 100);
}

void cost_against_order() {
  for (const auto& [model, orders] : {std::pair{"double-well", std::vector{3, 5, 10, 15}},
                                      {"prey-predator", {3, 9}},
                                      {"pendulum", {3, 5, 7}},
                                      {"lorenz", {2, 3, 4}}}) {
    const Data data = paths(model, 8, builtin_model(model).info().states == 1 ? 1000 : 50);
    for (const int order : orders)
      add_filter(std::string("order/") + model + "/N=" + std::to_string(order), model, data,
                 {.order = order});
  }
}

void devices(Ratios& ratios) {
  if (device_count() == 0) return ratios.skip("device/*: there is no GPU");
  for (const auto& [model, order] : {std::pair{"double-well", 5},
                                     {"double-well", 10},
                                     {"prey-predator", 3},
                                     {"prey-predator", 5},
                                     {"lorenz", 3}}) {
    for (const std::size_t runs : {16, 1024, 16384}) {
      const Data data = paths(model, runs, 20);
      const std::string stem = std::string("device/") + model + "/N=" + std::to_string(order) +
                               "/runs=" + std::to_string(runs);
      add_filter(stem + "/cpu", model, data, {.order = order}, {Backend::kCpu});
      for (const bool fused : {false, true}) {
        if (fused && builtin_model(model).info().states > 1) continue;
        const std::string name = stem + (fused ? "/fused" : "/cusolver");
        add_filter(name, model, data, {.order = order},
                   {.backend = Backend::kCuda, .fused = fused});
        ratios.add(stem + "/cpu", name);
      }
    }
  }
}

}  // namespace
}  // namespace momenta::bench

int main(int argc, char** argv) {
  using namespace momenta::bench;  // NOLINT(google-build-using-namespace)
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  Ratios ratios;
  against_the_baseline(ratios);
  against_particles<momenta::models::DoubleWell>(ratios, {-4, 4, 500});
  against_particles<momenta::models::StochasticVolatility>(ratios, {-7, 7, 500});
  scaling(ratios);
  gradients(ratios);
  smoothing(ratios);
  cost_against_order();
  devices(ratios);
  add("peak/million flops", [] { return fused_multiply_adds() / 1e6; });
  benchmark::RunSpecifiedBenchmarks(&ratios);
}
