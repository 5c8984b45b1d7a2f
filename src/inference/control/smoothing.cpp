// The controller's part in smoothing. A run is filtered first, for its log-likelihoods and its last
// law, and then smoothed from the level that the filter needed.
#include <algorithm>
#include <cmath>

#include "src/inference/control/controller.hpp"
#include "src/inference/control/regressions.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

/// The rows of a run that have an observation after them.
std::size_t rows_with_a_future(const Runs& runs, std::size_t run) {
  const std::size_t width =
      runs.data.observations.size() / std::max<std::size_t>(runs.data.times.size(), 1);
  const double* first = runs.data.observations.data() + runs.data.offsets[run] * width;
  std::size_t values = runs.rows(run) * width;
  while (values > 0 && std::isnan(first[values - 1])) --values;
  return values == 0 ? 0 : (values - 1) / width;
}

RunSummary joined(RunSummary filtered, const RunSummary& smoothed) {
  if (!smoothed.ok()) return smoothed;
  if (smoothed.error_estimate > filtered.error_estimate) {
    filtered.error_estimate = smoothed.error_estimate;
    filtered.worst_row = smoothed.worst_row;
  }
  filtered.inaccurate = filtered.inaccurate || smoothed.inaccurate;
  filtered.most_pieces = std::max(filtered.most_pieces, smoothed.most_pieces);
  return filtered;
}

}  // namespace

void Controller::check_smoothable() const {
  const Trace& trace = Trace::of(launcher_.model());
  if (!can_be_split(trace))
    refuse("model '", trace.info.name,
           "' cannot be smoothed: it gives a law by its moments or cumulants, which pieces would "
           "lose; write it as a Mixture of normal laws");
  if (!is_default_method(launcher_.options()))
    refuse("the smoother has only the default prediction, update, frame and repair");
  if (launcher_.options().max_pieces == 1 && !piece_plan(trace).is_gaussian())
    refuse("max-pieces is 1: only a linear Gaussian model can be smoothed in one piece");
}

// A regression gives moments only to degree N - 1: a variance needs order 3, and a distribution is
// left to pieces. So is a linear Gaussian model, which one piece serves exactly.
std::vector<std::size_t> Controller::try_regressions(const Runs& runs,
                                                     std::vector<std::size_t> chosen,
                                                     FilterResult& result) {
  if (chosen.empty() || piece_plan(Trace::of(launcher_.model())).is_gaussian() ||
      launcher_.shape().order < 3 || (estimates() && shadow().shape().order < 3))
    return chosen;
  Runs coarse_runs = runs.subset(chosen);
  FilterResult coarse = estimates() ? smooth_moments(shadow(), coarse_runs) : FilterResult{};
  std::vector<std::size_t> places = indices(chosen.size());  // Of the chosen runs in `coarse`.
  std::vector<std::size_t> open;
  for (Launcher* order = &launcher_; order != nullptr;
       order = chosen.empty() ? nullptr : above(*order)) {
    Runs own = runs.subset(chosen);
    FilterResult fine = smooth_moments(*order, own);
    std::vector<std::size_t> close;
    std::vector<std::size_t> next_places;
    for (std::size_t k = 0; k < chosen.size(); ++k) {
      RunSummary& summary = fine.runs[k];
      Comparison comparison = comparison_at(kOnePiece);
      if (estimates()) comparison.add({fine, own, k}, {coarse, coarse_runs, places[k]});
      comparison.report(tolerance(), summary);
      if (summary.ok() && !summary.inaccurate) {
        RunView(fine, own, k).copy_to(result, chosen[k], runs.data.offsets[chosen[k]]);
      } else if (misses_narrowly(summary)) {
        close.push_back(chosen[k]);
        next_places.push_back(k);
      } else {
        open.push_back(chosen[k]);
      }
    }
    chosen = std::move(close);
    places = std::move(next_places);
    coarse = std::move(fine);
    coarse_runs = std::move(own);
  }
  open.insert(open.end(), chosen.begin(), chosen.end());
  return open;
}

Controlled Controller::smooth(const Runs& runs, Laws laws) {
  Controlled all = filter(runs, laws);
  const auto blank = [&] {
    return blank_result(runs.count(), runs.data.times.size(), launcher_.shape().states,
                        {.distributions = laws != Laws::kNone});
  };
  Controlled smoothed{blank(), all.levels};
  for (auto [level, open] : by_level(all.levels)) {
    std::erase_if(open, [&](std::size_t run) { return !all.result.runs[run].ok(); });
    if (level == kOnePiece && laws == Laws::kNone)
      open = try_regressions(runs, open, smoothed.result);
    if (!open.empty()) refine(smoother_, runs, open, std::max(level, 1), laws, smoothed);
  }
  const FilterResult nothing = blank();
  std::vector<double> log_likelihoods = all.result.log_likelihoods;
  for (std::size_t run = 0; run < runs.count(); ++run) {
    RunSummary& kept = all.result.runs[run];
    const RunSummary summary = kept.ok() ? joined(kept, smoothed.result.runs[run]) : kept;
    RunView view(summary.ok() ? smoothed.result : nothing, runs, run);
    if (summary.ok()) view.rows = rows_with_a_future(runs, run);
    view.copy_to(all.result, run, view.first_row);
    kept = summary;
  }
  all.result.log_likelihoods = std::move(log_likelihoods);
  return all;
}

}  // namespace momenta::detail
