// The update of a piece by the linear normal components of an observation, in closed form. They may
// have no noise.
#pragma once

#include "kernels/pieces/conditioned.hpp"
#include "kernels/pieces/evaluator.hpp"

namespace momenta::detail {

template <class Value, int D>
class LinearSensors {
 public:
  /// The outputs for each component: 1 if it is present, its value, its mean, its variance, and the
  /// gradient of its mean.
  static constexpr int kOutputs = 4 + D;

  MOMENTA_HD LinearSensors(Shelf& shelf, const PiecePrograms& model, const PieceSettings& settings)
      : model_(model), settings_(settings), evaluate_(shelf, model.layout) {}

  /// Potter's square-root form of Kalman's update, in the piece's whitened frame.
  MOMENTA_OUTLINE Conditioned<Value, D> operator()(const Piece<Value, D>& prior,
                                                   Span<Value> uniform) const {
    constexpr double kRounding = 1e-12;
    const Root<Value, D> root(prior.second());
    Conditioned<Value, D> result{prior, log(prior.weight()), 0.0,        0.0, 0.0,
                                 0.0,   -kInfinity,          -kInfinity, 0.0};
    auto mean = vec_of<D>([](int) { return Value(0.0); });
    Square<Value, D> factor = identity<Value, D>();
    const auto observe = [&](const Value& seen, const Value& expected, const Value& noise,
                             const Vec<Value, D>& gradient) {
      const Vec<Value, D> slope = times(transposed(root.lower), gradient);
      const Vec<Value, D> along = times(transposed(factor), slope);
      const Vec<Value, D> covariance = times(factor, along);
      const Value miss = seen - expected - dot(slope, mean);
      const Value variance = dot(along, along) + noise;
      // What is known exactly and seen exactly is either certain or impossible.
      const Value rounding = square(kRounding * (abs(seen) + abs(expected)));
      const auto is_known = noise == 0.0 && variance <= rounding;
      const Value precision = where(is_known, 0.0, 1.0 / variance);
      result.log_weight +=
          where(is_known, where(square(miss) <= 1e6 * rounding, Value(0.0), Value(-kInfinity)),
                -0.5 * (square(miss) * precision + log(variance) + kLogTwoPi));
      result.tilt += where(is_known, 0.0, dot(slope, slope) / noise);
      set(!(noise >= 0.0 && is_finite(miss + variance)), result.undefined, prior.weight());
      const Value shrinking = precision / (1.0 + sqrt(noise * precision));
      for (int i = 0; i < D; ++i) {
        mean[i] += covariance[i] * miss * precision;
        for (int j = 0; j < D; ++j) factor[i][j] -= shrinking * covariance[i] * along[j];
      }
    };
    evaluate_(
        model_.sensors, uniform, 1, [&](int /*q*/) { return prior.mean(); },
        [&](int /*q*/, auto output) {
          for (int at = 0; at < model_.sensors.output_count; at += kOutputs) {
            if (any(output(at) > 0.0))
              observe(output(at + 1), output(at + 2), output(at + 3),
                      vec_of<D>([&](int i) { return output(at + 4 + i); }));
          }
        });

    Piece<Value, D> standard = Piece<Value, D>::zero();
    standard.weight() = 1.0;
    for (int i = 0; i < D; ++i) standard.second(i, i) = 1.0;
    Piece<Value, D> posterior = standard.moved(prior.mean(), product(root.lower, factor));
    for (int i = 0; i < D; ++i) posterior.mean(i) += dot(root.lower[i], mean);
    if (!settings_.is_normal) {
      posterior = standard.moved(mean, factor);
      result.flaw = min(Value(1.0), square(add_skew(Skew<Value, D>(prior, root).cube, posterior)));
      posterior = posterior.moved(prior.mean(), root.lower);
    }
    const auto possible = is_finite(result.log_weight) && result.undefined == 0.0;
    result.log_stake = result.log_weight =
        where(possible, result.log_weight + log(posterior.weight()), -kInfinity);
    result.tilt += dot(mean, mean);
    result.piece.assign(possible, posterior);
    return result;
  }

 private:
  const PiecePrograms& model_;
  const PieceSettings& settings_;
  Evaluator<Value, D> evaluate_;
};

}  // namespace momenta::detail
