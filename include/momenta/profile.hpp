// Profile likelihoods, and the intervals that they give.
#pragma once

#include <string>
#include <vector>

#include "momenta/fit.hpp"

namespace momenta {

struct ProfileOptions {
  FitOptions fit{};  ///< Its `map` is refused.
  double confidence = 0.95;
};

/// The highest log-likelihood that one quantity allows, at some of its values.
struct ProfileCurve {
  double estimate = kMissing;

  /// Where it has fallen by half the quantile of a chi-square with one degree. A side that never
  /// falls so far is the bound, which may be infinite. One that could not be followed is NaN.
  double lower = kMissing;
  double upper = kMissing;

  std::vector<double> values;  ///< In rising order.
  std::vector<double> log_likelihoods;
};

struct Profile {
  Fit fit;                           ///< If it did not converge, the curves are empty.
  std::vector<ProfileCurve> curves;  ///< In the order of ProfileResult::names.
  std::string cause;                 ///< Why an end is NaN, if any is.
  bool inaccurate = false;           ///< Whether the filter missed its tolerance near any end.
  bool unfinished = false;           ///< The time limit cut it short.
};

struct ProfileResult {
  Backend backend = Backend::kAuto;  ///< The one that ran.
  std::vector<std::string> names;    ///< The free parameters, and then the model's reports of them.
  std::vector<Profile> profiles;     ///< One for each run, or one in all if pooled.
};

/// Fits each run as fit() does, and then profiles every free parameter and report. If a profile
/// rises above the fit, it starts again from there.
ProfileResult profile(const Model& model, const DataView& data, const Parameters& start = {},
                      const ProfileOptions& options = {});

}  // namespace momenta
