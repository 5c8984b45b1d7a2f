#include "src/inference/control/row_stream.hpp"

#include <algorithm>
#include <map>

#include "src/inference/laws/hermite_law.hpp"
#include "src/inference/laws/piece_law.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {

RowStream::RowStream(const Model& model, std::size_t runs, const Parameters& parameters,
                     const FilterOptions& options)
    : controller_(std::make_shared<Controller>(model, options, runs)),
      history_(runs),
      courses_(runs, {controller_->comparison_at(kOnePiece), kOnePiece, controller_->may_split()}),
      result_(blank_result(runs, runs, model.info().states, {})) {
  if (!Trace::of(model).after.empty())
    refuse("model '", model.info().name,
           "' has an `after`, which acts once a row is whole: a BatchFilter cannot tell when that "
           "is, so use filter()");
  result_.backend = controller_->launcher().engine().backend();
  result_.order = controller_->launcher().shape().order;
  const ParameterSets sets(model, parameters, runs);
  for (std::size_t run = 0; run < runs; ++run)
    std::ranges::copy(sets.of(run), std::back_inserter(step_.parameters));
}

void RowStream::advance(const Data& rows) {
  controller_->launcher().bind(rows, step_.data.times);
  step_.data = rows;
  remember();
  std::map<int, std::vector<std::size_t>> going;
  for (std::size_t run = 0; run < courses_.size(); ++run) {
    if (steps_ == 0 || result_.runs[run].ok()) going[courses_[run].level].push_back(run);
  }
  std::vector<std::size_t> open;
  for (const auto& [level, runs] : going) {
    if (level != kOnePiece) advance_pieces(runs, step_.subset(runs), level);
    if (level == kOnePiece && controller_->may_use_moments()) advance_moments(runs);
    for (const std::size_t run : runs) {
      if (courses_[run].may_refine &&
          !controller_->is_settled(result_.runs[run], courses_[run].comparison))
        open.push_back(run);
    }
  }
  if (!open.empty()) refine(open);
  ++steps_;
}

void RowStream::remember() {
  constexpr std::size_t kMostBytes = std::size_t{1} << 28;
  const Data& rows = step_.data;
  const std::size_t bytes =
      sizeof(double) * (rows.times.size() + rows.observations.size() + rows.inputs.size());
  for (std::size_t run = 0; run < courses_.size(); ++run) {
    if (steps_ * bytes > kMostBytes) courses_[run].may_refine = false;
    if (courses_[run].may_refine) {
      append_rows(rows, run, history_[run]);
    } else if (!history_[run].times.empty()) {
      history_[run] = {};
    }
  }
}

void RowStream::keep(std::size_t run, const RunView& found, RunSummary summary) {
  courses_[run].comparison.report(controller_->tolerance(), summary);
  found.last_row().copy_to(result_, run, run);
  result_.runs[run] = summary;
}

void RowStream::advance_moments(std::span<const std::size_t> runs) {
  const FilterResult found = moments_.advance(controller_->launcher(), step_, true);
  const FilterResult lower = controller_->estimates()
                                 ? shadow_.advance(controller_->shadow(), step_, false)
                                 : FilterResult{};
  for (const std::size_t run : runs) {
    const RunView view(found, step_, run);
    if (controller_->estimates()) {
      courses_[run].comparison.add_walls(view);
      courses_[run].comparison.add(view, {lower, step_, run});
    }
    RunSummary summary = found.runs[run];
    if (!summary.ok()) summary.failed_at = steps_;
    keep(run, view, summary);
  }
}

void RowStream::advance_pieces(std::span<const std::size_t> runs, const Runs& rows, int level) {
  const auto filter = [&](int at_level, std::vector<double> Course::*law) {
    std::vector<double> laws;
    for (const std::size_t run : runs)
      std::ranges::copy(courses_[run].*law, std::back_inserter(laws));
    FilterResult found = controller_->pieces().filter(rows, at_level, Laws::kNone, &laws);
    const std::size_t size = laws.size() / runs.size();
    for (std::size_t k = 0; k < runs.size(); ++k)
      (courses_[runs[k]].*law).assign(laws.data() + k * size, laws.data() + (k + 1) * size);
    return found;
  };
  const FilterResult fine = filter(level, &Course::fine);
  const FilterResult coarse = filter(level - 1, &Course::coarse);
  for (std::size_t k = 0; k < runs.size(); ++k) {
    const RunView view(fine, rows, k);
    courses_[runs[k]].comparison.add(view, {coarse, rows, k});
    RunSummary summary = fine.runs[k];
    summary.log_likelihood += result_.runs[runs[k]].log_likelihood;
    summary.most_pieces = std::max(summary.most_pieces, result_.runs[runs[k]].most_pieces);
    if (!summary.ok()) summary.failed_at += steps_ + 1 - view.rows;
    keep(runs[k], view, summary);
  }
}

void RowStream::refine(std::span<const std::size_t> runs) {
  Runs whole;
  for (const std::size_t run : runs) whole.add(history_[run], 0, step_.parameters_of(run));
  const std::vector<int> levels =
      controller_->filter(whole, Laws::kNone, /*may_appeal=*/false).levels;
  for (std::size_t k = 0; k < runs.size(); ++k) {
    Course& course = courses_[runs[k]];
    if (levels[k] > course.level) {
      course = {controller_->comparison_at(levels[k]), levels[k]};
      result_.runs[runs[k]] = {.log_likelihood = 0};
      advance_pieces(runs.subspan(k, 1), whole.subset({&k, 1}), levels[k]);
    }
    course.may_refine = controller_->is_settled(result_.runs[runs[k]], course.comparison);
  }
}

Distribution RowStream::distribution(std::size_t run) const {
  if (!result_.runs[run].ok()) return {};
  const Launcher& launcher = controller_->launcher();
  const Shape& shape = launcher.shape();
  return courses_[run].level == kOnePiece
             ? stored_distributions(
                   shape, launcher.walls(),
                   std::span(moments_.laws).subspan(run * shape.law_size(), shape.law_size()))[0]
             : stored_pieces(shape, launcher.walls(), courses_[run].fine.data());
}

}  // namespace momenta::detail
