#include "src/inference/likelihood_density.hpp"

#include <algorithm>
#include <cmath>

#include "src/control/scorer.hpp"

namespace momenta::detail {
namespace {

std::vector<Parameter> declared(const Model& model, std::span<const int> places) {
  std::vector<Parameter> chosen;
  chosen.reserve(places.size());
  for (const int place : places) chosen.push_back(model.info().parameters[place]);
  return chosen;
}

}  // namespace

LikelihoodDensity::LikelihoodDensity(const Model& model, const DataView& data,
                                     const Parameters& start, std::vector<int> free,
                                     const FitOptions& options)
    : LogDensity(declared(model, free), (options.pooled ? 1 : data.runs()) * options.starts),
      free_(std::move(free)),
      controller_(model, options.filter, size_of(data, kPassesOfAFit * options.starts),
                  options.pooled ? Goal::kPooledFit : Goal::kFits),
      data_(controller_.bind(data)),
      start_(model, start, data.runs()),
      runs_in_fit_(options.pooled ? data.runs() : 1),
      copies_(options.starts),
      highest_(groups(), -kInfinity) {
  const Ladder& ladder = controller_.ladder();
  const std::vector<Rung> first = ladder.first_rungs(data_.all_runs(start_));
  for (std::size_t k = 0; k < fits() * runs_in_fit_; ++k)
    rungs_.push_back(first[k / runs_in_fit_ / copies_ + k % runs_in_fit_]);
  for (Rung& rung : rungs_) {
    if (ladder.compares(rung) && ladder.method(rung).traits().smoothness == Smoothness::kJittery)
      rung.level = 0;
  }
}

std::vector<double> LikelihoodDensity::start(std::size_t group) const {
  std::vector<double> at;
  for (const int place : free_) at.push_back(start_.of(group)[place]);
  return at;
}

Parameters LikelihoodDensity::whole_set(std::size_t group, std::span<const double> at) const {
  Parameters set(start_.of(group).begin(), start_.of(group).end());
  for (std::size_t j = 0; j < size(); ++j) set[free_[j]] = at[j];
  return set;
}

void LikelihoodDensity::note_height(const Trial& trial) {
  const BestSoFar* const tell = controller_.options().execution.best_so_far;
  const std::size_t group = trial.fit / copies_;
  if (tell == nullptr || !trial.ok() || !(trial.value() > highest_[group])) return;
  (*tell)(group, highest_[group] = trial.value(), whole_set(group, trial.at));
}

Rung LikelihoodDensity::highest_rung(std::size_t fit) const {
  Rung highest;
  for (const Rung& rung : std::span(rungs_).subspan(first_rung(fit), runs_in_fit_))
    highest = std::max(highest, rung);
  return highest;
}

void LikelihoodDensity::start_coarse() {
  for (std::size_t k = 0; k < rungs_.size(); ++k) {
    if (k / runs_in_fit_ % copies_ > 0 && controller_.ladder().compares(rungs_[k]))
      rungs_[k].level = 0;
  }
}

Smoothness LikelihoodDensity::smoothness(std::size_t fit) const {
  return controller_.ladder().method(highest_rung(fit)).traits().smoothness;
}

bool LikelihoodDensity::make_smoother(std::size_t fit) {
  const std::optional<Rung> next = controller_.ladder().smoother_than(highest_rung(fit));
  if (next) std::ranges::fill(std::span(rungs_).subspan(first_rung(fit), runs_in_fit_), *next);
  return next.has_value();
}

void LikelihoodDensity::add_runs(const Trial& trial, Runs& runs) const {
  const std::size_t first = trial.fit / copies_;
  for (std::size_t run = first; run < first + runs_in_fit_; ++run) {
    const std::span<double> set = runs.add(run, start_.of(run));
    for (std::size_t j = 0; j < size(); ++j) set[free_[j]] = trial.at[j];
    for (std::size_t j = 0; j < trial.sizes.size(); ++j) {
      if (trial.sizes[j] > 0) runs.set_size(runs.count() - 1, free_[j], trial.sizes[j]);
    }
  }
}

std::vector<bool> LikelihoodDensity::check(std::vector<Trial>& trials) {
  std::vector<bool> rose(trials.size());
  const Ladder& ladder = controller_.ladder();
  if (trials.empty() || (ladder.tolerance() == kNoTolerance && !ladder.has_more_rungs()))
    return rose;
  Runs runs(data_.given());
  for (const Trial& trial : trials) add_runs(trial, runs);
  const auto [result, needed] = settle(controller_, runs);
  std::vector<double> values(trials.size());
  for (std::size_t k = 0; k < runs.count(); ++k)
    values[k / runs_in_fit_] += result.runs[k].log_likelihood;
  const auto is_high_enough = [&](std::size_t k) {
    constexpr double kLargestMiss = 0.1;
    return wants_only_heights_ && trials[k].ok() &&
           smoothness(trials[k].fit) != Smoothness::kJittery &&
           std::abs(values[k] - trials[k].value()) < kLargestMiss;
  };
  for (std::size_t k = 0; k < runs.count(); ++k) {
    RunSummary& summary = trials[k / runs_in_fit_].summary;
    summary.error_estimate = std::fmax(summary.error_estimate, result.runs[k].error_estimate);
    summary.inaccurate = summary.inaccurate || result.runs[k].inaccurate;
    summary.unfinished = summary.unfinished || result.runs[k].unfinished;
    Rung& held = rungs_[first_rung(trials[k / runs_in_fit_].fit) + k % runs_in_fit_];
    // Level 1 is accepted only where level 0 agrees with it, and so has its top in the same place.
    const bool is_left_unguarded =
        ladder.method(held).traits().has_dear_levels && result.runs[k].tail_rows > 0;
    const bool agrees = summary.ok() && result.runs[k].ok() && !result.runs[k].inaccurate &&
                        needed[k] == Rung{held.method} && !is_left_unguarded;
    if (needed[k] <= held || agrees || is_high_enough(k / runs_in_fit_)) continue;
    held = needed[k];
    rose[k / runs_in_fit_] = true;
  }
  for (std::size_t k = 0; k < trials.size(); ++k) {
    if (!rose[k] && (highest_rung(trials[k].fit).level == 0 || is_high_enough(k)))
      trials[k].summary.log_likelihood = values[k];
  }
  return rose;
}

void LikelihoodDensity::compute(std::span<Trial* const> trials, bool with_gradients) {
  Runs runs(data_.given());
  for (const Trial* trial : trials) add_runs(*trial, runs);
  std::vector<Rung> rungs(runs.count());
  for (std::size_t k = 0; k < runs.count(); ++k)
    rungs[k] = rungs_[first_rung(trials[k / runs_in_fit_]->fit) + k % runs_in_fit_];
  const Likelihoods scores =
      score_at(controller_, runs, rungs, std::span(free_).first(with_gradients ? size() : 0));
  for (std::size_t k = 0; Trial * trial : trials) {
    RunSummary& sum = trial->summary = {.status = Status::kOk, .log_likelihood = 0};
    trial->rough = false;
    trial->gradient.assign(size(), 0);
    for (const std::size_t end = k + runs_in_fit_; k < end; ++k) {
      const RunSummary& own = scores.runs[k];
      if (sum.ok() && !own.ok()) sum = own;
      sum.log_likelihood += own.log_likelihood;
      sum.sharp_rows += own.sharp_rows;
      sum.tail_rows += own.tail_rows;
      sum.coarse = sum.coarse || own.coarse;
      trial->rough = trial->rough || scores.rough[k];
      for (std::size_t j = 0; j < size() && with_gradients; ++j)
        trial->gradient[j] += scores.gradients[k * size() + j];
    }
    sum.method = controller_.ladder().method(highest_rung(trial->fit)).name();
    note_height(*trial);
  }
}

}  // namespace momenta::detail
