// Experiment 1: the errors of mean and variance on the Ornstein-Uhlenbeck model, where the Kalman
// filter is exact.
#include <algorithm>
#include <cmath>
#include <vector>

#include "bench/paper/error_report.hpp"
#include "bench/paper/experiment.hpp"
#include "bench/paper/stopwatch.hpp"
#include "bench/paper/variants.hpp"
#include "bench/rivals/rivals.hpp"
#include "momenta/filter.hpp"
#include "tests/reference/kalman_filter.hpp"

namespace momenta::paper {
namespace {

using models::OrnsteinUhlenbeck;
using reference::Series;

/// Runs by rows.
struct Track {
  std::vector<double> means, variances;
};

Track track_of(const Data& data, std::size_t runs, auto serial_filter) {
  Track track;
  for (std::size_t run = 0; run < runs; ++run) {
    const auto estimates = serial_filter(Series(data, run), run);
    for (std::size_t k = 0; k < estimates.rows(); ++k) {
      track.means.push_back(estimates.mean(k));
      track.variances.push_back(estimates.variance(k));
    }
  }
  return track;
}

std::vector<double> distances(std::vector<double> values, const std::vector<double>& exact) {
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = std::abs(values[i] - exact[i]);
  return values;
}

void convergence(const Experiment& experiment) {
  const Model& model = builtin_model(OrnsteinUhlenbeck::kName);
  const Data data = paths(model, experiment.count("runs")).data;
  const std::size_t particle_runs = std::min(data.runs(), experiment.count("particle"));
  const auto linear = reference::linear_model(OrnsteinUhlenbeck());
  const Track exact = track_of(data, data.runs(), [&](const Series& series, std::size_t /*run*/) {
    return reference::kalman_filter(linear, series);
  });

  const ModelInfo& info = model.info();
  ErrorReport of_mean(experiment, "convergence_mean", info.steps, info.dt, particle_runs);
  ErrorReport of_variance(experiment, "convergence_variance", info.steps, info.dt, particle_runs);
  const auto score = [&](std::string_view name, int order, auto make_track) {
    Stopwatch stopwatch;
    const Track track = stopwatch.time(make_track);
    of_mean.add(name, order, distances(track.means, exact.means), stopwatch.cpu_seconds);
    of_variance.add(name, order, distances(track.variances, exact.variances),
                    stopwatch.cpu_seconds);
  };

  for (const Variant& variant : variants()) {
    for (int order = kLowestOrder; order <= kHighestOrder; ++order) {
      score(variant.name, order, [&] {
        const FilterResult result = filter(model, data, {}, variant.at_order(order));
        return Track{result.means, result.covariances};
      });
    }
  }
  score("particle", 0, [&] {
    return track_of(data, particle_runs, [](const Series& series, std::size_t run) {
      return rivals::particle_filter(
          OrnsteinUhlenbeck(), {}, series,
          {.particles = 100'000, .seed = run, .proposal = rivals::Proposal::kOptimal});
    });
  });
}

}  // namespace
}  // namespace momenta::paper

int main(int argc, char** argv) {
  return momenta::paper::run_experiment(
      argc, argv,
      {{"runs", 400, 10'000, "runs of the moment filters"},
       {"particle", 8, 10'000, "how many of them the particle filter sees"}},
      momenta::paper::convergence);
}
