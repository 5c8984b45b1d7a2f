// Weighted particles: the part of a particle filter that does not depend on the model.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "bench/rivals/random.hpp"
#include "bench/rivals/rivals.hpp"

namespace momenta::rivals {

/// Allocates only when constructed. Arrays are padded to whole packs, with particles of no weight.
class Cloud {
 public:
  Cloud(int states, int particles, Resampling resampling);

  int packs() const { return static_cast<int>(weights_.size()); }
  Pack* positions(int state) { return positions_[state].data(); }

  /// To be filled before weigh().
  Pack* log_factors() { return spare_.data(); }

  /// Multiplies the weights by the exponentials of those, and makes them sum to 1. Returns the log
  /// of the weighted mean of the factors.
  double weigh();

  /// Records the weighted mean and covariance, unless something is not finite.
  bool record(std::size_t row, double log_likelihood, Estimates& estimates) const;

  Particles particles() const;

  void resample(Random& random);

 private:
  using Array = std::vector<Pack>;

  void even_out();
  void sort();
  void choose_intervals(Random& random);

  int states_;
  int count_;
  Resampling resampling_;
  Vector<Array, kMostStates> positions_;
  Array weights_;
  double effective_ = 0;  ///< 1 / Σ weights²
  Array spare_;
  Array strata_;                    ///< Point k of the resample is at (k + strata_[k]) / count_.
  std::vector<double> cumulative_;  ///< Interval i is [i] to [i + 1], in units of 1 / count_.
  std::vector<int> intervals_;      ///< The one that each point falls in.
  Vector<std::vector<std::uint64_t>, 2> keys_;  ///< For sort().
};

}  // namespace momenta::rivals
