#include "src/control/row_stream.hpp"

#include <algorithm>

#include "src/formula/calculus.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

/// Each run's last row once more, with nothing observed, and then its next.
Data led_in(Data last, const Data& next) {
  std::ranges::fill(last.observations, kMissing);
  Data all;
  for (std::size_t run = 0; run < next.runs(); ++run) {
    all.offsets.resize(run + 2);
    append_rows(last, run, all);
    append_rows(next, run, all);
  }
  return all;
}

void drop_last_row(Data& run) {
  const std::size_t rows = run.offsets.back()--;
  for (std::vector<double>* values : {&run.times, &run.observations, &run.inputs})
    values->resize(values->size() / rows * (rows - 1));
}

}  // namespace

RowStream::RowStream(const Model& model, std::size_t runs, const Parameters& parameters,
                     const FilterOptions& options)
    : controller_(std::make_shared<Controller>(model, options, BatchSize{runs}, Goal::kStream)),
      parameters_(model, parameters, runs),
      recollection_(Trace::of(model), runs),
      has_after_(!Trace::of(model).after.empty()),
      courses_(runs, {controller_->model().info(), Rung{}}),
      histories_(runs),
      result_(blank_result(runs, runs, model.info().states, {})) {
  if (any_uses(Trace::of(model).after, Symbol::kObserved))
    refuse("model '", model.info().name,
           "' has an `after` that reads an observation, which a BatchFilter cannot apply: use "
           "filter()");
  if (controller_->ladder().has_more_rungs()) histories_.assign(runs, Data{});
  if (controller_->ladder().audits({})) unaudited_.emplace();
  result_.backend = controller_->backend();
  result_.order = controller_->options().order;
}

void RowStream::advance(Data rows, bool completes) {
  check_data(controller_->model().info(), controller_->options(), rows, last_rows_.times);
  rows.inputs = recollection_.inputs_of(rows);
  take(rows, completes);
}

// A method applies an `after` between the rows of one call. So with one, each call starts in the
// last row again.
void RowStream::take(const Data& rows, bool completes) {
  const bool revisits = has_after_ && steps_ > 0;
  const bool is_same_row = revisits && completes;
  const Data led = revisits && !completes ? led_in(last_rows_, rows) : Data{};
  last_rows_ = rows;
  if (is_same_row) --steps_;
  remember(is_same_row);
  std::map<Rung, std::vector<std::size_t>> going;
  for (std::size_t run = 0; run < courses_.size(); ++run) {
    if (!courses_[run].has_failed()) going[courses_[run].rung].push_back(run);
  }
  std::vector<std::size_t> open;
  for (const auto& [rung, chosen] : going) {
    Runs step(led.times.empty() ? last_rows_ : led);
    for (const std::size_t run : chosen) {
      step.add(run, parameters_.of(run));
      if (revisits) courses_[run].step_back();
    }
    follow_runs(chosen, step);
    std::ranges::copy_if(chosen, std::back_inserter(open), [&](std::size_t run) {
      return histories_[run] && !courses_[run].is_settled(controller_->ladder());
    });
  }
  if (!open.empty()) refine(open);
  audit(is_same_row);
  ++steps_;
}

void RowStream::remember(bool is_same_row) {
  constexpr std::size_t kMostBytes = std::size_t{1} << 28;  // As batch_filter.hpp promises.
  const std::size_t bytes =
      sizeof(double) *
      (last_rows_.times.size() + last_rows_.observations.size() + last_rows_.inputs.size());
  if (steps_ * (bytes + 2 * sizeof(Data)) > kMostBytes) unaudited_.reset();
  if (unaudited_ && is_same_row) unaudited_->pop_back();
  if (unaudited_) unaudited_->push_back(last_rows_);
  for (std::size_t run = 0; run < courses_.size(); ++run) {
    if (steps_ * bytes > kMostBytes) histories_[run].reset();
    if (histories_[run] && is_same_row) drop_last_row(*histories_[run]);
    if (histories_[run]) append_rows(last_rows_, run, *histories_[run]);
  }
}

