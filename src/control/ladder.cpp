#include "src/control/ladder.hpp"

#include <algorithm>

#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

/// Whether a later rung's answer replaces the one that is kept, which was not good enough. It does,
/// unless it failed where that one went on, or is another method's and no better.
bool replaces(const RunSummary& found, const RunSummary& kept) {
  if (found.ok() && kept.ok() && found.inaccurate && found.method != kept.method)
    return found.error_estimate <= kept.error_estimate;
  if (found.ok() || kept.status == Status::kNotRun) return true;
  return !kept.ok() && (found.failed_at > kept.failed_at || found.method == kept.method ||
                        (kept.status == Status::kUnresolved && found.failed_at == kept.failed_at));
}

/// An answer that a finer rung cannot reproduce is worth no more than its estimate of the unknown.
void refute(RunSummary& kept, const RunSummary& found) {
  if (found.ok() || !kept.ok() || kept.error_estimate >= Comparison::kUnknownError) return;
  kept.error_estimate = Comparison::kUnknownError;
  kept.worst_row = found.failed_at;
}

/// Leaves the result with only those outputs.
void keep_only(const Outputs& outputs, FilterResult& result) {
  if (!outputs.means) result.means = std::vector<double>();
  if (!outputs.covariances) result.covariances = std::vector<double>();
  if (!outputs.log_likelihoods) result.log_likelihoods = std::vector<double>();
}

}  // namespace

std::map<Rung, std::vector<std::size_t>> by_rung(std::span<const Rung> rungs) {
  std::map<Rung, std::vector<std::size_t>> groups;
  for (std::size_t k = 0; k < rungs.size(); ++k) groups[rungs[k]].push_back(k);
  return groups;
}

Ladder::Ladder(const ModelInfo& info, const FilterOptions& options, Choice choice)
    : info_(info),
      choice_(std::move(choice)),
      tolerance_(options.tolerance),
      order_(options.order) {
  if (tolerance_ < kNoTolerance && !method({}).is_guarded() && !method({}).traits().can_estimate)
    tolerance_ = kNoTolerance;
  if (choice_.auditor == nullptr) return;
  Choice alone{.methods = {}, .filters = 1};
  alone.methods.push_back(std::move(choice_.auditor));
  audit_ = std::make_unique<Ladder>(info, options, std::move(alone));
}

std::optional<Rung> Ladder::smoother_than(Rung rung) const {
  if (has_method_after(rung)) return Rung{rung.method + 1};
  if (method(rung).traits().smoothness != Smoothness::kJittery ||
      rung.level >= method(rung).top_level())
    return std::nullopt;
  return Rung{rung.method, rung.level + 1};
}

std::string Ladder::obstacle(std::size_t place, const Query& query) const {
  const bool is_last = place + 1 == choice_.methods.size();
  if (query.smooths() && !is_last && choice_.methods.back()->is_exact())
    return "a later method is exact";
  return method({place}).obstacle(query, is_last);
}

void Ladder::check(const Query& query) const {
  const std::size_t last = choice_.methods.size() - 1;
  if (const std::string reason = obstacle(last, query); !reason.empty())
    refuse("model '", info_.name, "' cannot be smoothed by ", name_of(method({last}).name()), ": ",
           reason);
}

std::vector<Rung> Ladder::first_rungs(const Runs& runs) const {
  std::vector<Rung> rungs(runs.count());
  if (!choice_.may_skip_first || !screens({}) || !has_guard_after({})) return rungs;
  const Call& call = method({}).call();
  const HostRows host(call.engine, runs.data());
  for (std::size_t run = 0; run < runs.count(); ++run)
    rungs[run].method = goes_ahead(call, runs, run, host.view()) ? 1 : 0;
  return rungs;
}

