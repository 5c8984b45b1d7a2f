#include "src/inference/control/runs.hpp"

#include <algorithm>

namespace momenta::detail {

std::span<const double> Runs::parameters_of(std::size_t run) const {
  const std::size_t size = parameters.size() / count();
  return {parameters.data() + run * size, size};
}

void append_rows(const DataView& from, std::size_t run, Data& to) {
  const auto append = [&](std::span<const double> all, std::vector<double>& own) {
    const std::size_t width = all.size() / std::max<std::size_t>(from.times.size(), 1);
    own.insert(own.end(), all.begin() + from.offsets[run] * width,
               all.begin() + from.offsets[run + 1] * width);
  };
  append(from.times, to.times);
  append(from.observations, to.observations);
  append(from.inputs, to.inputs);
  if (to.runs() == 0) to.offsets.push_back(0);
  to.offsets.back() = to.times.size();
}

void Runs::add(const DataView& from, std::size_t run, std::span<const double> set) {
  data.offsets.push_back(data.times.size());
  append_rows(from, run, data);
  if (!from.starts.empty()) data.starts.push_back(from.starts[run]);
  parameters.insert(parameters.end(), set.begin(), set.end());
}

Runs Runs::subset(std::span<const std::size_t> chosen) const {
  Runs part;
  for (const std::size_t run : chosen) part.add(data, run, parameters_of(run));
  return part;
}

void RunView::copy_to(FilterResult& target, std::size_t target_run, std::size_t target_row) const {
  const auto copy = [&](const auto& from, auto& to) {
    if (to.empty() || rows == 0) return;
    const std::size_t width = from.size() / result.log_likelihoods.size();
    std::copy_n(from.begin() + first_row * width, rows * width, to.begin() + target_row * width);
  };
  target.runs[target_run] = summary();
  copy(result.means, target.means);
  copy(result.covariances, target.covariances);
  copy(result.log_likelihoods, target.log_likelihoods);
  copy(result.distributions, target.distributions);
}

FilterResult blank_result(std::size_t runs, std::size_t rows, std::size_t states,
                          const Outputs& outputs) {
  return {.runs = std::vector<RunSummary>(runs),
          .means = std::vector(outputs.means ? rows * states : 0, kMissing),
          .covariances = std::vector(outputs.covariances ? rows * states * states : 0, kMissing),
          .log_likelihoods = std::vector(outputs.log_likelihoods ? rows : 0, kMissing),
          .distributions = std::vector<Distribution>(outputs.distributions ? rows : 0)};
}

}  // namespace momenta::detail
