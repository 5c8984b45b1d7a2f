// What an update makes of a piece.
#pragma once

#include "kernels/pieces/bend.hpp"

namespace momenta::detail {

template <class Value, int D>
struct Conditioned {
  Piece<Value, D> piece;
  Value log_weight;  ///< Its prior weight times its likelihood, in place of the piece's own,
  Value log_stake;   ///< and the most that this might be if it is flawed.
  Value flaw;  ///< From 0 to 1: how far the log-likelihood is from a quadratic over the piece.
  Value tilt;  ///< The squared distance of its posterior and the sharpness of its likelihood, in
               ///< its own frame.
  Value undefined;  ///< The prior weight on which the likelihood is NaN.

  /// Where the likelihood is far from a quadratic, a thin ridge of it may pass between the nodes,
  /// and it would be beside the best of them.
  Value summit;       ///< The log-likelihood there,
  Value ridge;        ///< the most that it might be nearby,
  Value log_density;  ///< and the piece's weight times its density there, relative to its middle.
};

/// Multiplies a nearly normal posterior by 1 + skew : He_3(u) / 6. Returns the size of that term
/// over the posterior; where it is too large to leave a law, it is scaled down.
template <class Value, int D>
MOMENTA_OUTLINE Value add_skew(const Cube<Value, D>& skew, Piece<Value, D>& posterior) {
  constexpr double kMostStrain = 0.6;
  const Vec<Value, D> mean = posterior.mean();
  const Square<Value, D> second = posterior.second();
  const auto excess =
      square_of<D>([&](int i, int j) { return second[i][j] - (i == j ? 1.0 : 0.0); });
  // The term's mean, and the means of its derivatives.
  const auto hessian = vec_of<D>([&](int i) { return times(skew[i], mean); });
  const auto gradient =
      vec_of<D>([&](int i) { return 0.5 * (dot(hessian[i], mean) + dot(skew[i], excess)); });
  const Value level = dot(gradient, mean) - dot(mean, times(hessian, mean)) * (1.0 / 3);

  const Vec<Value, D> shift = times(second, gradient);
  const Square<Value, D> turn = product(second, hessian);
  const Value strain =
      sqrt(square(level) + abs(dot(shift, gradient)) + 0.5 * abs(dot(turn, transposed(turn))));
  const Value kept = kMostStrain / max(strain, Value(kMostStrain));
  posterior.weight() = 1.0 + kept * level;
  const Value share = kept / posterior.weight();
  const Square<Value, D> widening = times_transposed(turn, second);
  const Cube<Value, D> third = mapped(second, skew);
  const auto move = vec_of<D>([&](int i) { return share * shift[i]; });
  for (int i = 0; i < D; ++i) posterior.mean(i) += move[i];
  each_pair<D>(
      [&](int i, int j) { posterior.second(i, j) += share * widening[i][j] - move[i] * move[j]; });
  each_triple<D>([&](int i, int j, int k) {
    posterior.third(i, j, k) += 2.0 * move[i] * move[j] * move[k] +
                                share * (third[i][j][k] - move[i] * widening[j][k] -
                                         move[j] * widening[i][k] - move[k] * widening[i][j]);
  });
  return strain;
}

}  // namespace momenta::detail
