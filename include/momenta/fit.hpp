// Maximum likelihood for a batch of runs.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "momenta/data.hpp"
#include "momenta/model.hpp"
#include "momenta/options.hpp"

namespace momenta {

/// By parameter, a law as it would follow `~` in a model file, such as "LogNormal(0, 1)". Each
/// replaces any that the model has.
using Priors = std::map<std::string, std::string>;

struct FitOptions {
  std::vector<std::string> free{};  ///< The parameters to estimate; none means all.
  bool pooled = false;              ///< One estimate from all runs together.
  int max_iterations = 200;
  FilterOptions filter{};

  /// Each fit climbs from the given start, and from others that the seed draws from the priors or
  /// scatters about it. The best is kept.
  int starts = 1;
  std::uint64_t seed = 0;

  bool map = false;  ///< Maximises the posterior density. A parameter with no prior has a flat one.
  Priors priors{};
};

/// Whether an estimate has a standard error, and if not, why.
enum class Precision {
  kRegular,
  kOnBound,  ///< The likelihood is highest at a bound of the parameter.
  kFlat,     ///< The data does not determine it, alone or in combination with others.
  kUnknown,  ///< The fit did not converge.
};

struct Estimate {
  double value = kMissing;
  double std_error = kMissing;  ///< From the observed information; NaN unless kRegular.
  Precision precision = Precision::kUnknown;
};

/// A local maximum below the best.
struct OtherMaximum {
  double log_likelihood = kMissing;
  std::vector<Estimate> estimates;
  int starts = 0;  ///< Those that led to it.
};

struct Fit {
  bool converged = false;
  std::string cause;  ///< Why it did not converge.
  double log_likelihood = kMissing;
  int evaluations = 0;
  std::size_t doubtful_rows = 0;  ///< RunSummary's sharp and tail rows, at the estimate,
  bool coarse = false;            ///< and its flag for a much lowered order.

  /// The likelihood was too rough for its gradient, and pieces could not smooth it. The estimates
  /// and their errors then come from a quadratic through its values, and are good to under half a
  /// standard error.
  bool rough = false;

  std::vector<Estimate> estimates;   ///< In the order of FitResult::free.
  std::vector<double> correlations;  ///< Free by free; NaN beside an estimate that is not regular.

  double error_estimate = kMissing;  ///< RunSummary's, at the estimate; the largest if pooled.
  bool inaccurate = false;
  Method method = Method::kAuto;  ///< At the estimate; if pooled, the last that any run needed.

  int starts = 0;                            ///< Those that led to this maximum,
  int failed_starts = 0;                     ///< and to none.
  std::vector<OtherMaximum> other_maxima{};  ///< The highest first.

  double log_prior = 0;     ///< With FitOptions::map, at the estimate.
  bool unfinished = false;  ///< The time limit cut its search short.

  /// As ModelInfo::parameter_reports names them, with standard errors by the delta method.
  std::vector<Estimate> reports{};
};

struct FitResult {
  Backend backend = Backend::kAuto;  ///< The one that ran.
  std::vector<std::string> free;
  std::vector<Fit> fits;  ///< One for each run, or one in all if pooled.
};

/// Maximises each run's likelihood by L-BFGS from `start`, which also gives the fixed parameters.
FitResult fit(const Model& model, const DataView& data, const Parameters& start = {},
              const FitOptions& options = {});

}  // namespace momenta
