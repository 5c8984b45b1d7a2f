// Error control: each run is filtered with the least detail that meets the tolerance.
//
// The first try is one set of moments, compared with a *shadow* of lower order. A narrow miss may
// be the shadow's own error, and a higher order then decides. A run that still fails or misses
// starts again in pieces, at finer and finer levels, each compared with the one before.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "src/inference/control/comparison.hpp"
#include "src/inference/control/piece_launcher.hpp"

namespace momenta::detail {

inline constexpr int kOnePiece = -1;  ///< The level of one set of moments.

/// What the law at a row is conditioned on. With kEarlierRows, only the distributions are.
enum class Evidence { kEarlierRows, kRowsSoFar, kAllRows };

struct Controlled {
  FilterResult result;
  std::vector<int> levels;  ///< Of each run.
};

/// Any other choice is a request for that approximation, and is not split.
bool is_default_method(const FilterOptions& options);

/// The places that have each level.
std::map<int, std::vector<std::size_t>> by_level(std::span<const int> levels);

class Controller {
 public:
  /// The runs and their memory decide what `auto` means.
  Controller(const Model& model, const FilterOptions& options, std::size_t runs,
             Memory memory = Memory::kHost);

  Launcher& launcher() { return launcher_; }
  const Launcher& launcher() const { return launcher_; }
  Launcher& shadow();
  PieceLauncher& pieces() { return pieces_; }

  double tolerance() const { return launcher_.options().tolerance; }
  bool estimates() const { return tolerance() < kNoTolerance; }
  bool may_split() const { return may_split_; }
  int top_level() const { return pieces_.top_level(); }
  bool may_use_moments() const { return may_use_moments_; }

  /// Whether the likelihood has no jumps from cuts.
  bool is_smooth_at(int level) const;

  /// For Relay::aim(), since the number of passes is not known.
  double bite() const { return estimates() ? 0.5 : 1; }

  /// Whether a run meets the tolerance, or has failed in a way that more pieces cannot cure.
  bool is_settled(const RunSummary& summary, const Comparison& comparison) const;

  /// Filters runs[k] of the launcher's bound data, which may repeat, at set k of the parameters.
  Controlled filter(std::span<const std::size_t> runs, const ParameterSets& parameters,
                    const Outputs& outputs, Evidence given = Evidence::kRowsSoFar);

  /// Filters every run.
  FilterResult filter(const ParameterSets& parameters, const Outputs& outputs,
                      Evidence given = Evidence::kRowsSoFar);

  /// The same for a few runs, whose result has all outputs but perhaps the distributions.
  Controlled filter(const Runs& runs, Laws laws, bool may_appeal = true);

  /// To compare a run at that level with its shadow or the level before.
  Comparison comparison_at(int level) const;

 private:
  /// Returns the runs that one piece does not serve.
  std::vector<std::size_t> try_moments(const Runs& runs, Laws laws, FilterResult& result);
  bool misses_narrowly(const RunSummary& summary) const {
    return summary.error_estimate < 4 * tolerance();
  }

  /// The next order to try, or null if pieces are the better way on.
  Launcher* above(const Launcher& lower);

  /// Of runs that narrowly miss, returns those that a filter of higher order does not clear.
  std::vector<std::size_t> appeal(const Runs& runs, const std::vector<std::size_t>& open,
                                  FilterResult& result);
  void refine(PieceLauncher& pieces, const Runs& runs, std::vector<std::size_t> open,
              int first_level, Laws laws, Controlled& best);

  Controlled smooth(const Runs& runs, Laws laws);
  /// Returns those of the chosen runs that one piece does not smooth.
  std::vector<std::size_t> try_regressions(const Runs& runs, std::vector<std::size_t> chosen,
                                           FilterResult& result);
  void check_smoothable() const;

  Launcher launcher_;
  PieceLauncher pieces_{launcher_, false};
  PieceLauncher smoother_{launcher_, true};
  std::optional<Launcher> shadow_;
  std::map<int, Launcher> higher_;  ///< By order.
  bool may_split_ = false;
  bool may_use_moments_ = true;
};

}  // namespace momenta::detail
