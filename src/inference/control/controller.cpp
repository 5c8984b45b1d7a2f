#include "src/inference/control/controller.hpp"

#include <algorithm>

#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

/// The default method, at about two thirds of the order. Order 2 has only a higher one to go by.
FilterOptions shadow_options(const FilterOptions& options) {
  return {.order = options.order == 2 ? 3 : (7 * options.order) / 10,
          .t0 = options.t0,
          .max_step = options.max_step,
          .execution = options.execution,
          .tolerance = options.tolerance};
}

/// A law that is given by its moments may lack those of order 3, and order 2 then has no shadow.
FilterOptions comparable(const Model& model, FilterOptions options, const Execution& execution) {
  options.execution = execution;
  if (options.order != 2 || checked(model.info(), options).tolerance == kNoTolerance ||
      can_be_split(Trace::of(model)))
    return options;
  try {
    filter_plan(Trace::of(model), shadow_options(options));
  } catch (const InvalidArgument&) {
    options.tolerance = kNoTolerance;
  }
  return options;
}

/// Of two answers for a run, whether the new one is to be preferred.
bool improves(const RunSummary& found, const RunSummary& kept) {
  if (kept.status == Status::kNotRun) return true;
  if (found.ok()) return !kept.ok() || kept.inaccurate || !found.inaccurate;
  return !kept.ok() &&
         (found.failed_at > kept.failed_at || kept.most_pieces > 1 || kept.inaccurate);
}

}  // namespace

bool is_default_method(const FilterOptions& options) {
  return options.prediction == Prediction::kCumulant && options.adaptive_steps &&
         options.update != Update::kNodes && options.frame == Frame::kWhitened &&
         options.repair == Repair::kLowerOrder;
}

std::map<int, std::vector<std::size_t>> by_level(std::span<const int> levels) {
  std::map<int, std::vector<std::size_t>> groups;
  for (std::size_t k = 0; k < levels.size(); ++k) groups[levels[k]].push_back(k);
  return groups;
}

Controller::Controller(const Model& model, const FilterOptions& options, std::size_t runs,
                       Memory memory)
    : launcher_(model, comparable(model, options, for_batch(options.execution, runs, memory))) {
  const Trace& trace = Trace::of(model);
  const bool has_pieces = is_default_method(options) && can_be_split(trace);
  const char* const obstacle = obstacle_to_moments(trace);
  if (obstacle != nullptr && !has_pieces) {
    refuse("model '", trace.info.name, "' has ", obstacle,
           ", which needs pieces: those take the default prediction, update, frame and repair, and "
           "no law given by its moments or cumulants");
  }
  if (obstacle != nullptr && options.max_pieces == 1 && !piece_plan(trace).is_gaussian())
    refuse("max-pieces is 1, but model '", trace.info.name, "' has ", obstacle,
           ", which needs pieces");
  may_split_ = obstacle != nullptr || (has_pieces && estimates() && options.max_pieces != 1);
  may_use_moments_ = obstacle == nullptr && !(may_split_ && needs_pieces(trace));
}

bool Controller::is_smooth_at(int level) const {
  return level == kOnePiece || piece_plan(Trace::of(launcher_.model())).is_gaussian();
}

Launcher& Controller::shadow() {
  if (!shadow_) {
    shadow_.emplace(launcher_.model(), shadow_options(launcher_.options()));
    if (shadow_->job().plan->is_rough) shadow_->job().settings.steps.share = 0.25;
  }
  return *shadow_;
}

bool Controller::is_settled(const RunSummary& summary, const Comparison& comparison) const {
  return summary.ok() ? comparison.is_within(tolerance())
                      : summary.status == Status::kIllConditioned;
}

Comparison Controller::comparison_at(int level) const {
  return {launcher_.model().info(), level == kOnePiece ? 1 : 0.5};
}

FilterResult Controller::filter(const ParameterSets& parameters, const Outputs& outputs,
                                Evidence given) {
  if (!estimates() && !may_split_ && given != Evidence::kAllRows)
    return launcher_.filter(parameters, outputs, given == Evidence::kEarlierRows);
  return filter(indices(launcher_.host_data().runs()), parameters, outputs, given).result;
}

Controlled Controller::filter(std::span<const std::size_t> runs, const ParameterSets& parameters,
                              const Outputs& outputs, Evidence given) {
  if (given == Evidence::kAllRows) check_smoothable();
  // Two filters' rows are held for so many runs at a time.
  const bool on_cpu = launcher_.engine().backend() == Backend::kCpu;
  const std::size_t usual_rows =
      (on_cpu ? 1 << 19 : 1 << 25) / (given == Evidence::kAllRows ? 16 : 1);
  const std::size_t most_rows = outputs.distributions ? 1 << 12 : usual_rows;
  const std::size_t least_runs = outputs.distributions ? 8 : 64;
  const Laws laws = !outputs.distributions            ? Laws::kNone
                    : given == Evidence::kEarlierRows ? Laws::kPredicted
                                                      : Laws::kFiltered;
  const DataView& data = launcher_.host_data();
  std::size_t rows = 0;
  for (const std::size_t run : runs) rows += data.offsets[run + 1] - data.offsets[run];
  Controlled all{blank_result(runs.size(), rows, launcher_.shape().states, outputs), {}};
  all.result.backend = launcher_.engine().backend();
  all.result.order = launcher_.shape().order;
  for (std::size_t first = 0, first_row = 0; first < runs.size();) {
    Runs chunk;
    for (std::size_t k = first; k < runs.size() && (chunk.data.times.size() < most_rows ||
                                                    chunk.count() % least_runs != 0);
         ++k)
      chunk.add(data, runs[k], parameters.of(k));
    const Controlled part = given == Evidence::kAllRows ? smooth(chunk, laws) : filter(chunk, laws);
    for (std::size_t k = 0; k < chunk.count(); ++k)
      RunView(part.result, chunk, k)
          .copy_to(all.result, first + k, first_row + chunk.data.offsets[k]);
    all.levels.insert(all.levels.end(), part.levels.begin(), part.levels.end());
    first += chunk.count();
    first_row += chunk.data.times.size();
  }
  return all;
}

