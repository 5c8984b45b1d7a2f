#include "src/methods/launch.hpp"

#include <algorithm>

#include "src/methods/validation.hpp"

namespace momenta::detail {

Launch::Launch(const Call& call, const Runs& runs, const Query& query, Sizes sizes)
    : call_(call),
      memory_(runs.data().memory),
      carried_(query.carried),
      summaries_(runs.count() * kSummarySize),
      laws_(query.outputs.distributions ? runs.rows() * sizes.law : 0, kMissing),
      carried_on_(carried_ != nullptr ? runs.count() * sizes.carried : 0, kMissing) {
  const DataView& data = runs.data();
  for (std::size_t run = 0; run < runs.count(); ++run) {
    starts_.push_back(start_of(data, runs.source(run), call.options));
    first_rows_.push_back(data.offsets[runs.source(run)]);
    row_counts_.push_back(runs.rows(run));
  }
  Outputs outputs = query.outputs;
  outputs.distributions = false;
  result_ = blank_result(runs.count(), runs.rows(), call.trace.info.states, outputs);
  const auto if_any = [](std::vector<double>& array) {
    return array.empty() ? nullptr : array.data();
  };
  batch = {.runs = runs.count(),
           .first_row = first_rows_.data(),
           .first_output = runs.offsets().data(),
           .row_count = row_counts_.data(),
           .starts = starts_.data(),
           .parameters = runs.parameters().data(),
           .parameter_stride = call.trace.info.parameters.size(),
           .times = data.times.data(),
           .observations = data.observations.data(),
           .inputs = data.inputs.data(),
           .means = if_any(result_.means),
           .covariances = if_any(result_.covariances),
           .log_likelihoods = if_any(result_.log_likelihoods),
           .summaries = summaries_.data(),
           .resumed = carried_ != nullptr ? if_any(*carried_) : nullptr,
           .carried = if_any(carried_on_),
           .has_more_rows = query.has_more_rows};
  (query.given == Evidence::kEarlierRows ? batch.predicted_laws : batch.laws) = if_any(laws_);
}

FilterResult Launch::take_result(Method method, int order) {
  constexpr int kLeastShapedOrder = 3;  // Below it, a law has no more than a skew.
  if (carried_ != nullptr) *carried_ = std::move(carried_on_);
  result_.backend = call_.engine.backend();
  result_.order = order;
  for (const double* stored = summaries_.data(); RunSummary & summary : result_.runs) {
    summary = {.status = static_cast<Status>(stored[kStatus]),
               .failed_at = static_cast<std::size_t>(stored[kFailedAt]),
               .lowest_order = std::min(static_cast<int>(stored[kLowestOrder]), order),
               .sharp_rows = static_cast<std::size_t>(stored[kSharpRows]),
               .tail_rows = static_cast<std::size_t>(stored[kTailRows]),
               .most_pieces = static_cast<int>(stored[kMostPieces]),
               .method = method};
    summary.coarse = summary.ok() && summary.lowest_order < std::min(order, kLeastShapedOrder);
    if (summary.ok()) summary.log_likelihood = stored[kLogLikelihood];
    stored += kSummarySize;
  }
  return std::move(result_);
}

}  // namespace momenta::detail
