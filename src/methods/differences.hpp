// Derivatives of a log-likelihood from its values, for the methods that need them.
#pragma once

#include <array>
#include <functional>

#include "src/methods/method.hpp"

namespace momenta::detail {

/// The summaries at one level. Runs 2k and 2k + 1 are the two sides of a difference.
using Values = std::function<std::vector<RunSummary>(const Runs&)>;

/// A relative step at which truncation and the filters' rounding are both near 1e-9.
inline constexpr double kCloseStep = 1e-5;

/// The two values between which to difference: either side of x, or one side if x is on a bound.
/// `size` is as Runs gives it.
std::array<double, 2> bracket(const Parameter& parameter, double x, double size, double step);

struct Differences {
  std::vector<RunSummary> runs;
  std::vector<double> slopes;  ///< Runs by parameters: (f(x + h) - f(x - h)) / 2h,
  std::vector<double> bulges;  ///< and |f(x) - (f(x + h) + f(x - h)) / 2|.
};

/// `step` is h over each parameter's scale.
Differences differences(const Values& values, const ModelInfo& info, const Runs& runs,
                        std::span<const int> by, double step);

/// A variance of zero has no direction, and so dual numbers do not see all that it does as it
/// grows. This takes differences instead, for each parameter that is on a bound.
void difference_on_bounds(const Values& values, const ModelInfo& info, const Runs& runs,
                          std::span<const int> by, Likelihoods& found);

/// A gradient beside differences over two steps.
std::vector<GradientCheck> check_by_differences(const Values& values, const ModelInfo& info,
                                                const Runs& runs, std::span<const int> by,
                                                const Likelihoods& found);

}  // namespace momenta::detail
