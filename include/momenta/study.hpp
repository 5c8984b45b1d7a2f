// A Monte Carlo study: simulate, filter and score, in chunks, keeping no paths.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "momenta/model.hpp"
#include "momenta/options.hpp"
#include "momenta/summary.hpp"

namespace momenta {

struct StudyOptions {
  std::size_t runs = 1000;
  std::size_t steps = 0;  ///< This and the next three are as in SimulationOptions.
  double dt = 0;
  std::uint64_t seed = 0;
  std::vector<double> inputs{};
  FilterOptions filter{};  ///< Its t0 and its execution serve the simulation too, and no more.

  bool fit = false;                 ///< Also fit each run,
  std::vector<std::string> free{};  ///< in these parameters, or all of them,
  Parameters start{};               ///< from one set of values, or from the true ones.

  std::function<void(std::size_t runs_done)> progress{};

  bool smooth = false;  ///< Also smooth each run. One that the smoother fails or misses counts so.

  std::vector<double> times{};  ///< As in SimulationOptions.
};

/// The mean of a quantity over runs. NaN where there are too few.
struct Average {
  double mean = kMissing;
  double spread = kMissing;     ///< The standard deviation from run to run.
  double std_error = kMissing;  ///< Of the mean.
};

/// Over the fits that converged.
struct EstimatorStatistics {
  std::string parameter;
  Average error;               ///< Estimate less truth: its mean is the bias.
  double coverage = kMissing;  ///< Of estimate ± 1.96 standard errors, where there is one,
  std::size_t irregular = 0;   ///< and how many have none.
};

/// Apart from the times, the same whatever the threads, chunks or processes.
struct StudyResult {
  Backend backend = Backend::kAuto;  ///< The one that ran.
  std::size_t runs = 0;
  std::size_t steps = 0;
  std::size_t failed = 0;  ///< In the filter, or already in the simulation.
  std::map<Status, std::size_t> failures;

  // Over the runs that did not fail:
  std::size_t repaired = 0;  ///< Runs with a quadrature of lowered order,
  std::size_t coarse = 0;    ///< and with RunSummary's flag for a much lowered one.
  std::size_t sharp = 0;     ///< Runs with any of RunSummary's sharp rows,
  std::size_t tail = 0;      ///< and with any tail rows.
  Average abs_error;         ///< The 1-norm of state less mean, averaged over a run's steps.
  Average log_likelihood;

  std::size_t fits_failed = 0;
  std::size_t fits_rough = 0;
  std::vector<EstimatorStatistics> estimators;

  double simulation_seconds = 0;
  double filter_seconds = 0;
  double fit_seconds = 0;

  std::size_t inaccurate = 0;  ///< Runs that did not fail, but missed the tolerance.
  std::size_t split = 0;       ///< Runs that were filtered in pieces.

  Average smoothed_abs_error{};
  double smooth_seconds = 0;
};

StudyResult study(const Model& model, const StudyOptions& options,
                  const Parameters& parameters = {});

}  // namespace momenta
