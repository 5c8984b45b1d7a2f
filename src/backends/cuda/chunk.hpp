// How a batch is cut up for a GPU.
#pragma once

#include <algorithm>
#include <cstddef>

namespace momenta::detail {

/// What a job tells the device of its batch.
struct Load {
  std::size_t runs = 0;
  std::size_t rows = 1;             ///< That each will report.
  double flops = 0;                 ///< Of one run, in the heaviest launch.
  int points = 1;                   ///< Of one run, in the largest sum that is worth slices.
  std::size_t most_runs = 1 << 17;  ///< In a chunk. More would keep the device no busier.
};

/// The runs that are on the device together.
struct Chunk {
  std::size_t first;
  std::size_t runs;
  int slices;  ///< The most that a run's work may be cut into.
};

/// A slice has its totals to write, so it should have more than one point.
inline int most_slices(int points) { return std::max(points / 2, 1); }

/// Work on few runs is cut into slices, until there are enough threads to fill a large GPU.
inline Chunk chunk_of(const Load& load, std::size_t first, std::size_t runs) {
  constexpr std::size_t kWantedThreads = 1 << 16;
  constexpr std::size_t kMostSlices = 256;  // Each has scratch of its own.
  const auto wanted =
      static_cast<int>(std::clamp<std::size_t>(kWantedThreads / runs, 1, kMostSlices));
  return {first, runs, std::min(wanted, most_slices(load.points))};
}

}  // namespace momenta::detail
