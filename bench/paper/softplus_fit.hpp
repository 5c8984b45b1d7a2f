// The paper's way to fit: plain L-BFGS over u, where a parameter is log(1 + exp(u)). Unlike
// momenta::fit it has no answer to a filter that fails, so such a fit diverges.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "momenta/model.hpp"

namespace momenta::paper {

/// A run's log-likelihood at some parameters, and its gradient.
struct Query {
  std::size_t run;
  Parameters at;
  double value = kMissing;
  std::vector<double> gradient{};
};

/// Fills in the values and gradients: NaN where the filter fails.
using Oracle = std::function<void(std::vector<Query>&)>;

struct Outcome {
  Parameters estimate;
  std::string cause;  ///< Why the fit did not converge; empty if it did.
};

/// Fits runs 0 to runs - 1 side by side, so that the oracle can work on a batch.
std::vector<Outcome> softplus_fit(std::size_t runs, const Parameters& start, const Oracle& oracle);

/// Gradients by forward differences, over `step` × (1 + parameter).
Oracle by_differences(std::function<double(std::size_t run, const Parameters&)> log_likelihood,
                      double step);

}  // namespace momenta::paper