void RowStream::audit(bool is_same_row) {
  const Ladder& ladder = controller_->ladder();
  const auto is_suspect = [&](const Course& course) {
    return course.summary.ok() && course.screen.suspect() && ladder.audits(course.rung);
  };
  if (!auditor_.empty()) auditor_[0].take(last_rows_, is_same_row);
  if (std::ranges::none_of(courses_, is_suspect)) return;
  audits_.resize(courses_.size(), Comparison(controller_->model().info()));
  if (unaudited_) {
    FilterOptions options = controller_->options();
    options.method = ladder.auditor();
    Parameters all;
    for (std::size_t run = 0; run < courses_.size(); ++run)
      std::ranges::copy(parameters_.of(run), std::back_inserter(all));
    auditor_.emplace_back(controller_->model(), courses_.size(), all, options);
    for (const Data& rows : *unaudited_) auditor_[0].take(rows, false);
    unaudited_.reset();
  }
  for (std::size_t run = 0; run < courses_.size(); ++run) {
    if (!is_suspect(courses_[run])) continue;
    const auto last_row = [&](const FilterResult& all) {
      return RunView(all, run, run, 1, courses_.size());
    };
    if (auditor_.empty() || !auditor_[0].result_.runs[run].ok() ||
        auditor_[0].result_.runs[run].inaccurate) {
      audits_[run].raise(Comparison::kUnknownError, steps_);
    } else {
      audits_[run].skip_to(steps_);
      audits_[run].add(ladder.method(courses_[run].rung), {}, last_row(auditor_[0].result_),
                       last_row(result_));
    }
    audits_[run].report_beside(ladder.tolerance(), result_.runs[run]);
  }
}

void RowStream::follow_runs(std::span<const std::size_t> chosen, const Runs& rows) {
  std::vector<Course*> courses;
  courses.reserve(chosen.size());
  for (const std::size_t run : chosen) courses.push_back(&courses_[run]);
  const FilterResult found = follow(controller_->ladder(), courses, rows);
  for (std::size_t k = 0; k < chosen.size(); ++k) {
    RunView(found, rows, k).last_row().copy_rows(result_, chosen[k]);
    result_.runs[chosen[k]] = courses[k]->summary;
  }
}

void RowStream::refine(std::span<const std::size_t> chosen) {
  Data all;
  for (const std::size_t run : chosen)
    all.add_run(histories_[run]->times, histories_[run]->observations, histories_[run]->inputs);
  Runs whole(all);
  for (std::size_t k = 0; k < chosen.size(); ++k) whole.add(k, parameters_.of(chosen[k]));
  const Ladder& ladder = controller_->ladder();
  std::vector<std::optional<Rung>> starts;
  starts.reserve(chosen.size());
  for (const std::size_t run : chosen) starts.push_back(courses_[run].next_rung(ladder));
  const Answers reached =
      ladder.answer(whole, {.outputs = {false, false, false}, .stands_for_laws = true}, starts);
  for (auto [rung, places] : by_rung(reached.rungs)) {
    std::erase_if(places, [&](std::size_t k) {
      return !starts[k] || (courses_[chosen[k]].summary.ok() && !reached.result.runs[k].ok());
    });
    std::vector<std::size_t> rising;
    for (const std::size_t k : places)
      courses_[rising.emplace_back(chosen[k])] = {controller_->model().info(), rung};
    if (!rising.empty()) follow_runs(rising, whole.subset(places));
  }
  for (const std::size_t run : chosen) {
    if (!courses_[run].is_settled(ladder)) histories_[run].reset();
  }
}

Distribution RowStream::distribution(std::size_t run) const {
  const Course& course = courses_[run];
  if (!course.summary.ok()) return {};
  return controller_->ladder().method(course.rung).carried_law(course.rung.level, course.fine);
}

}  // namespace momenta::detail