Answers Ladder::answer(const Runs& runs, const Query& query,
                       std::span<const std::optional<Rung>> starts) const {
  Answers best{blank_result(runs.count(), 0, 0, {}), std::vector<Rung>(runs.count())};
  std::vector<std::optional<Rung>> left;
  if (query.given == Evidence::kEarlierRows && screens({}) &&
      wants_tails(method({}).call(), query)) {
    // A predicted observation may rest on a tail beyond any that an audit compares.
    best = audit_->answer(runs, query);
    for (const RunSummary& summary : best.result.runs)
      left.push_back(summary.ok() && !summary.inaccurate ? std::nullopt : std::optional(Rung{}));
    starts = left;
  }
  std::map<Rung, std::vector<std::size_t>> waiting;
  const std::vector<Rung> firsts = starts.empty() ? first_rungs(runs) : std::vector<Rung>();
  for (std::size_t run = 0; run < runs.count(); ++run) {
    if (starts.empty() || starts[run])
      waiting[starts.empty() ? firsts[run] : *starts[run]].push_back(run);
  }
  const std::size_t methods = query.smooths() ? choice_.methods.size() : choice_.filters;
  while (!waiting.empty() && waiting.begin()->first.method < methods) {
    auto group = waiting.extract(waiting.begin());
    const Rung rung = group.key();
    std::vector<std::size_t>& open = group.mapped();
    if (obstacle(rung.method, query).empty()) open = try_levels(runs, open, rung, query, best);
    for (const std::size_t run : open) {
      RunSummary& summary = best.result.runs[run];
      if (rung.method + 1 < methods && summary.ok() && is_late()) {
        summary.unfinished = true;
      } else {
        waiting[{rung.method + 1}].push_back(run);
      }
    }
  }
  if (best.result.order == 0)
    best.result = blank_result(runs.count(), runs.rows(), info_.states, query.outputs);
  best.result.order = order_;
  for (RunSummary& summary : best.result.runs) restate_order(summary);
  return best;
}

void Ladder::screen(Rung rung, const Query& query, const Runs& runs,
                    std::span<const std::size_t> places, FilterResult& result) const {
  const Call& call = method(rung).call();
  const HostRows host(call.engine, runs.data());
  std::vector<std::size_t> suspects;
  std::vector<std::size_t> rows;
  for (const std::size_t k : places) {
    if (!result.runs[k].ok()) continue;
    RunScreen own;
    own.add(call, runs, k, host.view(), {result, runs, k});
    if (own.suspect() && choice_.may_skip_first && has_guard_after(rung)) {
      Comparison unknown(info_);  // It goes on to the auditor's method in any case.
      unknown.raise(Comparison::kUnknownError, *own.suspect());
      unknown.report_beside(tolerance_, result.runs[k]);
    } else if (own.suspect() || wants_tails(call, query)) {
      suspects.push_back(k);
      rows.push_back(own.suspect().value_or(0));
    }
  }
  if (suspects.empty()) return;
  const Runs audited = runs.subset(suspects);
  const Outputs wanted{true, true, !query.smooths(), query.outputs.distributions};
  const FilterResult second = audit_->answer(audited, {query.given, wanted}).result;
  for (std::size_t k = 0; k < suspects.size(); ++k) {
    Comparison comparison(info_);
    const RunSummary& other = second.runs[k];
    if (other.ok())
      comparison.add(method(rung), {}, {second, audited, k}, {result, runs, suspects[k]});
    if (!other.ok()) comparison.raise(Comparison::kUnknownError, rows[k]);
    if (other.inaccurate)
      comparison.raise(std::max(other.error_estimate, 2 * tolerance_), other.worst_row);
    comparison.report_beside(tolerance_, result.runs[suspects[k]]);
  }
}

bool Ladder::may_mend(Rung rung, const RunSummary& audited) const {
  constexpr double kNarrow = 4;  // In tolerances. A wider miss is of what no level sees.
  const double miss =
      std::max(audited.error_estimate, audited.log_likelihood_error / 2) / tolerance_;
  return audited.ok() && audited.inaccurate && miss < kNarrow &&
         rung.level < method(rung).top_level() && method(rung).may_gain(audited, miss);
}