Controlled Controller::filter(const Runs& runs, Laws laws, bool may_appeal) {
  Controlled best{blank_result(runs.count(), runs.data.times.size(), launcher_.shape().states,
                               {.distributions = laws != Laws::kNone}),
                  std::vector(runs.count(), kOnePiece)};
  std::vector<std::size_t> open =
      may_use_moments_ ? try_moments(runs, laws, best.result) : indices(runs.count());
  if (may_split_ && may_use_moments_ && may_appeal) open = appeal(runs, open, best.result);
  if (may_split_ && !open.empty()) refine(pieces_, runs, open, 1, laws, best);
  return best;
}

std::vector<std::size_t> Controller::try_moments(const Runs& runs, Laws laws,
                                                 FilterResult& result) {
  const ParameterSets sets(launcher_.model(), runs.parameters, runs.count());
  result = launcher_.filter(runs.data, sets, {.distributions = laws != Laws::kNone},
                            laws == Laws::kPredicted);
  if (!estimates()) return {};
  const FilterResult lower = shadow().filter(runs.data, sets, {});
  std::vector<std::size_t> open;
  for (std::size_t run = 0; run < runs.count(); ++run) {
    RunSummary& summary = result.runs[run];
    Comparison comparison = comparison_at(kOnePiece);
    comparison.add_walls({result, runs, run});
    comparison.add({result, runs, run}, {lower, runs, run});
    comparison.report(tolerance(), summary);
    if (!is_settled(summary, comparison)) open.push_back(run);
  }
  return open;
}

Launcher* Controller::above(const Launcher& lower) {
  constexpr int kMostStates = 2;  // With more, a higher order costs as much as pieces.
  const Shape& shape = lower.shape();
  FilterOptions options = shadow_options(launcher_.options());
  options.order = std::min(max_order(shape.states), (14 * shape.order + 9) / 10);
  if (shape.states > kMostStates || shape.order == 2 || options.order == shape.order ||
      launcher_.job().plan->is_rough)
    return nullptr;
  return &higher_.try_emplace(options.order, launcher_.model(), options).first->second;
}

std::vector<std::size_t> Controller::appeal(const Runs& runs, const std::vector<std::size_t>& open,
                                            FilterResult& result) {
  std::vector<std::size_t> heard;
  std::vector<std::size_t> left;
  for (const std::size_t run : open)
    (misses_narrowly(result.runs[run]) ? heard : left).push_back(run);
  Launcher* const judge = heard.empty() ? nullptr : above(launcher_);
  if (judge == nullptr) return open;
  const Runs own = runs.subset(heard);
  const FilterResult higher =
      judge->filter(own.data, {launcher_.model(), own.parameters, own.count()}, {});
  for (std::size_t k = 0; k < heard.size(); ++k) {
    Comparison comparison(launcher_.model().info(), 2);  // The higher order has an error too.
    comparison.add({higher, own, k}, {result, runs, heard[k]});
    if (comparison.is_within(tolerance())) {
      comparison.report(tolerance(), result.runs[heard[k]]);
    } else {
      left.push_back(heard[k]);
    }
  }
  return left;
}

void Controller::refine(PieceLauncher& pieces, const Runs& runs, std::vector<std::size_t> open,
                        int first_level, Laws laws, Controlled& best) {
  constexpr int kLevelsOfFailure = 2;  // A failure is believed from this level on.
  Runs coarse_runs = runs.subset(open);
  const bool is_exact = is_smooth_at(first_level);  // Then all levels are the same.
  FilterResult coarse =
      is_exact ? FilterResult{} : pieces.filter(coarse_runs, first_level - 1, Laws::kNone);
  std::vector<std::size_t> places = indices(open.size());  // Of the open runs in `coarse`.
  for (int level = first_level; level <= pieces.top_level() && !open.empty(); ++level) {
    Runs fine_runs = runs.subset(open);
    FilterResult fine = pieces.filter(fine_runs, level, laws);
    std::vector<std::size_t> still_open;
    std::vector<std::size_t> next_places;
    for (std::size_t k = 0; k < open.size(); ++k) {
      const std::size_t run = open[k];
      const RunView found(fine, fine_runs, k);
      Comparison comparison = comparison_at(level);
      if (!is_exact) comparison.add(found, {coarse, coarse_runs, places[k]});
      comparison.report(tolerance(), fine.runs[k]);
      if (improves(found.summary(), best.result.runs[run])) {
        found.copy_to(best.result, run, runs.data.offsets[run]);
        best.levels[run] = level;
      }
      if (comparison.is_within(tolerance()) && (found.summary().ok() || level >= kLevelsOfFailure))
        continue;
      still_open.push_back(run);
      next_places.push_back(k);
    }
    open = std::move(still_open);
    places = std::move(next_places);
    coarse = std::move(fine);
    coarse_runs = std::move(fine_runs);
  }
}

}  // namespace momenta::detail
