// Error control: each run is answered with the least detail that meets the tolerance.
//
// The levels of a call's methods, one method's after another's, are the rungs of a *ladder*. The
// one loop runs a rung for all runs that are still open, and compares it with the level below. Then
// each run is accepted, goes up a level, or goes on to the next method.
#pragma once

#include <compare>
#include <map>

#include "src/control/comparison.hpp"
#include "src/control/screen.hpp"
#include "src/methods/choice.hpp"

namespace momenta::detail {

struct Rung {
  std::size_t method = 0;  ///< Its place on the ladder.
  int level = 1;

  auto operator<=>(const Rung& other) const = default;  // NOLINT(modernize-use-nullptr)
};

/// The places that have each rung.
std::map<Rung, std::vector<std::size_t>> by_rung(std::span<const Rung> rungs);

struct Answers {
  FilterResult result;
  std::vector<Rung> rungs;  ///< The one that gave each run's answer.
};

class Ladder {
 public:
  /// The model's info must outlive it. The options are checked.
  Ladder(const ModelInfo& info, const FilterOptions& options, Choice choice);

  FilterMethod& method(Rung rung) const { return *choice_.methods[rung.method]; }
  double tolerance() const { return tolerance_; }

  /// Whether an answer at that rung is compared with the level below.
  bool compares(Rung rung) const {
    return tolerance_ < kNoTolerance && method(rung).traits().has_levels;
  }

  bool has_method_after(Rung rung) const { return rung.method + 1 < choice_.filters; }

  /// Whether answers at that rung are screened,
  bool screens(Rung rung) const {
    return audit_ != nullptr && compares(rung) && !method(rung).is_guarded();
  }

  /// and whether its suspects can go on to a method that needs no screen.
  bool has_guard_after(Rung rung) const {
    return has_method_after(rung) && method({rung.method + 1}).is_guarded();
  }

  /// Whether its suspects must be compared with the auditor instead, and which method that is.
  bool audits(Rung rung) const { return screens(rung) && !has_guard_after(rung); }
  Method auditor() const { return audit_->method({}).name(); }

  /// Whether a filter has any rung but the first.
  bool has_more_rungs() const { return has_method_after({}) || method({}).top_level() > 1; }

  bool has_dear_levels() const { return method({choice_.filters - 1}).traits().has_dear_levels; }

  /// The next rung whose likelihood may be smoother: the next method's first, or else, if more
  /// detail is what stills its jitter, the next level.
  std::optional<Rung> smoother_than(Rung rung) const;

  /// Refuses a query that no method takes, with each one's reason.
  void check(const Query& query) const;

  /// Where each run had best begin: at the first method, unless it would only be passed on.
  std::vector<Rung> first_rungs(const Runs& runs) const;

  /// The loop. Each run starts at its rung in `starts`, or in first_rungs(); one with no rung there
  /// is left as kNotRun.
  Answers answer(const Runs& runs, const Query& query,
                 std::span<const std::optional<Rung>> starts = {}) const;

  /// The methods' own summaries may have a higher order than was asked for.
  void restate_order(RunSummary& summary) const {
    summary.lowest_order = std::min(summary.lowest_order, order_);
  }

 private:
  std::string obstacle(std::size_t place, const Query& query) const;

  /// A run that has an answer then keeps it. One that has failed still goes on.
  bool is_late() const { return method({}).call().deadline.has_passed(); }

  /// Takes runs up one method's levels. Returns those that it leaves unsettled.
  std::vector<std::size_t> try_levels(const Runs& runs, std::vector<std::size_t> open, Rung rung,
                                      const Query& query, Answers& best) const;

  /// Screens the runs at `places` of a result. A suspect's summary gets its distance from the
  /// auditor's answer, or if `auto` is free to pass it on to a guarded method an unknown error.
  void screen(Rung rung, const Query& query, const Runs& runs, std::span<const std::size_t> places,
              FilterResult& result) const;

  /// Whether the next level may cure a miss that an audit found.
  bool may_mend(Rung rung, const RunSummary& audited) const;

  const ModelInfo& info_;
  Choice choice_;
  double tolerance_;
  int order_;
  std::unique_ptr<const Ladder> audit_;  ///< Of the auditor alone.
};

}  // namespace momenta::detail
