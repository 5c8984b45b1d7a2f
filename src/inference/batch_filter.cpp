#include "momenta/batch_filter.hpp"

#include <algorithm>
#include <numeric>

#include "src/inference/hermite_law.hpp"
#include "src/inference/launcher.hpp"
#include "src/text/message.hpp"

namespace momenta {

/// A prediction is a row with no observation, and an update is a row at the time of the last one.
/// Between rows the runs wait in the engine's own memory.
struct BatchFilter::State {
  State(const Model& model, std::size_t runs, const Parameters& given, const FilterOptions& options)
      : launcher(model, unwatched(options)),
        parameters(model, given, runs),
        stash(launcher.engine().allocate(
            runs * stash_size(*launcher.job().plan, launcher.job().settings))),
        summaries(runs) {
    Data start{std::vector<std::size_t>(runs + 1), std::vector(runs, options.t0), none(),
               std::vector<double>(runs * model.info().inputs)};
    std::iota(start.offsets.begin(), start.offsets.end(), 0);
    advance(std::move(start));
  }

  /// A step that stopped part way would leave the runs at different times.
  static FilterOptions unwatched(FilterOptions options) {
    options.execution.progress = nullptr;
    return options;
  }

  std::vector<double> none() const {
    return std::vector(summaries.size() * launcher.layout().observations, kMissing);
  }

  std::vector<double> advance(Data next) {
    const std::size_t runs = summaries.size();
    const detail::Shape& shape = launcher.shape();
    launcher.bind(next, row.times);
    std::vector log_likelihoods(runs, kMissing);
    means.assign(runs * shape.states, kMissing);
    covariances.assign(means.size() * shape.states, kMissing);
    laws.assign(runs * shape.law_size(), kMissing);
    const detail::StoredSummaries stored =
        launcher.launch({.parameters = parameters.values.data(),
                         .parameter_stride = parameters.stride,
                         .means = means.data(),
                         .covariances = covariances.data(),
                         .log_likelihoods = log_likelihoods.data(),
                         .laws = laws.data(),
                         .stash = stash.get(),
                         .stash_stride = runs,
                         .resume = !row.times.empty()});
    for (std::size_t run = 0; run < runs; ++run) {
      if (!summaries[run].ok() && summaries[run].status != Status::kNotRun) continue;
      summaries[run] = stored[run];
      if (!summaries[run].ok()) summaries[run].failed_at = updates;
    }
    row = std::move(next);
    return log_likelihoods;
  }

  detail::Launcher launcher;
  detail::ParameterSets parameters;
  std::shared_ptr<double> stash;
  std::vector<RunSummary> summaries;
  Data row;  ///< The last one.
  std::size_t updates = 0;
  std::vector<double> means, covariances, laws;
};

BatchFilter::BatchFilter(const Model& model, std::size_t runs, const Parameters& parameters,
                         const FilterOptions& options)
    : state_(std::make_unique<State>(model, runs, parameters, options)) {}

BatchFilter::BatchFilter(BatchFilter&& other) noexcept = default;
BatchFilter& BatchFilter::operator=(BatchFilter&& other) noexcept = default;
BatchFilter::~BatchFilter() = default;

void BatchFilter::predict(double time, const std::vector<double>& inputs) {
  predict(std::vector(summaries().size(), time), inputs);
}

void BatchFilter::predict(const std::vector<double>& times, const std::vector<double>& inputs) {
  if (times.size() != summaries().size()) {
    detail::refuse("times has ", times.size(), " values: it needs one for each of the ",
                   summaries().size(), " runs");
  }
  state_->advance({state_->row.offsets, times, state_->none(), inputs});
}

std::vector<double> BatchFilter::update(const std::vector<double>& observations) {
  const Data& last = state_->row;
  std::vector<double> log_likelihoods =
      state_->advance({last.offsets, last.times, observations, last.inputs});
  ++state_->updates;
  return log_likelihoods;
}

const std::vector<double>& BatchFilter::means() const { return state_->means; }
const std::vector<double>& BatchFilter::covariances() const { return state_->covariances; }
const std::vector<RunSummary>& BatchFilter::summaries() const { return state_->summaries; }

Distribution BatchFilter::distribution(std::size_t run) const {
  if (run >= summaries().size()) {
    detail::refuse("run is ", run, ": it must be below the number of runs, ", summaries().size());
  }
  const detail::Shape& shape = state_->launcher.shape();
  return stored_distribution(shape, state_->laws.data() + run * shape.law_size());
}

}  // namespace momenta
