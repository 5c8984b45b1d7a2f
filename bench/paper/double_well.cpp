// Experiment 3: maximum likelihood on the double well, from (0.1, 0.1) towards the true (3, 3).
//
// The paper calls a fit divergent if the optimiser fails or an estimate exceeds 10. The first is a
// fault of the method and the second may be one of the data, so they are counted apart.
#include <algorithm>
#include <cmath>
#include <vector>

#include "bench/paper/experiment.hpp"
#include "bench/paper/sample.hpp"
#include "bench/paper/softplus_fit.hpp"
#include "bench/paper/stopwatch.hpp"
#include "bench/paper/table.hpp"
#include "bench/paper/variants.hpp"
#include "bench/rivals/rivals.hpp"
#include "momenta/builtin_models.hpp"
#include "momenta/fit.hpp"
#include "momenta/likelihood.hpp"

namespace momenta::paper {
namespace {

using models::DoubleWell;
using reference::Series;

constexpr int kOrder = 7;
constexpr double kStart = 0.1;
constexpr double kThreshold = 10;

// Steps of the differences. A particle filter's must be long enough to rise above its roughness.
constexpr double kSmoothStep = 1e-7;
constexpr double kContinuousStep = 1e-4;
constexpr double kRoughStep = 0.05;

bool above_threshold(const Outcome& outcome) {
  return std::max(outcome.estimate[0], outcome.estimate[1]) > kThreshold;
}

/// NaN if the fit is divergent.
double kept_estimate(const Outcome& outcome, std::size_t j) {
  return outcome.cause.empty() && !above_threshold(outcome) ? outcome.estimate[j] : kMissing;
}

class Report {
 public:
  explicit Report(const Experiment& experiment)
      : fits_(experiment.file("double_well_fits.csv"), "filter,run,theta1,theta2,kept,cause"),
        summary_(experiment.file("double_well.csv"),
                 "filter,runs,not_converged,above_10,of_them_also_defaults,wall_seconds,"
                 "cpu_seconds"),
        spread_(experiment.file("double_well_spread.csv"),
                "filter,parameter,kept,q025,q25,median,q75,q975,error,error_se,excess,excess_se") {}

  /// The first filter added is the yardstick, and must have the most runs.
  void add(std::string_view filter, auto fit_all) {
    Stopwatch stopwatch;
    const std::vector<Outcome> outcomes = stopwatch.time(fit_all);
    if (outcomes.empty()) return;
    if (yardstick_.empty()) yardstick_ = outcomes;
    int not_converged = 0, above = 0, both_above = 0;
    for (std::size_t run = 0; run < outcomes.size(); ++run) {
      const Outcome& outcome = outcomes[run];
      const bool large = outcome.cause.empty() && above_threshold(outcome);
      not_converged += !outcome.cause.empty();
      above += large;
      both_above += large && above_threshold(yardstick_[run]);
      fits_.row(filter, run, outcome.estimate[0], outcome.estimate[1],
                int{outcome.cause.empty() && !large}, outcome.cause);
    }
    summary_.row(filter, outcomes.size(), not_converged, above, both_above, stopwatch.wall_seconds,
                 stopwatch.cpu_seconds);
    for (std::size_t j = 0; j < DoubleWell::kParameters.size(); ++j) spread(filter, outcomes, j);
  }

 private:
  /// The excess is over the yardstick's absolute error, on the runs that both kept.
  void spread(std::string_view filter, const std::vector<Outcome>& outcomes, std::size_t j) {
    const Parameter& truth = DoubleWell::kParameters[j];
    Sample estimates, error, excess;
    for (std::size_t run = 0; run < outcomes.size(); ++run) {
      const double estimate = kept_estimate(outcomes[run], j);
      const double miss = std::abs(estimate - truth.value);
      estimates.add(estimate);
      error.add(miss);
      excess.add(miss - std::abs(kept_estimate(yardstick_[run], j) - truth.value));
    }
    spread_.row(filter, truth.name, estimates.size(), estimates.quantile(0.025),
                estimates.quantile(0.25), estimates.quantile(0.5), estimates.quantile(0.75),
                estimates.quantile(0.975), error.mean(), error.standard_error(), excess.mean(),
                excess.standard_error());
  }

