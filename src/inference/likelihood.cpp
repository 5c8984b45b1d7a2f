#include "momenta/likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "src/inference/relay.hpp"
#include "src/inference/scorer.hpp"
#include "src/text/message.hpp"

namespace momenta {
namespace detail {
namespace {

constexpr double kClose = 1e-5;  // Truncation and the grid's rounding are then both near 1e-9.

/// The two values between which to difference: either side of x, or one side if x is on a bound.
std::array<double, 2> bracket(const Parameter& parameter, double x, double step) {
  constexpr double kOneSided = 1e-3;  // Its error is of first order, so its step is shorter.
  const double typical = typical_size(parameter);
  const double room = std::min(x - parameter.lower, parameter.upper - x);
  if (room == 0) return {x, x + (x == parameter.lower ? step : -step) * kOneSided * typical};
  const double scale =
      room < kInfinity ? room : std::sqrt(typical * std::max(typical, std::abs(x)));
  return {x - step * scale, x + step * scale};
}

/// Some of a batch's runs, each with its set of parameters.
struct Subset {
  std::vector<std::size_t> runs;
  std::vector<double> parameters;

  Subset(const std::vector<std::size_t>& places, std::span<const std::size_t> all_runs,
         std::span<const double> all_parameters) {
    for (const std::size_t k : places) {
      const std::size_t size = all_parameters.size() / all_runs.size();
      runs.push_back(all_runs[k]);
      std::ranges::copy(all_parameters.subspan(k * size, size), std::back_inserter(parameters));
    }
  }
};

}  // namespace

std::vector<int> parameter_indices(const Model& model, const std::vector<std::string>& names) {
  std::vector<int> indices;
  for (const std::string& name : names) {
    const int index = static_cast<int>(model.parameter_index(name));
    if (std::find(indices.begin(), indices.end(), index) != indices.end()) {
      refuse("parameter ", name, " is named twice: each may be named once");
    }
    indices.push_back(index);
  }
  return indices;
}

std::vector<int> free_parameters(const Model& model, const std::vector<std::string>& names) {
  if (!names.empty()) return parameter_indices(model, names);
  std::vector<int> all(model.info().parameters.size());
  if (all.empty()) refuse("model '", model.info().name, "' has no parameters to fit");
  std::iota(all.begin(), all.end(), 0);
  return all;
}

double typical_size(const Parameter& parameter) {
  return parameter.value == 0 ? 1 : std::abs(parameter.value);
}

Scorer::Scorer(const Model& model, const DataView& data, const FilterOptions& options)
    : launcher_(model, options) {
  launcher_.bind(data);
}

Likelihoods Scorer::score(std::span<const std::size_t> runs, std::span<const double> parameters,
                          std::span<const int> by) {
  Likelihoods result{
      backend(), {}, std::vector<double>(runs.size() * by.size()), std::vector<bool>(runs.size())};
  if (launcher_.shape().states == 1 || by.empty()) {
    by_dual_numbers(runs, parameters, by, result);
    mend_on_bounds(runs, parameters, by, result);
  } else {
    by_differences(runs, parameters, by, result);
  }
  for (std::size_t k = 0; k < runs.size(); ++k) {
    const std::span gradient(result.gradients.data() + k * by.size(), by.size());
    RunSummary& summary = result.runs[k];
    if (summary.ok() &&
        !std::all_of(gradient.begin(), gradient.end(), [](double g) { return std::isfinite(g); })) {
      summary.status = Status::kGradientNotFinite;
    }
    if (summary.ok()) continue;
    summary.log_likelihood = kMissing;
    std::fill(gradient.begin(), gradient.end(), kMissing);
  }
  return result;
}

void Scorer::by_dual_numbers(std::span<const std::size_t> runs, std::span<const double> parameters,
                             std::span<const int> by, Likelihoods& result) {
  Batch batch{.parameters = parameters.data(),
              .parameter_stride = std::size_t(launcher_.layout().parameters)};
  std::size_t done = 0;
  do {
    batch.derivatives = static_cast<int>(std::min<std::size_t>(by.size() - done, kMaxDerivatives));
    std::copy_n(by.begin() + done, batch.derivatives, batch.by.begin());
    const StoredSummaries stored = launcher_.launch(batch, runs);
    result.runs.resize(runs.size());
    for (std::size_t k = 0; k < runs.size(); ++k) {
      if (done == 0 || !stored[k].ok()) result.runs[k] = stored[k];
      for (int j = 0; j < batch.derivatives; ++j)
        result.gradients[k * by.size() + done + j] = stored.derivative(k, j);
    }
    done += batch.derivatives;
  } while (done < by.size());
}

// A variance of zero has no frame, and so dual numbers do not see it grow.
void Scorer::mend_on_bounds(std::span<const std::size_t> runs, std::span<const double> parameters,
                            std::span<const int> by, Likelihoods& result) {
  const std::vector<Parameter>& declared = launcher_.model().info().parameters;
  for (std::size_t j = 0; j < by.size(); ++j) {
    const Parameter& parameter = declared[by[j]];
    std::vector<std::size_t> bounded;
    for (std::size_t k = 0; k < runs.size(); ++k) {
      const double x = parameters[k * declared.size() + by[j]];
      if (x == parameter.lower || x == parameter.upper) bounded.push_back(k);
    }
    const Subset chosen(bounded, runs, parameters);
    const Differences found = differences(chosen.runs, chosen.parameters, by.subspan(j, 1), kClose);
    for (std::size_t i = 0; i < bounded.size(); ++i)
      result.gradients[bounded[i] * by.size() + j] = found.slopes[i];
  }
}

// With several states eigenvalues repeat, even for a Gaussian, and eigenvectors have no
// derivatives. The rule that they make is still smooth, so each run is joined by pairs of runs
// either side of it.
Scorer::Differences Scorer::differences(std::span<const std::size_t> runs,
                                        std::span<const double> parameters, std::span<const int> by,
                                        double step) {
  const std::vector<Parameter>& declared = launcher_.model().info().parameters;
  const std::size_t size = declared.size();
  const std::size_t copies = 2 * (1 + by.size());  // The first pair is the run itself, twice.
  std::vector<std::size_t> all_runs;
  std::vector<double> all_parameters;
  for (std::size_t k = 0; k < runs.size() * copies; ++k) {
    const auto set = parameters.subspan(k / copies * size, size);
    all_runs.push_back(runs[k / copies]);
    all_parameters.insert(all_parameters.end(), set.begin(), set.end());
    if (k % copies < 2) continue;
    const int index = by[k % copies / 2 - 1];
    all_parameters[k * size + index] = bracket(declared[index], set[index], step)[k % 2];
  }
  launcher_.job().settings.paired = true;
  const StoredSummaries stored =
      launcher_.launch({.parameters = all_parameters.data(), .parameter_stride = size}, all_runs);
  launcher_.job().settings.paired = false;

  Differences found;
  for (std::size_t k = 0; k < runs.size(); ++k) {
    RunSummary& summary = found.runs.emplace_back(stored[k * copies]);
    for (std::size_t j = 0; j < by.size(); ++j) {
      const std::size_t low = k * copies + 2 * (j + 1);
      for (const RunSummary& side : {stored[low], stored[low + 1]}) {
        if (summary.ok() && !side.ok()) summary = side;
      }
      const auto from_low = [&](std::size_t copy) {
        return std::pair{all_parameters[copy * size + by[j]] - all_parameters[low * size + by[j]],
                         stored[copy].log_likelihood - stored[low].log_likelihood};
      };
      const auto [across, rise] = from_low(low + 1);
      const auto [to_middle, rise_to_middle] = from_low(k * copies);
      found.slopes.push_back(rise / across);
      found.bulges.push_back(std::abs(rise_to_middle - rise * (to_middle / across)));
    }
  }
  return found;
}

// Clipping a ragged mixture can magnify a change from row to row, until it is noise of a few
// hundredths in the likelihood. A close difference then measures only that noise. It shows as a
// bulge that the curvature over a wide step does not explain, and that step's slope serves instead.
void Scorer::by_differences(std::span<const std::size_t> runs, std::span<const double> parameters,
                            std::span<const int> by, Likelihoods& result) {
  constexpr double kWide = 3e-2;
  constexpr double kSuspectBulge = 3e-6;
  Differences close = differences(runs, parameters, by, kClose);
  std::vector<std::size_t> suspects;
  for (std::size_t k = 0; k < runs.size(); ++k) {
    const std::span bulges(close.bulges.data() + k * by.size(), by.size());
    if (close.runs[k].ok() && std::ranges::max(bulges) > kSuspectBulge) suspects.push_back(k);
  }
  const Subset again(suspects, runs, parameters);
  const Differences wide = differences(again.runs, again.parameters, by, kWide);
  for (std::size_t i = 0; i < suspects.size(); ++i) {
    const std::size_t own = suspects[i] * by.size();
    bool rough = false;
    for (std::size_t j = 0; j < by.size() && wide.runs[i].ok(); ++j) {
      const double explained = 10 * square(kClose / kWide) * wide.bulges[i * by.size() + j];
      rough = rough || close.bulges[own + j] > kSuspectBulge + explained;
    }
    if (rough) std::copy_n(&wide.slopes[i * by.size()], by.size(), &close.slopes[own]);
    result.rough[suspects[i]] = rough || !wide.runs[i].ok();
  }
  result.runs = std::move(close.runs);
  result.gradients = std::move(close.slopes);
}

std::vector<GradientCheck> Scorer::check(std::span<const std::size_t> runs,
                                         std::span<const double> parameters,
                                         std::span<const int> by) {
  constexpr double kStep = 1e-3;
  constexpr double kDigits = 1e-5;  // That the filter's own error leaves to a derivative.
  const Likelihoods scores = score(runs, parameters, by);
  const Differences near = differences(runs, parameters, by, kStep);
  const Differences far = differences(runs, parameters, by, 2 * kStep);
  std::vector<GradientCheck> checks(scores.gradients.size());
  for (std::size_t at = 0; at < checks.size(); ++at) {
    if (!near.runs[at / by.size()].ok() || !far.runs[at / by.size()].ok()) continue;
    const double slope = near.slopes[at];
    const double size = typical_size(launcher_.model().info().parameters[by[at % by.size()]]);
    // At a jump the two steps differ by half of the slope, and that must not excuse it.
    const double unsettled =
        std::min(4 * std::abs(slope - far.slopes[at]), 0.1 * std::abs(slope) + 10 * kStep / size);
    checks[at] = {scores.gradients[at], slope, unsettled + kDigits * (std::abs(slope) + 1 / size)};
  }
  return checks;
}

namespace {

/// Each run with its set of parameters, or a lone run with each of many sets.
struct Points {
  std::vector<std::size_t> runs;
  std::vector<double> values;

