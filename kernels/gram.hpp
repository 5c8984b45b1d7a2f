// Algorithm 1, first half: the Gram and Hankel matrices, in the orthonormal Hermite basis.
//
// A run of lower order n has its matrices padded past degree n - 1, the Gram matrix with the
// identity and the others with zeros, so that shapes never change. Its spare nodes then get no
// weight. A run that is not being built for is all padding, so no solver ever meets a NaN.
#pragma once

#include "kernels/deconvolution.hpp"
#include "kernels/workspace.hpp"

namespace momenta::detail {

/// The moments of the deconvolved z / sqrt(1 - s), which has unit variance again.
struct RescaleMoments {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    using Value = ValueOf<Real>;
    const Value order = where(w.on(w.building, run), w.order(run), 0.0);
    const Value scale = where(order > 1.0, 1.0 / sqrt(1.0 - w.kernel_variance(run)), 0.0);
    w.factored_order(run) = order;
    Value power = 1.0;
    for (int k = 0; k < w.shape.moments; ++k) {
      if (k > 0 && w.tables.degrees[k] > w.tables.degrees[k - 1]) power *= scale;
      w.rescaled_moments[run][k] = w.moments[run][k] * power;
    }
  }
};

/// Item i gathers column i of the Gram matrix; or, of the Hankel matrices side by side.
struct GatherMatrices {
  bool hankel;

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run, int item) const {
    const int size = w.shape.basis;
    const int column = item % size;
    Real* matrix = hankel ? w.hankel(run, item / size) : w.gram(run);
    const int* start = w.tables.gather_starts + (hankel ? size + item : item) * size;
    const auto moments = w.rescaled_moments[run];
    const ValueOf<Real> order = where(w.on(w.building, run), w.factored_order(run), 0.0);
    for (int row = column; row < size; ++row) {
      Real sum = 0.0;
      for (int k = start[row]; k < start[row + 1]; ++k) {
        sum += w.tables.gather_terms[k].coefficient * moments[w.tables.gather_terms[k].moment];
      }
      const auto inside = order > static_cast<double>(w.tables.degrees[row]);
      const Real entry = where(inside, sum, !hankel && row == column ? 1.0 : 0.0);
      matrix[column * size + row] = entry;
      if (hankel) matrix[row * size + column] = entry;
    }
    if (!hankel) w.gram_diagonal[run][column] = matrix[column * size + column];
  }
};

/// The largest whole order whose pivots are sound, as far as the last factorisation shows. One that
/// reports a failure leaves no pivots to read, only the place at which it stopped.
template <class Real, class Run>
MOMENTA_INLINE ValueOf<Real> sound_order(const Workspace<Real>& w, Run run) {
  const int size = w.shape.basis;
  ValueOf<Real> order = w.factored_order(run);
  if (const int stop = *w.factor_info(run); stop > 0) {
    return min(order, static_cast<double>(w.tables.degrees[stop - 1]));
  }
  for (int k = size - 1; k >= 0; --k) {
    const Real root = w.gram(run)[k * size + k];
    const auto sound = root * root > w.settings.least_pivot * w.gram_diagonal[run][k] && root > 0.0;
    set(!sound, order, min(order, static_cast<double>(w.tables.degrees[k])));
  }
  return order;
}

struct LowerOrder {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    set(w.on(w.building, run), w.order(run), sound_order(w, run));
  }
};

struct WasLowered {
  template <class Real, class Run>
  MOMENTA_HD auto operator()(const Workspace<Real>& w, Run run) const {
    return w.on(w.building, run) && w.order(run) < w.factored_order(run);
  }
};

struct HasSeveralNodes {
  template <class Real, class Run>
  MOMENTA_HD auto operator()(const Workspace<Real>& w, Run run) const {
    return w.on(w.building, run) && w.order(run) > 1.0;
  }
};

struct TryWidth {
  int trial;

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    w.kernel_variance(run) = variance_at_odds(w.sound_odds(run) * w.settings.odds_steps[trial]);
  }
};

struct JudgeWidth {
  int trial;

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    set(sound_order(w, run) == w.order(run), w.sound_odds(run),
        w.sound_odds(run) * w.settings.odds_steps[trial]);
  }
};

struct SettleWidth {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    w.kernel_variance(run) = settled_variance(w, run);
  }
};

}  // namespace momenta::detail
