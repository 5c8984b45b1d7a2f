#include "src/inference/predictive.hpp"

#include <algorithm>
#include <cmath>

#include "src/control/controller.hpp"
#include "src/inference/each_item.hpp"
#include "src/inference/relay.hpp"
#include "src/inference/row_formulas.hpp"

namespace momenta::detail {

std::vector<Probabilities<double>> PredictedRow::probabilities(const Rule& points,
                                                               std::span<const double> y) const {
  const std::size_t d = law.states;
  RowFormulas program(plan.probabilities, plan.layout, context, y);
  std::vector<Probabilities<double>> sums(y.size(), {0, 0});
  std::vector<Probabilities<double>> given(y.size());
  double total = 0;
  for (std::size_t q = 0; q < points.weights.size(); ++q) {
    const std::span x(&points.nodes[q * d], d);
    if (trace.distribution.empty()) {
      trace.distribution_callback(x, context, y, given);
    } else {
      program.at(x);
      for (std::size_t i = 0; i < y.size(); ++i)
        given[i] = {program[3 * i], program[3 * i + 1], program[3 * i + 2]};
    }
    if (std::ranges::any_of(given, [](const auto& p) { return std::isnan(p.below + p.at_most); }))
      continue;
    const double weight = points.weights[q];
    total += weight;
    for (std::size_t i = 0; i < y.size(); ++i)
      sums[i] = {sums[i].below + weight * given[i].below,
                 sums[i].at_most + weight * given[i].at_most, sums[i].cdf + weight * given[i].cdf};
  }
  for (auto& sum : sums) sum = {sum.below / total, sum.at_most / total, sum.cdf / total};
  return sums;
}

std::vector<double> PredictedRow::moments(const Rule& points) const {
  const std::size_t d = law.states;
  RowFormulas program(plan.moments, plan.layout, context);
  std::vector<double> all;
  for (std::size_t at = 0; at < points.nodes.size(); at += d) {
    program.at({&points.nodes[at], d});
    for (std::size_t k = 0; k < 2 * observed.size(); ++k) all.push_back(program[k]);
  }
  return all;
}

std::vector<Bell> PredictedRow::bells(std::size_t component) const {
  const std::vector<double> at_mean = moments({.nodes = law.mean, .weights = {}});
  RowFormulas slopes(plan.slopes, plan.layout, context);
  slopes.at(law.mean);
  std::vector<double> direction(law.states);
  double shift = at_mean[2 * component];
  for (int i = 0; i < law.states; ++i) {
    direction[i] = slopes[component * law.states + i];
    shift -= direction[i] * law.mean[i];
  }
  std::vector<Bell> all = law.along(direction);
  for (Bell& bell : all)
    bell = {bell.weight, bell.mean + shift,
            std::sqrt(square(bell.width) + at_mean[2 * component + 1])};
  return all;
}

std::vector<RunSummary> each_predicted_row(const Model& model, const DataView& data,
                                           const Parameters& parameters,
                                           const FilterOptions& options,
                                           const std::function<void(const PredictedRow&)>& visit) {
  const Trace& trace = Trace::of(model);
  Relay relay(options.execution);
  const Controller controller(model, relay.relayed(options), size_of(data));
  relay.aim(0.3, controller.bite());
  const BoundData bound = controller.bind(data);
  const ParameterSets sets(model, parameters, data.runs());
  const FilterResult predicted =
      controller.filter(bound.all_runs(sets), {Evidence::kEarlierRows, {false, false, true, true}})
          .result;

  const DataView& rows = bound.on_host();
  const ObservationPlan& plan = observation_plan(trace);
  const std::size_t size = trace.info.observations;
  const auto visit_row = [&](std::size_t row) {
    const std::size_t run = std::ranges::upper_bound(rows.offsets, row) - rows.offsets.begin() - 1;
    visit({trace, plan, context_at(rows, row, sets.of(run)), run, row, row - rows.offsets[run],
           rows.observations.subspan(row * size, size), StoredLaw::of(predicted.distributions[row]),
           std::isnan(predicted.log_likelihoods[row])});
  };

  relay.aim(1);
  each_item(rows.times.size(), controller.options().execution, [&](std::size_t row) {
    if (!predicted.distributions[row].empty()) visit_row(row);
  });
  relay.finish();
  return predicted.runs;
}

}  // namespace momenta::detail