  std::vector<Outcome> yardstick_;
  Table fits_, summary_, spread_;
};

std::vector<Outcome> library_fit(const Model& model, const Data& data) {
  const FitResult result =
      fit(model, data, {kStart, kStart}, {.filter = defaults().at_order(kOrder)});
  std::vector<Outcome> outcomes;
  for (const Fit& one : result.fits) {
    outcomes.push_back({{one.estimates[0].value, one.estimates[1].value}, one.cause});
  }
  return outcomes;
}

/// The moment filter's likelihood, with its gradient by dual numbers.
Oracle moment_oracle(const Model& model, const Data& data, const FilterOptions& options) {
  return [&model, &data, options](std::vector<Query>& queries) {
    Data batch;
    Parameters points;
    for (const Query& query : queries) {
      const auto rows = [&](const std::vector<double>& column) {
        return std::vector(column.begin() + data.offsets[query.run],
                           column.begin() + data.offsets[query.run + 1]);
      };
      batch.add_run(rows(data.times), rows(data.observations));
      points.insert(points.end(), query.at.begin(), query.at.end());
    }
    const Likelihoods answers = likelihood(model, batch, points, options, {"theta1", "theta2"});
    for (std::size_t i = 0; i < queries.size(); ++i) {
      queries[i].value = answers.runs[i].log_likelihood;
      queries[i].gradient = {answers.gradients[2 * i], answers.gradients[2 * i + 1]};
    }
  };
}

Oracle gaussian_oracle(const Data& data, auto gaussian_filter) {
  return by_differences(
      [&data, gaussian_filter](std::size_t run, const Parameters& at) {
        return gaussian_filter(DoubleWell(), at, Series(data, run), {}).log_likelihood();
      },
      kSmoothStep);
}

/// A run keeps its seed, so all its evaluations share their random numbers.
Oracle particle_oracle(const Data& data, int particles, rivals::Resampling resampling) {
  return by_differences(
      [&data, particles, resampling](std::size_t run, const Parameters& at) {
        const rivals::ParticleOptions options{
            .particles = particles, .seed = run, .resampling = resampling};
        return rivals::particle_filter(DoubleWell(), at, Series(data, run), options)
            .log_likelihood();
      },
      resampling == rivals::Resampling::kContinuous ? kContinuousStep : kRoughStep);
}

/// Why the paper's column is not fitted with the TME-3 of its text.
void count_losses_at_truth(const Experiment& experiment, const Model& model, const Data& data) {
  Table table(experiment.file("double_well_lost.csv"), "filter,runs,lost_at_true_parameters");
  const auto count = [&](std::string_view name, const Variant& variant) {
    const auto runs = likelihood(model, data, {}, variant.at_order(kOrder)).runs;
    std::size_t lost = 0;
    for (const RunSummary& run : runs) lost += !run.ok();
    table.row(name, runs.size(), lost);
  };
  count("paper with TME-3", algorithm_2());
  count("paper with gaussian-2", algorithm_2(Prediction::kGaussian, 2));
  count("defaults", defaults());
}

void double_well(const Experiment& experiment) {
  const Model& model = builtin_model(DoubleWell::kName);
  const Data data = paths(model, experiment.count("runs")).data;
  count_losses_at_truth(experiment, model, data);

  Report report(experiment);
  report.add("defaults", [&] { return library_fit(model, data); });
  const auto add = [&](std::string_view filter, std::string_view count, const Oracle& oracle) {
    const std::size_t runs = std::min(data.runs(), experiment.count(count));
    report.add(filter, [&] { return softplus_fit(runs, {kStart, kStart}, oracle); });
  };
  const int particles = static_cast<int>(experiment.count("particles"));
  add("paper", "paper",
      moment_oracle(model, data, algorithm_2(Prediction::kGaussian, 2).at_order(kOrder)));
  add("gauss-hermite", "gaussian", gaussian_oracle(data, rivals::gauss_hermite_filter<DoubleWell>));
  add("ekf", "gaussian", gaussian_oracle(data, rivals::extended_kalman_filter<DoubleWell>));
  add("particle", "particle", particle_oracle(data, particles, rivals::Resampling::kStratified));
  add("continuous", "particle", particle_oracle(data, particles, rivals::Resampling::kContinuous));
}

}  // namespace
}  // namespace momenta::paper

int main(int argc, char** argv) {
  return momenta::paper::run_experiment(
      argc, argv,
      {{"runs", 32, 1000, "runs, all fitted by the defaults"},
       {"paper", 32, 1000, "how many of them the paper's algorithm fits"},
       {"gaussian", 32, 1000, "how many the Gauss-Hermite and extended Kalman filters fit"},
       {"particle", 4, 1000, "how many the two particle filters fit"},
       {"particles", 256, 10'000, "particles in each"}},
      momenta::paper::double_well);
}
