#include "src/inference/predictive.hpp"

#include <omp.h>

#include <algorithm>
#include <cmath>
#include <exception>

#include "src/backends/watch.hpp"
#include "src/control/controller.hpp"
#include "src/inference/relay.hpp"
#include "src/program/host_program.hpp"

namespace momenta::detail {
namespace {

/// A program on one row, as a function of the state.
class RowProgram {
 public:
  RowProgram(const CompiledProgram& compiled, const PredictedRow& row, std::span<const double> y)
      : program_(compiled, row.plan.layout, row.context.parameters) {
    program_.set_step(row.context.time, 0, row.context.inputs, y);
  }

  void evaluate(std::span<const double> x) {
    std::ranges::copy(x, &program_.input(VaryingSlots::kState));
    program_.run();
  }
  double operator[](std::size_t output) const { return program_.output(static_cast<int>(output)); }

 private:
  HostProgram<> program_;
};

}  // namespace

std::vector<Probabilities<double>> PredictedRow::probabilities(const Rule& points,
                                                               std::span<const double> y) const {
  const std::size_t d = law.states;
  RowProgram program(plan.probabilities, *this, y);
  std::vector<Probabilities<double>> sums(y.size(), {0, 0});
  std::vector<Probabilities<double>> given(y.size());
  double total = 0;
  for (std::size_t q = 0; q < points.weights.size(); ++q) {
    const std::span x(&points.nodes[q * d], d);
    if (trace.distribution.empty()) {
      trace.distribution_callback(x, context, y, given);
    } else {
      program.evaluate(x);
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
  RowProgram program(plan.moments, *this, {});
  std::vector<double> all;
  for (std::size_t at = 0; at < points.nodes.size(); at += d) {
    program.evaluate({&points.nodes[at], d});
    for (std::size_t k = 0; k < 2 * observed.size(); ++k) all.push_back(program[k]);
  }
  return all;
}

std::vector<Bell> PredictedRow::bells(std::size_t component) const {
  const std::vector<double> at_mean = moments({.nodes = law.mean, .weights = {}});
  RowProgram slopes(plan.slopes, *this, {});
  slopes.evaluate(law.mean);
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
  const std::size_t inputs = trace.info.inputs;
  const auto visit_row = [&](std::size_t row) {
    const std::size_t run = std::ranges::upper_bound(rows.offsets, row) - rows.offsets.begin() - 1;
    visit({trace,
           plan,
           {sets.of(run), rows.inputs.subspan(row * inputs, inputs), rows.times[row]},
           run,
           row,
           row - rows.offsets[run],
           rows.observations.subspan(row * size, size),
           StoredLaw::of(predicted.distributions[row]),
           std::isnan(predicted.log_likelihoods[row])});
  };

  relay.aim(1);
  Watch watch(controller.options().execution.progress, rows.times.size());
  std::exception_ptr failure;
  const int threads = options.execution.threads;
#pragma omp parallel for schedule(dynamic, 16) \
    num_threads(threads > 0 ? threads : omp_get_max_threads())
  for (std::size_t row = 0; row < rows.times.size(); ++row) {
    try {
      watch.report(1);
      if (!predicted.distributions[row].empty()) visit_row(row);
    } catch (...) {
#pragma omp critical
      if (!failure) failure = std::current_exception();
      watch.abandon();
    }
  }
  if (failure) std::rethrow_exception(failure);
  relay.finish();
  return predicted.runs;
}

}  // namespace momenta::detail