  Points(const Model& model, const DataView& data, const Parameters& parameters) {
    const std::size_t size = model.info().parameters.size();
    const bool one_series = data.runs() == 1 && size > 0 && parameters.size() > size;
    runs.resize(one_series ? parameters.size() / size : data.runs());
    const ParameterSets sets(model, parameters, runs.size());
    for (std::size_t k = 0; k < runs.size(); ++k) {
      runs[k] = one_series ? 0 : k;
      values.insert(values.end(), sets.of(k).begin(), sets.of(k).end());
    }
  }
};

}  // namespace
}  // namespace detail

Likelihoods likelihood(const Model& model, const DataView& data, const Parameters& parameters,
                       const FilterOptions& options, const std::vector<std::string>& gradient) {
  const std::vector<int> by = detail::parameter_indices(model, gradient);
  detail::Relay relay(options.execution);
  relay.aim(1, by.empty() ? 1 : 0.7);
  detail::Scorer scorer(model, data, relay.relayed(options));
  const detail::Points points(model, data, parameters);
  Likelihoods result = scorer.score(points.runs, points.values, by);
  relay.finish();
  return result;
}

std::vector<GradientCheck> check_gradient(const Model& model, const DataView& data,
                                          const Parameters& parameters,
                                          const FilterOptions& options,
                                          const std::vector<std::string>& names) {
  const std::vector<int> by = detail::free_parameters(model, names);
  detail::Relay relay(options.execution);
  relay.aim(1, 0.3);
  detail::Scorer scorer(model, data, relay.relayed(options));
  const detail::Points points(model, data, parameters);
  std::vector<GradientCheck> checks = scorer.check(points.runs, points.values, by);
  relay.finish();
  return checks;
}

}  // namespace momenta
