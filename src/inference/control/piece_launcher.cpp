#include "src/inference/control/piece_launcher.hpp"

#include "src/inference/laws/piece_law.hpp"
#include "src/program/levels.hpp"

namespace momenta::detail {

int PieceLauncher::top_level() const {
  return detail::top_level(piece_plan(Trace::of(launcher_.model())), launcher_.options());
}

PieceJob PieceLauncher::job_at(const Runs& runs, int level) const {
  const PiecePlan& plan = piece_plan(Trace::of(launcher_.model()));
  std::size_t most_rows = 0;
  for (std::size_t run = 0; run < runs.count(); ++run)
    most_rows = std::max(most_rows, runs.rows(run));
  const FilterOptions& options = launcher_.options();
  PieceJob job{&plan,
               smooths_ ? smoother_settings(plan, options, level, most_rows)
                        : piece_settings(plan, options, level),
               {}};
  job.settings.steps.share = step_share;
  return job;
}

std::vector<RunSummary> PieceLauncher::launch(const Runs& runs, PieceJob& job) {
  if (runs.count() == 0) return {};
  std::vector<std::size_t> row_count(runs.count());
  for (std::size_t run = 0; run < runs.count(); ++run) row_count[run] = runs.rows(run);
  const std::vector starts = runs.data.starts.empty()
                                 ? std::vector(runs.count(), launcher_.options().t0)
                                 : runs.data.starts;
  StoredSummaries stored{std::vector<double>(runs.count() * kSummarySize), launcher_.shape().order};
  Batch& batch = job.batch.rows;
  batch.runs = runs.count();
  batch.first_row = runs.data.offsets.data();
  batch.row_count = row_count.data();
  batch.parameters = runs.parameters.data();
  batch.parameter_stride = runs.parameters.size() / runs.count();
  batch.starts = starts.data();
  batch.times = runs.data.times.data();
  batch.observations = runs.data.observations.data();
  batch.inputs = runs.data.inputs.data();
  batch.summaries = stored.values.data();
  launcher_.engine().filter(job);
  for (std::size_t run = 0; run < runs.count(); ++run)
    stored.values[run * kSummarySize + kLowestOrder] = stored.order;
  return stored.all();
}

FilterResult PieceLauncher::filter(const Runs& runs, int level, Laws laws,
                                   std::vector<double>* carried) {
  const int d = launcher_.shape().states;
  const std::size_t rows = runs.data.times.size();
  PieceJob job = job_at(runs, level);
  const std::size_t law_size = job.settings.law_size(d);
  FilterResult result = blank_result(runs.count(), rows, d, {});
  Batch& batch = job.batch.rows;
  batch.means = result.means.data();
  batch.covariances = result.covariances.data();
  batch.log_likelihoods = result.log_likelihoods.data();
  std::vector stored(laws == Laws::kNone ? 0 : rows * law_size, kMissing);
  if (laws != Laws::kNone)
    (laws == Laws::kFiltered ? batch.laws : batch.predicted_laws) = stored.data();
  std::vector last(carried == nullptr ? 0 : runs.count() * law_size, kMissing);
  if (carried != nullptr) {
    job.batch.first_laws = carried->empty() ? nullptr : carried->data();
    job.batch.last_laws = last.data();
  }
  result.runs = launch(runs, job);
  for (std::size_t at = 0; at < stored.size(); at += law_size)
    result.distributions.push_back(stored_pieces(launcher_.shape(), job.plan->walls, &stored[at]));
  if (carried != nullptr) *carried = std::move(last);
  return result;
}

std::vector<RunSummary> PieceLauncher::score(const Runs& runs, int level) {
  PieceJob job = job_at(runs, level);
  return launch(runs, job);
}

}  // namespace momenta::detail