std::vector<std::size_t> Ladder::try_levels(const Runs& runs, std::vector<std::size_t> open,
                                            Rung rung, const Query& query, Answers& best) const {
  FilterMethod& own = method(rung);
  const bool is_compared = compares(rung);
  const int top_level = own.traits().has_dear_levels
                            ? std::min(own.top_level(), query.dearest_level)
                            : own.top_level();
  const BestSoFar* const best_so_far = own.call().options.execution.best_so_far;
  // A smoother's log-likelihoods are not the ones that are reported.
  Query compared{.given = query.given,
                 .outputs = {true, true, !query.smooths()},
                 .stands_for_laws = query.uses_laws(),
                 .may_give_up = query.may_give_up};
  // The others' laws are audited, which compares their quantiles too.
  compared.outputs.distributions = query.outputs.distributions &&
                                   query.given != Evidence::kEarlierRows && info_.states == 1 &&
                                   own.is_guarded();
  Runs coarse_runs = runs.subset(open);
  FilterResult coarse =
      is_compared ? own.estimate(coarse_runs, rung.level - 1, compared) : FilterResult{};
  compared.outputs.distributions = query.outputs.distributions;
  std::vector<std::size_t> places = indices(open.size());  // Of the open runs in `coarse`.
  std::vector<std::size_t> unsettled;

  for (; !open.empty(); ++rung.level) {
    Runs fine_runs = runs.subset(open);
    FilterResult fine = own.estimate(fine_runs, rung.level, is_compared ? compared : query);
    const ErrorShares shares = own.error_shares(rung.level);
    std::vector<std::size_t> rising;   // Places in `fine`,
    std::vector<std::size_t> leaving;  // as are these.
    for (std::size_t k = 0; k < open.size(); ++k) {
      Comparison comparison(info_);
      if (is_compared)
        comparison.add(own, shares, {fine, fine_runs, k}, {coarse, coarse_runs, places[k]});
      RunSummary& summary = fine.runs[k];
      comparison.report(tolerance_, summary);
      const double miss = comparison.miss(tolerance_);
      if (!summary.ok() && own.is_conclusive(summary.status, rung.level, miss <= 1)) continue;
      const bool rises =
          (!summary.ok() || miss > 1) && rung.level < top_level && own.may_gain(summary, miss);
      summary.unfinished = rises && summary.ok() && is_late();
      (rises && !summary.unfinished ? rising : leaving).push_back(k);
      if (query.is_heard && best_so_far != nullptr && summary.ok())
        (*best_so_far)(fine_runs.source(k), summary.log_likelihood, fine_runs.parameters(k));
    }
    if (screens(rung)) screen(rung, query, fine_runs, leaving, fine);
    std::erase_if(leaving, [&](std::size_t k) {
      if (!audits(rung) || !may_mend(rung, fine.runs[k]) || is_late()) return false;
      rising.insert(std::ranges::upper_bound(rising, k), k);
      return true;
    });
    for (const std::size_t k : leaving) {
      if (!fine.runs[k].ok() || fine.runs[k].inaccurate) unsettled.push_back(open[k]);
    }

    // Most often the first rung serves every run, and its arrays are the answer as they stand.
    if (best.result.order == 0 && rising.empty() &&
        std::ranges::equal(open, indices(runs.count()))) {
      keep_only(query.outputs, fine);
      best = {std::move(fine), std::vector(runs.count(), rung)};
      break;
    }
    if (best.result.order == 0) {
      best.result = blank_result(runs.count(), runs.rows(), info_.states, query.outputs);
      best.result.order = order_;
    }
    for (std::size_t k = 0; k < open.size(); ++k) {
      RunSummary& kept = best.result.runs[open[k]];
      if (!replaces(fine.runs[k], kept)) {
        kept.unfinished = fine.runs[k].unfinished;
        refute(kept, fine.runs[k]);
        continue;
      }
      kept = fine.runs[k];
      best.rungs[open[k]] = rung;
      RunView(fine, fine_runs, k).copy_rows(best.result, runs.offsets()[open[k]]);
    }

    for (std::size_t k = 0; k < rising.size(); ++k) open[k] = open[rising[k]];
    open.resize(rising.size());
    places = std::move(rising);
    coarse = std::move(fine);
    coarse_runs = std::move(fine_runs);
  }
  return unsettled;
}

}  // namespace momenta::detail
