// Random models of one state that are made to hide things, each with data and the answer of a
// brute-force grid that shares nothing with the library.
#pragma once

#include <cstdint>
#include <string>

#include "tests/reference/series.hpp"

namespace momenta::reference {

/// Its sensor may be a bump, a box, a sine, a square, a count or heavy-tailed; its dynamics a walk,
/// a map, jumps, a seasonal pulse or a drift that saturates; its prior vague; and its data may
/// shift or have outliers.
struct RandomTrap {
  std::string text;  ///< A model file.
  Data data;
  Estimates filtered{0, 1}, smoothed{0, 1};

  /// Whether the grid held all of each law.
  bool is_sound = true;

  explicit RandomTrap(std::uint64_t seed);
};

}  // namespace momenta::reference
