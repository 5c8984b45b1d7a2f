// A run that goes on at one rung as its rows come, beside the level that it is compared with.
#pragma once

#include "src/control/ladder.hpp"

namespace momenta::detail {

struct Course {
  Course(const ModelInfo& info, Rung start) : rung(start), comparison(info) {}

  Rung rung;
  Comparison comparison;
  RunScreen screen{};
  RunSummary summary;  ///< Of all rows so far.
  std::size_t rows = 0;
  std::vector<double> fine, coarse;  ///< What the two levels carry.
  bool has_lost_coarse = false;      ///< The error is then unknown for good.

  bool has_failed() const { return rows > 0 && !summary.ok(); }

  /// Gives the next row the number of the last.
  void step_back();

  /// Whether the loop would end at this rung.
  bool is_settled(const Ladder& ladder) const;

  /// Where an unsettled one starts again. The next method comes before the next level, since a law
  /// that has begun to outgrow one form mostly goes on doing so.
  std::optional<Rung> next_rung(const Ladder& ladder) const;
};

/// Takes each course through the rows of its run. They have one rung, and either all are new or
/// none is. Returns the means, covariances and log-likelihoods of those rows.
FilterResult follow(const Ladder& ladder, std::span<Course* const> courses, const Runs& runs,
                    bool has_more_rows = false);

}  // namespace momenta::detail
