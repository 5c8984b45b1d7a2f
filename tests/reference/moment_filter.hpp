// Algorithm 2 of Zhao and Sarmavuori, plain and serial. It shares no kernel with the library, so
// that each can catch the other's mistakes.
#pragma once

#include <cstddef>
#include <functional>

#include "tests/reference/moments.hpp"
#include "tests/reference/series.hpp"
#include "tests/reference/system.hpp"

namespace momenta::reference {

struct MomentOptions {
  int order = 5;                ///< N, at least 2: moments are carried to degree 2N - 1.
  int expansion_order = 3;      ///< J
  double max_step = kInfinity;  ///< The longest substep of a diffusion.
  bool scaled = false;          ///< Divide the central moments by powers of the deviations.
  double clipped_pivot = 0;     ///< If positive, the paper's repair: see moment_quadrature.

  /// Sees each row's filtering moments, in graded lexicographic order.
  std::function<void(std::size_t row, const CentralMoments&)> on_row{};
};

/// A run fails at the row that asks for a quadrature and finds none. For the moments that row k's
/// update leaves, that is row k + 1.
Estimates moment_filter(const System& system, const Series& series,
                        const MomentOptions& options = {});

template <class M>
Estimates moment_filter(const M& model, const Parameters& parameters, const Series& series,
                        const MomentOptions& options = {}) {
  return moment_filter(System(model, parameters), series, options);
}

}  // namespace momenta::reference
