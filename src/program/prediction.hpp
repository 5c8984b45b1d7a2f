// The formulas of the prediction step: what one node adds to the moments of the next law.
#pragma once

#include <vector>

#include "momenta/options.hpp"
#include "src/formula/series.hpp"
#include "src/model/trace.hpp"

namespace momenta::detail {

/// The law of the next state given a node: a mixture, each of whose parts has the generating
/// function exp(cumulants(θ)) moments(scale θ).
class Conditional {
 public:
  /// A law that the model states; `what` names it in a refusal.
  Conditional(const Trace& trace, const StateLaw& law, int degree, const char* what);

  /// The expansion of a diffusion over the interval. It gives the state less the rule's origin.
  Conditional(const Trace& trace, Prediction prediction, int expansion_order);

  /// Where the rule's origin leads: a point near the next mean, about which little cancels.
  Expressions reference() const;

  /// The weighted moments to degree 2 about that point, as PlacePredictedFrame reads them. For a
  /// law that the model states, the weight on covariances that are none follows them.
  Expressions spread() const;

  /// The weighted Hermite moments in the new frame, each divided by n!.
  Expressions hermite_moments(int degree) const;

 private:
  struct Part {
    Expression weight = 1;
    Series cumulants{};
    Series moments{1};
    Expressions scale{};
  };

  void add_block(const StateBlock& block, int degree, const char* what, Part& part) const;

  /// The weighted generating function of `matrix` (X - centre), times exp(extra).
  Series generating_function(const ExpressionMatrix& matrix, const Expressions& centre,
                             const Series& extra, int degree) const;

  Graph& graph_;
  int states_;
  std::vector<Part> parts_;
  Expression flaws_;  ///< The weight of the stated parts whose covariance is none.
};

}  // namespace momenta::detail
