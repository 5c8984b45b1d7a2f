#include "src/methods/runs.hpp"

#include <algorithm>
#include <numeric>

namespace momenta::detail {

std::vector<std::size_t> indices(std::size_t count) {
  std::vector<std::size_t> all(count);
  std::iota(all.begin(), all.end(), 0);
  return all;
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

std::span<double> Runs::add(std::size_t run_of_data, std::span<const double> parameters) {
  sources_.push_back(run_of_data);
  offsets_.push_back(rows() + data_.offsets[run_of_data + 1] - data_.offsets[run_of_data]);
  parameters_.insert(parameters_.end(), parameters.begin(), parameters.end());
  return std::span(parameters_).last(parameters.size());
}

Runs Runs::subset(std::span<const std::size_t> chosen) const {
  Runs part(data_);
  for (const std::size_t run : chosen) {
    for (auto own = sizes_.lower_bound({run, 0}); own != sizes_.end() && own->first.first == run;
         ++own)
      part.set_size(part.count(), own->first.second, own->second);
    part.add(source(run), parameters(run));
  }
  return part;
}

double Runs::size(std::size_t run, int parameter) const {
  const auto found = sizes_.find({run, parameter});
  return found == sizes_.end() ? 0 : found->second;
}

std::span<const double> Runs::parameters(std::size_t run) const {
  const std::size_t size = parameters_.size() / count();
  return {parameters_.data() + run * size, size};
}

void RunView::copy_rows(FilterResult& target, std::size_t target_row) const {
  const auto copy = [&](const auto& from, auto& to) {
    if (to.empty() || rows == 0) return;
    const std::size_t width = from.size() / all_rows;
    std::copy_n(from.begin() + first_row * width, rows * width, to.begin() + target_row * width);
  };
  copy(result.means, target.means);
  copy(result.covariances, target.covariances);
  copy(result.log_likelihoods, target.log_likelihoods);
  copy(result.distributions, target.distributions);
}

RunSummary followed_by(const RunSummary& before, std::size_t rows, RunSummary later) {
  later.lowest_order = std::min(later.lowest_order, before.lowest_order);
  later.coarse = later.ok() && (later.coarse || before.coarse);
  later.sharp_rows += before.sharp_rows;
  later.tail_rows += before.tail_rows;
  later.most_pieces = std::max(later.most_pieces, before.most_pieces);
  later.log_likelihood += before.log_likelihood;
  if (!later.ok()) later.failed_at += rows;
  return later;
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
