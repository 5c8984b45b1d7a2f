// Experiment 2: the largest error of the characteristic function on [-2, 2], against a grid filter.
// As φ(-z) is the conjugate of φ(z), positive frequencies suffice.
#include <algorithm>
#include <cmath>
#include <complex>
#include <span>
#include <vector>

#include "bench/paper/error_report.hpp"
#include "bench/paper/experiment.hpp"
#include "bench/paper/stopwatch.hpp"
#include "bench/paper/variants.hpp"
#include "bench/rivals/rivals.hpp"
#include "momenta/builtin_models.hpp"
#include "momenta/filter.hpp"
#include "tests/reference/grid_filter.hpp"

namespace momenta::paper {
namespace {

using models::BenesBernoulli;
using reference::Estimates;
using reference::Series;

/// Which values of φ are taken: at z = spacing, 2 spacing, ..., on every `stride`th row.
struct Probe {
  int frequencies;
  double spacing;
  std::size_t stride;

  bool takes(std::size_t row) const { return (row + 1) % stride == 0; }
  double frequency(int j) const { return (j + 1) * spacing; }
};

constexpr Probe kScored{8, 0.25, 10};
constexpr Probe kShown{90, 0.1, 80};  // t = 0.8 alone, up to z = 9.
constexpr double kReach = 9;          // Of the grid: |X(1)| stays over 7 deviations short of it.

/// The values of φ that a probe takes, by run, row and frequency.
class Spectra {
 public:
  explicit Spectra(const Probe& probe) : probe_(probe) {}

  std::complex<double> operator[](std::size_t index) const { return values_[index]; }

  void add(std::size_t row, auto characteristic_function) {
    if (!probe_.takes(row)) return;
    for (int j = 0; j < probe_.frequencies; ++j) {
      values_.push_back(characteristic_function(probe_.frequency(j)));
    }
  }

  /// Σ w exp(i z x) / Σ w, with one sine for all the frequencies.
  void add(std::size_t row, std::span<const double> points, std::span<const double> weights) {
    if (!probe_.takes(row)) return;
    std::vector<std::complex<double>> sums(probe_.frequencies);
    double mass = 0;
    for (std::size_t q = 0; q < points.size(); ++q) {
      const std::complex<double> turn = std::polar(1.0, probe_.spacing * points[q]);
      std::complex<double> term = weights[q];
      for (auto& sum : sums) sum += term *= turn;
      mass += weights[q];
    }
    for (const auto& sum : sums) values_.push_back(sum / mass);
  }

  /// Keeps later runs in their places after one that stopped early.
  void end_run(const Estimates& estimates) {
    for (std::size_t k = estimates.failed_at.value_or(estimates.rows()); k < estimates.rows();
         ++k) {
      add_lost(k);
    }
  }
  void add_lost(std::size_t row) {
    add(row, [](double /*z*/) { return kMissing; });
  }

  /// max_z |φ - exact|, by run and row.
  std::vector<double> errors(const Spectra& exact) const {
    std::vector<double> largest(values_.size() / probe_.frequencies);
    for (std::size_t i = 0; i < values_.size(); ++i) {
      const double error = std::abs(values_[i] - exact[i]);
      double& row = largest[i / probe_.frequencies];
      if (!(error <= row)) row = error;
    }
    return largest;
  }

