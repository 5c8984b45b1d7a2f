// The library beside the baseline and the reference, in one run.
//
// Each benchmark reports microseconds for one run and step. A filter that loses runs is charged
// only for the rows that it reached. The ratios between benchmarks are printed at the end.
#include <benchmark/benchmark.h>

#include <algorithm>
#include <functional>
#include <string>

#include "bench/baseline/baseline.hpp"
#include "bench/baseline/plain_kalman.hpp"
#include "bench/peak.hpp"
#include "bench/ratios.hpp"
#include "momenta/builtin_models.hpp"
#include "momenta/momenta.hpp"
#include "tests/reference/moment_filter.hpp"
#include "tests/reference/random_linear.hpp"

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

/// Dense random models with two sensors. Both filters store every row's mean and covariance.
void against_a_plain_kalman_filter(Ratios& ratios) {
  for (const int states : {4, 16}) {
    const reference::RandomLinear linear(states, states, 2, /*discrete=*/true, 1,
                                         /*has_input=*/false);
    for (const std::size_t runs : {1, 64}) {
      const std::string stem =
          "kalman/" + std::to_string(states) + " states/runs=" + std::to_string(runs);
      const Data data =
          simulate(linear.model, {.runs = runs, .steps = runs == 1 ? 2000U : 100U}).data;
      add(stem + "/plain", [=] {
        std::vector<reference::Estimates> all;
        for (std::size_t run = 0; run < runs; ++run)
          all.push_back(baseline::plain_kalman(linear.matrices, reference::Series(data, run)));
        return static_cast<double>(data.times.size());
      });
      add(stem + "/ours", [=] {
        return static_cast<double>(
            filter(linear.model, data, {}, {.execution = kOneThread}).log_likelihoods.size());
      });
      ratios.add(stem + "/ours", stem + "/plain");
    }
  }
}

/// With error control, as users get it.
void add_default(const std::string& name, const char* model, const std::vector<Data>& batches,
                 const std::vector<Parameters>& parameters = {{}}) {
  add(name, [=] {
    double rows = 0;
    for (std::size_t k = 0; k < batches.size(); ++k)
      rows += static_cast<double>(
          filter(builtin_model(model), batches[k], parameters[k], {.execution = kOneThread})
              .log_likelihoods.size());
    return rows;
  });
}

void error_control(Ratios& ratios) {
  for (const auto& [model, runs] : {std::pair{"double-well", 256}, {"prey-predator", 8}}) {
    const std::string stem = std::string("control/") + model;
    const Data data = paths(model, runs);
    add_default(stem + "/on", model, {data});
    add_filter(stem + "/off", model, data, {});
    ratios.add(stem + "/on", stem + "/off");
  }

  // A pendulum that swings gently needs one piece, and one that may go over the top many.
  std::vector<Data> batches(3);
  std::vector<Parameters> sets(3);
  for (std::size_t run = 0; run < 32; ++run) {
    const bool hard = run % 8 == 0;
    const Parameters own{9.81, hard ? 1 : 0.01, 0.1, hard ? 0.5 : 0.001};
    const Data one =
        simulate(builtin_model("pendulum"), {.first_run = run, .execution = kOneThread}, own).data;
    for (const int k : {hard ? 1 : 0, 2}) {
      batches[k].add_run(one.times, one.observations);
      sets[k].insert(sets[k].end(), own.begin(), own.end());
    }
  }
  add_default("control/one in eight hard/together", "pendulum", {batches[2]}, {sets[2]});
  add_default("control/one in eight hard/apart", "pendulum", {batches[0], batches[1]}, sets);
  ratios.add("control/one in eight hard/together", "control/one in eight hard/apart");
}

void one_series(Ratios& ratios) {
  const Model& model = builtin_model("stochastic-volatility");
  const Data data = paths("stochastic-volatility", 1, 5000);
  add_default("one series/filter", "stochastic-volatility", {data});
  add("one series/with three quantiles", [=] {
    for (const Distribution& law :
         filter(model, data, {}, {.execution = kOneThread}, {.distributions = true})
             .distributions) {
      const Marginal marginal = law.marginal();
      for (const double probability : {0.05, 0.5, 0.95})
        benchmark::DoNotOptimize(marginal.quantile(probability));
    }
    return static_cast<double>(data.times.size());
  });
  ratios.add("one series/with three quantiles", "one series/filter");
  for (const int threads : {1, 2}) {
    add("one series/fit/threads=" + std::to_string(threads), [=] {
      fit(model, data, {}, {.filter = {.execution = {Backend::kCpu, threads}}});
      return static_cast<double>(data.times.size());
    });
  }
  ratios.add("one series/fit/threads=1", "one series/fit/threads=2");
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

/// Of one series, with error control. The parameters go to the dynamics and the sensor in turn.
void mesh_gradients(Ratios& ratios) {
  const std::string head =
      "param a = 1\nparam b = 1\nparam c = 1\nparam d = 1\n"
      "param e = 0.1\nparam f = 0.1\nparam g = 0.1\nparam h = 0.1\n"
      "state x ~ Normal(0, 1)\nobserve y ~ Normal(b * x + f + h * t / 100, d / 4)\n";
  for (const auto& [name, motion] :
       {std::pair{"chain", "dx = (a * x - x^3 + e + g * x^2) * dt + c * dW"},
        {"map", "next x ~ Normal(a * sin(x) + e + g * x, c)"}}) {
    const Model model = parse_model(head + motion);
    const Data data = simulate(model, {.runs = 1, .steps = 100}).data;
    const std::string stem = std::string("gradient/mesh/") + name + "/p=";
    for (const int count : {0, 2, 8}) {
      std::vector<std::string> by(count);
      for (int j = 0; j < count; ++j) by[j] = model.info().parameters[j].name;
      add(stem + std::to_string(count), [=] {
        likelihood(model, data, {}, {.execution = kOneThread, .method = Method::kMesh}, by);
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
  add_pair("stochastic-volatility", 1, 100'000);
  add_pair("stochastic-volatility", 1, 1'000'000);
  add_pair("ou", 64, 100);
  add_pair("constant-velocity", 64, 100);
  add_pair("double-well", 64, 100);
  add_pair("prey-predator", 8, 200);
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

}  // namespace
}  // namespace momenta::bench

int main(int argc, char** argv) {
  using namespace momenta::bench;  // NOLINT(google-build-using-namespace)
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  Ratios ratios;
  against_the_baseline(ratios);
  against_a_plain_kalman_filter(ratios);
  error_control(ratios);
  one_series(ratios);
  scaling(ratios);
  gradients(ratios);
  mesh_gradients(ratios);
  smoothing(ratios);
  cost_against_order();
  add("peak/million flops", [] { return fused_multiply_adds() / 1e6; });
  benchmark::RunSpecifiedBenchmarks(&ratios);
}
