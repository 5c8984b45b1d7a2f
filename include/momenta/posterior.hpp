// The posterior of the parameters, and the states averaged over it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "momenta/filter.hpp"
#include "momenta/fit.hpp"
#include "momenta/predictions.hpp"
#include "momenta/reports.hpp"

namespace momenta {

struct SampleOptions {
  std::vector<std::string> free{};  ///< Each needs a prior. None means all that have one.
  bool pooled = false;              ///< One posterior from all runs together.
  std::size_t draws = 4000;         ///< To return. It goes on until as many are effective.
  std::uint64_t seed = 0;
  double confidence = 0.95;
  int starts = 0;  ///< Of the search for modes; 0 means 8, and 4 more for each free parameter.
  Priors priors{};
  FilterOptions filter{};
};

/// From the weighted points behind the draws, which have less noise than those.
struct PosteriorSummary {
  double mean = kMissing;
  double sd = kMissing;
  double lower = kMissing;  ///< The ends of the central interval.
  double upper = kMissing;
};

struct Posterior {
  bool trusted = false;
  std::string cause;  ///< Why it is not.
  double log_evidence = kMissing;
  double effective_size = 0;
  std::vector<PosteriorSummary> summaries;  ///< In the order of SampleResult::names.

  /// Draws by names, of equal weight and in random order. There are none if the filter failed
  /// everywhere.
  std::vector<double> draws;
  std::vector<double> log_likelihoods;  ///< Of each draw. Most are interpolated from the others.

  int modes = 0;                           ///< The separate maxima that may have mass.
  std::size_t evaluations = 0;             ///< The points at which the filter ran.
  std::size_t failures = 0;                ///< The points drawn at which the filter failed,
  double lost_share = 0;                   ///< and the share of the posterior that may lie there.
  double pareto_shape = kMissing;          ///< Of the largest weights. It must be below 0.5.
  double log_likelihood_error = kMissing;  ///< Beyond what the tolerance allows the filter.
  bool unfinished = false;                 ///< The time limit cut it short.
};

/// Draws of some parameters.
struct ParameterDraws {
  std::vector<std::string> names;
  std::vector<std::vector<double>> values;  ///< For all runs, or for each: draws by names.
};

struct SampleResult {
  Backend backend = Backend::kAuto;  ///< The one that ran.
  std::vector<std::string> names;    ///< The free parameters, and then the model's reports of them.
  std::size_t free = 0;              ///< How many are parameters.
  std::vector<Posterior> posteriors;  ///< One for each run, or one in all if pooled.

  ParameterDraws parameter_draws() const;
};

/// Draws each run's posterior by adaptive importance sampling. `parameters` gives the values of
/// those that are held, and one start. The result depends on the seed, and not on the threads.
SampleResult sample(const Model& model, const DataView& data, const Parameters& parameters = {},
                    const SampleOptions& options = {});

struct AveragingOptions {
  std::vector<double> probabilities{};  ///< Of the quantiles.
  bool predictions = false;
  std::uint64_t seed = 0;
  FilterOptions filter{};
};

/// The states' means and covariances are exact for the draws. The rest comes from a sample of each
/// row's law, and is good to about 0.02 standard deviations.
struct AveragedResult {
  /// Its log-likelihoods are means over the draws. A run's summary is that of its worst draw, and
  /// the run fails if more than one draw in 200 does.
  FilterResult states;
  std::vector<std::size_t> failures;  ///< The draws of each run that failed, and are left out.
  std::vector<double> quantiles;      ///< Rows by states by probabilities.
  StateReports reports;
  Predictions predictions;
};

/// The laws of smooth(), and of predictions(), as mixtures over the draws. `parameters` gives the
/// others. Missing rows at a run's end then give a forecast with the parameters' uncertainty in it.
AveragedResult smooth_over(const Model& model, const DataView& data, const ParameterDraws& draws,
                           const Parameters& parameters = {}, const AveragingOptions& options = {});

}  // namespace momenta
