#include "src/control/course.hpp"

#include <algorithm>

namespace momenta::detail {
namespace {

/// Adds a run's next rows to its summary.
void extend(Course& course, const RunView& found) {
  const RunSummary before =
      course.summary.ok() ? course.summary
                          : RunSummary{.log_likelihood = 0, .lowest_order = found.result.order};
  RunSummary& all = course.summary = followed_by(before, course.rows, found.summary());
  if (all.ok()) {  // Row by row, as the kernels add them.
    all.log_likelihood = before.log_likelihood;
    for (std::size_t k = 0; k < found.rows; ++k)
      all.log_likelihood += found.result.log_likelihoods[found.first_row + k];
  }
  course.rows += found.rows;
}

}  // namespace

void Course::step_back() {
  comparison.skip_to(--rows);
  screen.skip_to(rows);
}

bool Course::is_settled(const Ladder& ladder) const {
  const bool agrees = comparison.miss(ladder.tolerance()) <= 1;
  return summary.ok() ? agrees
                      : ladder.method(rung).is_conclusive(summary.status, rung.level, agrees);
}

std::optional<Rung> Course::next_rung(const Ladder& ladder) const {
  const FilterMethod& method = ladder.method(rung);
  if (method.traits().fits_rows) return Rung{rung.method};
  if (ladder.has_method_after(rung)) return Rung{rung.method + 1};
  if (rung.level < method.top_level() &&
      method.may_gain(summary, comparison.miss(ladder.tolerance())))
    return Rung{rung.method, rung.level + 1};
  return std::nullopt;
}

FilterResult follow(const Ladder& ladder, std::span<Course* const> courses, const Runs& runs,
                    bool has_more_rows) {
  const Rung rung = courses[0]->rung;
  FilterMethod& method = ladder.method(rung);
  const auto advance = [&](int level, std::vector<double> Course::*own) {
    std::vector<double> carried;
    carried.reserve(courses.size() * (courses[0]->*own).size());
    for (const Course* course : courses)
      carried.insert(carried.end(), (course->*own).begin(), (course->*own).end());
    FilterResult found =
        method.estimate(runs, level, {.carried = &carried, .has_more_rows = has_more_rows});
    std::span<const double> rest = carried;
    for (std::size_t k = 0; k < courses.size(); ++k) {
      const std::size_t size = method.carried_share(rest, courses.size() - k);
      (courses[k]->*own).assign(rest.begin(), rest.begin() + size);
      rest = rest.subspan(size);
    }
    return found;
  };
  const bool is_compared = ladder.compares(rung);
  const ErrorShares shares = method.error_shares(rung.level);
  FilterResult fine = advance(rung.level, &Course::fine);
  const FilterResult coarse =
      is_compared ? advance(rung.level - 1, &Course::coarse) : FilterResult{};
  std::optional<HostRows> host;
  if (ladder.screens(rung)) host.emplace(method.call().engine, runs.data());
  for (std::size_t k = 0; k < courses.size(); ++k) {
    Course& course = *courses[k];
    if (is_compared && !course.has_lost_coarse) {
      course.comparison.add(method, shares, {fine, runs, k}, {coarse, runs, k});
      course.has_lost_coarse = !coarse.runs[k].ok();
    }
    if (host) {
      course.screen.add(method.call(), runs, k, host->view(), {fine, runs, k});
      if (const auto row = course.screen.suspect(); row && ladder.has_guard_after(rung))
        course.comparison.raise(Comparison::kUnknownError, *row);
    }
    extend(course, {fine, runs, k});
    course.comparison.report(ladder.tolerance(), course.summary);
    ladder.restate_order(course.summary);
  }
  return fine;
}

}  // namespace momenta::detail
