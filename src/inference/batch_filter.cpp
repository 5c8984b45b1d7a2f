#include "momenta/batch_filter.hpp"

#include <algorithm>

#include "src/control/row_stream.hpp"
#include "src/text/message.hpp"

namespace momenta {

/// A prediction is a row with no observation, and an update is a row at the time of the last one.
struct BatchFilter::State {
  State(const Model& model, std::size_t runs, const Parameters& parameters,
        const FilterOptions& options)
      : stream(model, runs, parameters, unwatched(options)),
        none(runs * model.info().observations, kMissing),
        summaries(runs),
        offsets(detail::indices(runs + 1)),
        t0(options.t0),
        all_inputs(runs * model.info().inputs) {
    if (!model.info().initial_reads_inputs) start(std::vector<double>(all_inputs));
  }

  void start(const std::vector<double>& inputs) {
    advance({offsets, std::vector(summaries.size(), t0), none, inputs});
  }

  /// An initial law that reads inputs has waited for these.
  void predict(const std::vector<double>& times, const std::vector<double>& inputs) {
    if (steps > 0) return advance({offsets, times, none, inputs});
    State started = *this;
    started.start(inputs);
    started.predict(times, inputs);
    *this = std::move(started);
  }

  /// A step that stopped part way would leave the runs at different times.
  static FilterOptions unwatched(FilterOptions options) {
    options.execution.progress = nullptr;
    options.execution.time_limit = kInfinity;
    options.execution.best_so_far = nullptr;
    return options;
  }

  void advance(Data rows, bool is_update = false) {
    stream.advance(rows, steps == 1 || (is_update && !is_observed));
    last = std::move(rows);
    is_observed = is_update;
    if (is_update) updates.push_back(stream.rows() - 1);
    const auto updates_before = [&](std::size_t step) -> std::size_t {
      return std::ranges::lower_bound(updates, step) - updates.begin();
    };
    summaries = stream.result().runs;
    for (RunSummary& summary : summaries) {
      summary.failed_at = updates_before(summary.failed_at);
      summary.worst_row = updates_before(summary.worst_row);
    }
    ++steps;
  }

  detail::RowStream stream;
  Data last;
  std::vector<double> none;
  std::vector<RunSummary> summaries;
  std::vector<std::size_t> offsets;
  double t0;
  std::size_t all_inputs;
  std::size_t steps = 0;
  bool is_observed = false;          ///< Whether the last step was an update,
  std::vector<std::size_t> updates;  ///< and which of the stream's rows all were.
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
  state_->predict(times, inputs);
}

std::vector<double> BatchFilter::update(const std::vector<double>& observations) {
  if (state_->steps == 0)
    detail::refuse("the initial law reads inputs, so predict() must give them before an update");
  const Data& last = state_->last;
  state_->advance({last.offsets, last.times, observations, last.inputs}, true);
  return state_->stream.result().log_likelihoods;
}

FilterResult BatchFilter::forecast(const std::vector<double>& times,
                                   const std::vector<double>& inputs, const Outputs& outputs) {
  const std::size_t runs = summaries().size();
  const std::size_t each = state_->all_inputs;
  if (inputs.size() != each * times.size())
    detail::refuse("inputs has ", inputs.size(), " values: a forecast needs ", each,
                   " for each of its ", times.size(), " times");
  State ahead = *state_;
  FilterResult all = detail::blank_result(runs, runs * times.size(),
                                          runs == 0 ? 0 : means().size() / runs, outputs);
  for (std::size_t k = 0; k < times.size(); ++k) {
    ahead.predict(std::vector(runs, times[k]),
                  {inputs.data() + k * each, inputs.data() + (k + 1) * each});
    FilterResult rows = ahead.stream.result();
    for (std::size_t run = 0; run < runs && outputs.distributions; ++run)
      rows.distributions.push_back(ahead.stream.distribution(run));
    for (std::size_t run = 0; run < runs; ++run)
      detail::RunView(rows, run, run, 1, runs).copy_rows(all, run * times.size() + k);
  }
  all.runs = ahead.summaries;
  all.backend = ahead.stream.result().backend;
  all.order = ahead.stream.result().order;
  return all;
}

const std::vector<double>& BatchFilter::means() const { return state_->stream.result().means; }
const std::vector<double>& BatchFilter::covariances() const {
  return state_->stream.result().covariances;
}
const std::vector<RunSummary>& BatchFilter::summaries() const { return state_->summaries; }

Distribution BatchFilter::distribution(std::size_t run) const {
  if (run >= summaries().size()) {
    detail::refuse("run is ", run, ": it must be below the number of runs, ", summaries().size());
  }
  return state_->stream.distribution(run);
}

}  // namespace momenta