 private:
  Probe probe_;
  std::vector<std::complex<double>> values_;
};

Spectra grid_spectra(const Probe& probe, const Data& data, std::size_t runs, int points) {
  const reference::Grid grid{-kReach, kReach, points};
  std::vector<double> positions(points);
  for (int i = 0; i < points; ++i) positions[i] = grid[i];
  reference::GridFilter exact(reference::System(BenesBernoulli(), {}), grid);
  Spectra spectra(probe);
  for (std::size_t run = 0; run < runs; ++run) {
    spectra.end_run(exact.filter(Series(data, run), [&](std::size_t row, auto density) {
      spectra.add(row, positions, density);
    }));
  }
  return spectra;
}

/// The paper's φ is that of the quadrature rule. The library's own is that of a Gaussian mixture
/// with the same moments.
Spectra moment_spectra(const Probe& probe, const Model& model, const Data& data,
                       const FilterOptions& options) {
  const auto laws = filter(model, data, {}, options, {.distributions = true}).distributions;
  Spectra spectra(probe);
  for (std::size_t i = 0; i < laws.size(); ++i) {
    const std::size_t row = i % BenesBernoulli::kSteps;
    if (!probe.takes(row)) continue;
    if (laws[i].empty()) {
      spectra.add_lost(row);
    } else if (options.update == Update::kNodes) {
      const Rule rule = laws[i].rule();
      spectra.add(row, rule.nodes, rule.weights);
    } else {
      spectra.add(row, [&](double z) { return laws[i].characteristic_function({z}); });
    }
  }
  return spectra;
}

Estimates gauss_hermite(const Data& data, std::size_t run) {
  return rivals::gauss_hermite_filter(BenesBernoulli(), {}, Series(data, run));
}

Spectra gauss_hermite_spectra(const Probe& probe, const Data& data, Stopwatch& stopwatch) {
  Spectra spectra(probe);
  for (std::size_t run = 0; run < data.runs(); ++run) {
    const Estimates law = stopwatch.time([&] { return gauss_hermite(data, run); });
    for (std::size_t k = 0; k < law.rows(); ++k) {
      spectra.add(k, [&](double z) {
        return std::exp(std::complex(-law.variance(k) * z * z / 2, law.mean(k) * z));
      });
    }
  }
  return spectra;
}

Spectra particle_spectra(const Probe& probe, const Data& data, std::size_t runs,
                         Stopwatch& stopwatch) {
  Spectra spectra(probe);
  Stopwatch scoring;
  const auto on_row = [&](std::size_t row, const rivals::Particles& particles) {
    scoring.time([&] {
      spectra.add(row, particles.positions[0], particles.weights);
      return row;
    });
  };
  for (std::size_t run = 0; run < runs; ++run) {
    spectra.end_run(stopwatch.time([&] {
      return rivals::particle_filter(BenesBernoulli(), {}, Series(data, run),
                                     {.seed = run, .on_row = on_row});
    }));
  }
  stopwatch.cpu_seconds -= scoring.cpu_seconds;
  return spectra;
}

void score_filters(const Experiment& experiment, const Model& model, int points) {
  const Data data = paths(model, experiment.count("runs")).data;
  const std::size_t particle_runs = std::min(data.runs(), experiment.count("particle"));
  const Spectra exact = grid_spectra(kScored, data, data.runs(), points);
  ErrorReport report(experiment, "benes_bernoulli", BenesBernoulli::kSteps / kScored.stride,
                     BenesBernoulli::kDt * kScored.stride, particle_runs);

  for (const Variant& variant : variants()) {
    for (int order = kLowestOrder; order <= kHighestOrder; ++order) {
      const FilterOptions options = variant.at_order(order);
      Stopwatch stopwatch;  // Times a pass that stores means and variances, as the rivals do.
      stopwatch.time([&] { return filter(model, data, {}, options); });
      report.add(variant.name, order, moment_spectra(kScored, model, data, options).errors(exact),
                 stopwatch.cpu_seconds);
    }
  }
  Stopwatch gaussian_time, particle_time;
  const Spectra gaussian = gauss_hermite_spectra(kScored, data, gaussian_time);
  const Spectra particle = particle_spectra(kScored, data, particle_runs, particle_time);
  report.add("gauss-hermite", 0, gaussian.errors(exact), gaussian_time.cpu_seconds);
  report.add("particle", 0, particle.errors(exact), particle_time.cpu_seconds);

  // The truth's own error, from a grid four times as fine.
  const std::size_t checked = std::min(data.runs(), experiment.count("fine-grid"));
  report.add("fine-grid", 0, grid_spectra(kScored, data, checked, 4 * points).errors(exact),
             kMissing);
}

void show_spectra(const Experiment& experiment, const Model& model, const Data& run, int points) {
  Table table(experiment.file("benes_bernoulli_spectrum.csv"), "filter,z,real,imaginary,error");
  const Spectra exact = grid_spectra(kShown, run, 1, points);
  const auto write = [&](std::string_view name, const Spectra& phi) {
    for (int j = 0; j < kShown.frequencies; ++j) {
      table.row(name, kShown.frequency(j), phi[j].real(), phi[j].imag(),
                std::abs(phi[j] - exact[j]));
    }
  };
  Stopwatch unread;
  write("exact", exact);
  write("gauss-hermite", gauss_hermite_spectra(kShown, run, unread));
  write("particle", particle_spectra(kShown, run, 1, unread));
  for (const Variant& variant : variants()) {
    write(variant.name, moment_spectra(kShown, model, run, variant.at_order(kHighestOrder)));
  }
}

void show_densities(const Experiment& experiment, const Model& model, const Data& run, int points) {
  constexpr int kPlottedPoints = 250;
  const auto laws_of = [&](const Variant& variant) {
    return filter(model, run, {}, variant.at_order(kHighestOrder), {.distributions = true})
        .distributions;
  };
  const auto paper_laws = laws_of(algorithm_2());
  const auto default_laws = laws_of(defaults());
  const auto density_of = [](const Distribution& law, double x) {
    return law.empty() ? kMissing : law.marginal().density(x);
  };
  const Estimates gaussian = gauss_hermite(run, 0);
  const reference::Grid grid{-kReach, kReach, points};
  Table table(experiment.file("benes_bernoulli_density.csv"),
              "time,x,exact,paper,defaults,gauss-hermite");
  reference::grid_filter(BenesBernoulli(), {}, Series(run), grid, [&](std::size_t k, auto exact) {
    if (!kScored.takes(k)) return;
    const Normal normal(gaussian.mean(k), gaussian.variance(k));
    for (int i = 0; i < points; i += std::max(1, points / kPlottedPoints)) {
      table.row(run.times[k], grid[i], exact[i], density_of(paper_laws[k], grid[i]),
                density_of(default_laws[k], grid[i]), std::exp(normal.log_density(grid[i])));
    }
  });
}

void benes_bernoulli(const Experiment& experiment) {
  const Model& model = builtin_model(BenesBernoulli::kName);
  const int points = static_cast<int>(experiment.count("grid"));
  reference::require(points >= 2, "--grid must be at least 2");
  score_filters(experiment, model, points);
  const Data run = paths(model, 1).data;
  show_spectra(experiment, model, run, points);
  show_densities(experiment, model, run, points);
}

}  // namespace
}  // namespace momenta::paper

int main(int argc, char** argv) {
  return momenta::paper::run_experiment(
      argc, argv,
      {{"runs", 64, 1000, "runs of the moment, Gauss-Hermite and grid filters"},
       {"particle", 32, 1000, "how many of them the particle filter sees"},
       {"grid", 500, 2000, "points of the grid filter"},
       {"fine-grid", 1, 1, "runs on which a finer grid checks it"}},
      momenta::paper::benes_bernoulli);
}
