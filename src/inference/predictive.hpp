// The law of a row's observation given the earlier rows: its own law, over the predicted state.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "momenta/data.hpp"
#include "momenta/options.hpp"
#include "src/methods/stored_law.hpp"
#include "src/program/observation_plan.hpp"

namespace momenta::detail {

struct PredictedRow {
  const Trace& trace;
  const ObservationPlan& plan;
  Context<double> context;
  std::size_t run, row, row_in_run;
  std::span<const double> observed;
  const StoredLaw& law;
  bool failed;  ///< Whether the run failed at this row's update.

  /// The mean over the points of P(Y < y) and P(Y <= y), for each component.
  std::vector<Probabilities<double>> probabilities(const Rule& points,
                                                   std::span<const double> y) const;

  /// At each point, the mean and the variance of each component.
  std::vector<double> moments(const Rule& points) const;

  /// The law of one component, if the plan is linear and Gaussian: that of the state along one
  /// direction, plus the noise.
  std::vector<Bell> bells(std::size_t component) const;
};

/// Filters the data, and visits each row that has a predicted law, on any thread. Returns the
/// filter's summaries.
std::vector<RunSummary> each_predicted_row(const Model& model, const DataView& data,
                                           const Parameters& parameters,
                                           const FilterOptions& options,
                                           const std::function<void(const PredictedRow&)>& visit);

}  // namespace momenta::detail
