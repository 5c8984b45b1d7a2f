#include "src/inference/launcher.hpp"

#include <numeric>
#include <utility>

#include "src/inference/laws/hermite_law.hpp"
#include "src/program/settings.hpp"

namespace momenta::detail {

std::vector<std::size_t> indices(std::size_t count) {
  std::vector<std::size_t> all(count);
  std::iota(all.begin(), all.end(), 0);
  return all;
}

RunSummary StoredSummaries::operator[](std::size_t run) const {
  const double* stored = values.data() + run * kSummarySize;
  RunSummary summary{.status = static_cast<Status>(stored[kStatus]),
                     .failed_at = static_cast<std::size_t>(stored[kFailedAt]),
                     .lowest_order = static_cast<int>(stored[kLowestOrder]),
                     .sharp_rows = static_cast<std::size_t>(stored[kSharpRows]),
                     .tail_rows = static_cast<std::size_t>(stored[kTailRows]),
                     .most_pieces = static_cast<int>(stored[kMostPieces])};
  summary.coarse = summary.ok() && summary.lowest_order < std::min(order, 3);
  if (summary.ok()) summary.log_likelihood = stored[kLogLikelihood];
  return summary;
}

std::vector<RunSummary> StoredSummaries::all() const {
  std::vector<RunSummary> summaries(values.size() / kSummarySize);
  for (std::size_t run = 0; run < summaries.size(); ++run) summaries[run] = (*this)[run];
  return summaries;
}

Launcher::Launcher(Model model, const FilterOptions& options)
    : model_(std::move(model)),
      options_(checked(model_.info(), options)),
      engine_(make_engine(options.execution)),
      job_{&filter_plan(Trace::of(model_), options_), {}, {}} {
  job_.settings = filter_settings(*job_.plan, options_);
}

void Launcher::bind(const DataView& data, std::span<const double> starts) {
  host_data_ = data_ = data;
  if (data.memory == Memory::kDevice) {
    fetched_ = {{data.offsets.begin(), data.offsets.end()},
                engine_->fetch(data.times),
                engine_->fetch(data.observations),
                engine_->fetch(data.inputs),
                {data.starts.begin(), data.starts.end()}};
    host_data_ = fetched_;
  }
  check_data(model_.info(), options_, host_data_, starts);
}

StoredSummaries Launcher::launch(const DataView& data, Batch batch,
                                 std::span<const std::size_t> runs) {
  std::vector<std::size_t> first_row;
  std::vector<std::size_t> row_count;
  std::vector<double> starts;
  for (const std::size_t run : runs) {
    starts.push_back(start_of(data, run, options_));
    first_row.push_back(data.offsets[run]);
    row_count.push_back(data.offsets[run + 1] - data.offsets[run]);
  }
  StoredSummaries summaries{std::vector<double>(runs.size() * kSummarySize), shape().order};
  batch.runs = runs.size();
  batch.first_row = first_row.data();
  batch.row_count = row_count.data();
  batch.starts = starts.data();
  batch.times = data.times.data();
  batch.observations = data.observations.data();
  batch.inputs = data.inputs.data();
  batch.summaries = summaries.values.data();
  job_.batch = batch;
  job_.memory = data.memory;
  // Reweighted nodes serve the next step as they are: only the caller could want their moments.
  UpdateSettings& update = job_.settings.update;
  update.needs_moments = update.method != Update::kNodes || !update.reuse_nodes ||
                         batch.laws != nullptr || batch.predicted_laws != nullptr;
  job_.settings.regresses = batch.regressions != nullptr;
  engine_->filter(job_);
  // One set of moments knows nothing of walls.
  const std::size_t d = shape().states;
  for (std::size_t at = 0;
       batch.means != nullptr && walls().bound_any() && at < data.times.size() * d; ++at)
    batch.means[at] = walls().clamped(static_cast<int>(at % d), batch.means[at]);
  return summaries;
}

FilterResult Launcher::filter(const DataView& data, const ParameterSets& parameters,
                              const Outputs& outputs, bool predicted) {
  const std::size_t rows = data.times.size();
  const std::size_t d = shape().states;
  const auto output = [&](bool wanted, std::vector<double>& array, std::size_t width) {
    if (wanted) array.assign(rows * width, kMissing);
    return wanted ? array.data() : nullptr;
  };
  FilterResult result;
  result.backend = engine_->backend();
  result.order = options_.order;
  std::vector<double> laws;
  Batch batch{.parameters = parameters.values.data(),
              .parameter_stride = parameters.stride,
              .means = output(outputs.means, result.means, d),
              .covariances = output(outputs.covariances, result.covariances, d * d),
              .log_likelihoods = output(outputs.log_likelihoods, result.log_likelihoods, 1)};
  (predicted ? batch.predicted_laws : batch.laws) =
      output(outputs.distributions, laws, shape().law_size());
  result.runs = launch(data, batch, indices(data.runs())).all();
  result.distributions = stored_distributions(shape(), walls(), laws);
  return result;
}

}  // namespace momenta::detail
