// What the library's tests share.
#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <string>
#include <vector>

#include "momenta/builtin_models.hpp"
#include "momenta/momenta.hpp"
#include "tests/reference/grid_filter.hpp"
#include "tests/reference/kalman_filter.hpp"
#include "tests/reference/sample_data.hpp"

namespace momenta::testing {

using reference::Estimates;
using reference::Series;

inline constexpr Execution kOnCpu{.backend = Backend::kCpu};

inline constexpr std::array kLinearMethods{Method::kKalman, Method::kMoments, Method::kPieces};

/// For a test of what one set of moments does by itself.
inline FilterOptions one_piece(FilterOptions options = {}) {
  options.tolerance = kNoTolerance;
  return options;
}

template <class M>
const Model& model_of() {
  static const Model model = make_model<M>();
  return model;
}

/// One run of a result, in the form that the oracles give.
inline Estimates estimates_of(const FilterResult& result, const Data& data, std::size_t run = 0) {
  const std::size_t d = result.means.size() / data.times.size();
  const std::size_t first = data.offsets[run];
  Estimates found(data.offsets[run + 1] - first, d);
  std::copy_n(result.means.begin() + first * d, found.means.size(), found.means.begin());
  std::copy_n(result.covariances.begin() + first * d * d, found.covariances.size(),
              found.covariances.begin());
  std::copy_n(result.log_likelihoods.begin() + first, found.rows(), found.log_likelihoods.begin());
  if (!result.runs[run].ok()) found.failed_at = result.runs[run].failed_at;
  return found;
}

/// The filter's worst error on the first run, in exact standard deviations or in log-likelihood.
inline double error_against(const Estimates& exact, const Model& model, const Data& data,
                            const Parameters& parameters = {}, const FilterOptions& options = {}) {
  return errors(estimates_of(filter(model, data, parameters, options), data), exact).largest();
}

template <class M>
double kalman_error(const Data& data, const Parameters& parameters = {},
                    const FilterOptions& options = {}) {
  const Estimates exact =
      kalman_filter(reference::linear_model(M{}, parameters), Series(data, 0, options.t0));
  return error_against(exact, model_of<M>(), data, parameters, options);
}

template <class M>
double grid_error(const Data& data, const reference::Grid& grid, const Parameters& parameters = {},
                  const FilterOptions& options = {}) {
  return error_against(grid_filter(M{}, parameters, Series(data), grid), model_of<M>(), data,
                       parameters, options);
}

inline Data simulated(const Model& model, std::size_t runs, std::size_t steps,
                      const Parameters& parameters = {}, double dt = 0) {
  return simulate(model, {.runs = runs, .steps = steps, .dt = dt, .seed = 1, .execution = kOnCpu},
                  parameters)
      .data;
}

/// The message of the exception that `call` throws.
template <class Error = InvalidArgument, class Call>
std::string refusal(Call call) {
  try {
    call();
  } catch (const Error& error) {
    return error.what();
  }
  return "nothing was thrown";
}

#define EXPECT_REFUSED(call, ...) \
  EXPECT_PRED_FORMAT2(::testing::IsSubstring, __VA_ARGS__, refusal([&] { call; }))

}  // namespace momenta::testing
