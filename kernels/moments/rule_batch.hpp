// Algorithm 1 by itself, for a batch of laws that the caller gives.
#pragma once

#include <cstddef>

#include "kernels/moments/workspace.hpp"

namespace momenta::detail {

/// The caller's arrays, with one entry for each law.
struct RuleBatch {
  std::size_t runs = 0;
  const double* moments = nullptr;  ///< As Law has them.
  bool deconvolved = false;         ///< Whether to give the centres of a kernel mixture.
  double* rules = nullptr;

  /// A stored rule is these, then its coordinates in the law's frame, and then its weights.
  enum Entry { kRuleStatus, kOrder, kKernelVariance, kCoordinates };
  MOMENTA_HD static int rule_size(const Shape& shape) {
    return kCoordinates + shape.states * shape.basis + shape.nodes;
  }
};

struct LoadMoments {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const RuleBatch& batch, Law<Real>& law,
                             Guesses<Real>& guesses, Cell<Real>& is_current,
                             Selection<Real>& chosen, Outcome<Real>& outcome) const {
    for (Field<Real>* field : {&law.mean, &law.factor.entries, &law.moments, &guesses.roots.entries,
                               &guesses.notch.entries, &is_current.entries}) {
      for (int k = 0; k < field->size; ++k) (*field)[run][k] = 0.0;
    }
    each_lane(run, [&](int i, std::size_t index) {
      load_lane(run, i, batch.moments + index * law.shape.moments, law.moments);
    });
    outcome.start(run, law.shape.order);
    SelectAll{}(run, chosen);
  }
};

struct StoreNodes {
  int rule_size;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Outcome<Real>& outcome, const Draft<Real>& draft,
                             const Nodes<Real>& nodes, RuleBatch& batch) const {
    each_lane(run, [&](int i, std::size_t index) {
      double* to = batch.rules + index * rule_size;
      to[RuleBatch::kRuleStatus] = lane(outcome.status(run), i);
      to[RuleBatch::kOrder] = lane(draft.order(run), i);
      to[RuleBatch::kKernelVariance] = lane(draft.kernel_variance(run), i);
      to = store_lane(run, i, nodes.coordinate.entries, to + RuleBatch::kCoordinates);
      store_lane(run, i, nodes.weight, to);
    });
  }
};

template <class Real>
struct RuleWorkspace : QuadratureWork<Real> {
  RuleBatch batch{};

  /// The settings ask for no thinning.
  using QuadratureWork<Real>::QuadratureWork;
};

}  // namespace momenta::detail
