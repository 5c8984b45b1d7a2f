#include "src/methods/differences.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "src/model/bijection.hpp"

namespace momenta::detail {

std::array<double, 2> bracket(const Parameter& parameter, double x, double size, double step) {
  constexpr double kOneSided = 1e-3;  // Its error is of first order, so its step is shorter.
  if (Bijection(parameter).room(x) == 0)
    return {x, x + (x == parameter.lower ? step : -step) * kOneSided * typical_size(parameter)};
  const double half = step * size_to_difference(parameter, x, size);
  return {x - half, x + half};
}

Differences differences(const Values& values, const ModelInfo& info, const Runs& runs,
                        std::span<const int> by, double step) {
  const std::size_t copies = 2 * (1 + by.size());  // The first pair is the run itself, twice.
  Runs all(runs.data());
  for (std::size_t k = 0; k < runs.count() * copies; ++k) {
    const std::span<double> set = all.add(runs.source(k / copies), runs.parameters(k / copies));
    if (k % copies < 2) continue;
    const int index = by[k % copies / 2 - 1];
    set[index] =
        bracket(info.parameters[index], set[index], runs.size(k / copies, index), step)[k % 2];
  }
  const std::vector<RunSummary> scored = values(all);

  Differences found;
  for (std::size_t k = 0; k < runs.count(); ++k) {
    RunSummary& summary = found.runs.emplace_back(scored[k * copies]);
    for (std::size_t j = 0; j < by.size(); ++j) {
      const std::size_t low = k * copies + 2 * (j + 1);
      for (const RunSummary& side : {scored[low], scored[low + 1]}) {
        if (summary.ok() && !side.ok()) summary = side;
      }
      const auto from_low = [&](std::size_t copy) {
        return std::pair{all.parameters(copy)[by[j]] - all.parameters(low)[by[j]],
                         scored[copy].log_likelihood - scored[low].log_likelihood};
      };
      const auto [across, rise] = from_low(low + 1);
      const auto [to_middle, rise_to_middle] = from_low(k * copies);
      found.slopes.push_back(rise / across);
      found.bulges.push_back(std::abs(rise_to_middle - rise * (to_middle / across)));
    }
  }
  return found;
}

void difference_on_bounds(const Values& values, const ModelInfo& info, const Runs& runs,
                          std::span<const int> by, Likelihoods& found) {
  for (std::size_t j = 0; j < by.size(); ++j) {
    const Bijection range(info.parameters[by[j]]);
    std::vector<std::size_t> bounded = indices(runs.count());
    std::erase_if(bounded,
                  [&](std::size_t run) { return range.room(runs.parameters(run)[by[j]]) > 0; });
    if (bounded.empty()) continue;
    const Differences own =
        differences(values, info, runs.subset(bounded), by.subspan(j, 1), kCloseStep);
    for (std::size_t i = 0; i < bounded.size(); ++i)
      found.gradients[bounded[i] * by.size() + j] = own.slopes[i];
  }
}

std::vector<GradientCheck> check_by_differences(const Values& values, const ModelInfo& info,
                                                const Runs& runs, std::span<const int> by,
                                                const Likelihoods& found) {
  constexpr double kStep = 1e-3;    // Far from kCloseStep, and still with a small truncation.
  constexpr double kDigits = 1e-5;  // That the filter's own error leaves to a derivative.
  const Differences near = differences(values, info, runs, by, kStep);
  const Differences far = differences(values, info, runs, by, 2 * kStep);
  std::vector<GradientCheck> checks(found.gradients.size());
  for (std::size_t at = 0; at < checks.size(); ++at) {
    if (!near.runs[at / by.size()].ok() || !far.runs[at / by.size()].ok()) continue;
    const double slope = near.slopes[at];
    const double size = typical_size(info.parameters[by[at % by.size()]]);
    // At a jump the two steps differ by half of the slope, and that must not excuse it.
    const double unsettled =
        std::min(4 * std::abs(slope - far.slopes[at]), 0.1 * std::abs(slope) + 10 * kStep / size);
    checks[at] = {found.gradients[at], slope, unsettled + kDigits * (std::abs(slope) + 1 / size)};
  }
  return checks;
}

std::vector<GradientCheck> FilterMethod::check_gradient(const Runs& runs, int level,
                                                        std::span<const int> by) {
  return check_by_differences([&](const Runs& own) { return values(own, level); }, info(), runs, by,
                              differentiate(runs, level, by));
}

}  // namespace momenta::detail
