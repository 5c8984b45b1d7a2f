// From a CallRequest to the library's options. A refusal names the option, its value and the rule.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "momenta/fit.hpp"
#include "momenta/model.hpp"
#include "momenta/options.hpp"
#include "momenta/paths.hpp"
#include "momenta/profile.hpp"
#include "momenta/simulate.hpp"
#include "momenta/study.hpp"
#include "src/front/request.hpp"

namespace momenta::detail {

/// `base` with those values in place of its own.
Parameters with_values(const Model& model, Parameters base, const CallRequest::Assignments& values);

/// The t0 of all runs: 0 if the data gives each its own, or counts its dates from t0.
double chosen_t0(const CallRequest& request);

/// Positive; or 0, if none is given.
double chosen_dt(const CallRequest& request);

/// Checked, but with no default filled in: an order that is given asks for the moment filter.
FilterOptions chosen_filter(const CallRequest& request, const Model& model);

/// With the steps and dt filled in.
SimulationOptions chosen_simulation(const CallRequest& request, const Model& model,
                                    std::size_t default_runs = 1);

/// Refuses steps or dt, in a call that is given its times.
void check_no_spacing(const CallRequest& request);

/// Puts the rows at those times, in place of steps of dt.
void choose_times(const CallRequest& request, std::span<const double> times,
                  SimulationOptions& options);

FitOptions chosen_fit(const CallRequest& request, const Model& model);

ProfileOptions chosen_profile(const CallRequest& request, const Model& model);
SampleOptions chosen_sample(const CallRequest& request, const Model& model);

/// Leaves as many of the draws as are asked for. With none, it refuses a number of them, and with
/// some, what cannot be averaged.
void choose_draws(const CallRequest& request, ParameterDraws& posterior);

/// 0 if none is asked for.
std::size_t chosen_paths(const CallRequest& request);

/// Of those paths. Its fits start from `truth`, as changed by the request; if each run has a truth
/// of its own, a request changes the model's defaults instead.
StudyOptions chosen_study(const CallRequest& request, const Model& model,
                          const SimulationOptions& paths, const Parameters& truth);

const std::vector<double>& chosen_quantiles(const CallRequest& request);

/// Each is 0 if none is asked for.
std::size_t chosen_forecast(const CallRequest& request);
std::size_t chosen_particles(const CallRequest& request);

/// The word for it in a table of estimates.
std::string_view name_of(Precision precision);

}  // namespace momenta::detail
