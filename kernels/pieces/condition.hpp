// The update of each piece by itself, by a rule that moves on to the piece's own posterior.
//
// A quadratic is fitted to the log-likelihood at the nodes, and the rule moves to the normal law
// that this implies. So a linear Gaussian sensor is exact after one move, however sharp it is or
// far out. The piece's skew comes in afterwards, as the first term of its Edgeworth series.
#pragma once

#include "kernels/pieces/conditioned.hpp"
#include "kernels/pieces/evaluator.hpp"

namespace momenta::detail {

template <class Value, int D>
class Conditioner {
 public:
  /// One above the degree of the moments that are kept, so that it also sees what they leave out.
  static constexpr int kOrder = D == 1 ? 7 : D == 2 ? 5 : 4;

  MOMENTA_HD Conditioner(Shelf& shelf, const PiecePrograms& model, const PieceSettings& settings)
      : model_(model),
        settings_(settings),
        evaluate_(shelf, model.layout),
        scores_(shelf.take<Value>(kNodes)),
        best_scores_(shelf.take<Value>(kNodes)) {}

  MOMENTA_OUTLINE Conditioned<Value, D> operator()(const Piece<Value, D>& prior,
                                                   Span<Value> uniform) {
    constexpr int kMostTurns = 8;
    constexpr double kRise = 3;            // In deviations of the misfit.
    constexpr double kLenience = 1.0 / 9;  // Over the prior, only a large misfit can hide a mode.
    const Cubature rule = model_.rules[model_.rules.of_order(kOrder)];
    const Root<Value, D> root(prior.second());
    Conditioned<Value, D> result;
    Proposal proposal = Proposal::standard();
    Proposal best = proposal;
    Value least_variance = kInfinity;
    summit_ = {-kInfinity, 0.0};
    Value ruggedness = 0.0;
    auto open = prior.weight() > 0.0;
    for (int turn = 0; turn == 0 || (turn < kMostTurns && any(open)); ++turn) {
      const Value undefined = score(rule, prior.mean(), root.lower, proposal, uniform);
      const Quadratic fit(rule, scores_);
      const Value variance = fit.explained + fit.misfit;
      const auto better = turn == 0 ? Value(1.0) > 0.0 : open && variance < least_variance;
      for (int q = 0; q < rule.nodes; ++q)
        best_scores_[q] = turn == 0 ? scores_[q] : where(better, scores_[q], best_scores_[q]);
      best.assign(better, proposal);
      set(better && is_finite(variance), least_variance, variance);
      if (turn == 0) {
        result.undefined = prior.weight() * undefined;
        result.tilt = where(variance < kInfinity, sqrt(variance), kInfinity);
        result.log_stake = log_mean_exp(rule, scores_);
        ruggedness = where(fit.misfit < kInfinity, sqrt(fit.misfit), kInfinity);
        result.flaw = where(fit.misfit * kLenience < 1.0, fit.misfit * kLenience, 1.0);
      }
      open = open && is_finite(variance) && fit.explained > kCloseEnough * settings_.flaw;
      if (any(open)) proposal.assign(open, proposal.moved(fit, settings_.is_normal));
    }

    result.log_weight = log_mean_exp(rule, best_scores_);
    Piece<Value, D> posterior = reweighed(rule, result.log_weight).moved(best.mean, best.factor);
    const Value strain =
        settings_.is_normal ? Value(0.0) : add_skew(Skew<Value, D>(prior, root).cube, posterior);
    const auto possible = is_finite(result.log_weight) && prior.weight() > 0.0;
    const Value log_prior = log(prior.weight());
    result.log_weight =
        where(possible, result.log_weight + best.log_volume + log(posterior.weight()) + log_prior,
              -kInfinity);
    result.log_stake = max(result.log_weight, result.log_stake + log_prior);
    result.flaw = min(Value(1.0), max(settings_.is_normal ? Value(0.0) : result.flaw,
                                      max(least_variance, square(strain))));
    for (int k = 0; k < model_.exponents.output_count; ++k) {
      const Value spike = seek_spike(k, rule, prior.mean(), root.lower, uniform) + log_prior;
      const auto found = is_finite(spike);
      set(found, result.flaw, max(result.flaw, decay(min(spike - result.log_weight, Value(0.0)))));
      set(found, result.log_stake, max(result.log_stake, spike));
    }
    result.summit = where(prior.weight() > 0.0, summit_.height, -kInfinity);
    result.ridge = where(square(ruggedness) * kLenience > 1.0 && is_finite(result.summit),
                         result.summit + kRise * ruggedness, -kInfinity);
    result.log_density = log_prior + summit_.log_density;
    result.tilt += dot(best.mean, best.mean);
    result.piece = prior;
    result.piece.assign(possible, posterior.moved(prior.mean(), root.lower));
    return result;
  }

 private:
  static constexpr int kNodes = D == 1 ? 7 : D == 2 ? 25 : D == 3 ? 64 : 256;
  static constexpr double kCloseEnough = 0.25;

  /// level + slope·z + curvature : (z zᵀ - I) / 2, by least squares.
  struct Quadratic {
    Vec<Value, D> slope;
    Square<Value, D> curvature;
    Value explained;  ///< The variance of the scores that it accounts for,
    Value misfit;     ///< and the rest.

    MOMENTA_OUTLINE Quadratic(const Cubature& rule, Span<Value> scores)
        : slope(vec_of<D>([](int) { return Value(0.0); })),
          curvature(vec_of<D>([&](int) { return slope; })),
          misfit(0.0) {
      Value level = 0.0;
      for (int q = 0; q < rule.nodes; ++q) level += rule.weight<D>(q) * scores[q];
      for (int q = 0; q < rule.nodes; ++q) {
        const Vec<double, D> z = rule.node<D>(q);
        const Value term = rule.weight<D>(q) * (scores[q] - level);
        for (int i = 0; i < D; ++i) slope[i] += term * z[i];
        each_pair<D>([&](int i, int j) MOMENTA_LAMBDA { curvature[i][j] += term * (z[i] * z[j]); });
      }
      each_pair<D>([&](int i, int j) { curvature[j][i] = curvature[i][j]; });
      explained = dot(slope, slope) + 0.5 * dot(curvature, curvature);
      for (int i = 0; i < D; ++i) level -= 0.5 * curvature[i][i];
      for (int q = 0; q < rule.nodes; ++q) {
        const Vec<double, D> z = rule.node<D>(q);
        Value rest = scores[q] - level - dot(slope, z);
        each_pair<D>([&](int i, int j) MOMENTA_LAMBDA {
          rest -= curvature[i][j] * ((i == j ? 0.5 : 1) * z[i] * z[j]);
        });
        misfit += rule.weight<D>(q) * square(rest);
      }
    }
  };

  /// The normal law of mean + factor z, in the piece's whitened frame.
  struct Proposal {
    Vec<Value, D> mean;
    Square<Value, D> factor;
    Value log_volume;

    MOMENTA_INLINE static Proposal standard() {
      return {vec_of<D>([](int) { return Value(0.0); }), identity<Value, D>(), 0.0};
    }

    MOMENTA_OUTLINE Proposal moved(const Quadratic& fit, bool is_exact = false) const {
      constexpr double kLeastPrecision = 0.3;  // Where the fit is convex, it widens by steps.
      constexpr double kReach = 3;
      const Root<Value, D> precision(
          square_of<D>([&](int i, int j) { return (i == j ? 1.0 : 0.0) - fit.curvature[i][j]; }),
          kLeastPrecision);
      Proposal next{mean, times_transposed(factor, precision.inverse), 1.0};
      const Vec<Value, D> stride =
          times(transposed(precision.inverse), times(precision.inverse, fit.slope));
      // The fit is trusted over its nodes, and beyond them while a cubic misfit would be the
      // smaller.
      const Value trusted =
          is_exact ? Value(kInfinity)
                   : max(Value(square(kReach)), 0.2 * sqrt(fit.explained / fit.misfit));
      const Value kept =
          where(dot(stride, stride) > trusted, sqrt(trusted / dot(stride, stride)), 1.0);
      const Vec<Value, D> step = times(factor, stride);
      for (int i = 0; i < D; ++i) {
        next.mean[i] += kept * step[i];
        next.log_volume *= precision.inverse[i][i];
      }
      next.log_volume = log_volume + log(next.log_volume);
      return next;
    }

    MOMENTA_INLINE void assign(MaskOf<Value> mask, const Proposal& other) {
      for (int i = 0; i < D; ++i) {
        set(mask, mean[i], other.mean[i]);
        for (int j = 0; j < D; ++j) set(mask, factor[i][j], other.factor[i][j]);
      }
      set(mask, log_volume, other.log_volume);
    }
  };

  /// The log of likelihood times prior over proposal at each node, but for the proposal's volume.
  /// Returns the weight of the nodes at which the model gives none.
  MOMENTA_OUTLINE Value score(const Cubature& rule, const Vec<Value, D>& mean,
                              const Square<Value, D>& lower, const Proposal& proposal,
                              Span<Value> uniform) {
    Value undefined = 0.0;
    evaluate_(
        model_.log_density, uniform, rule.nodes,
        [&](int q) {
          const Vec<double, D> z = rule.node<D>(q);
          const auto u =
              vec_of<D>([&](int i) { return proposal.mean[i] + dot(proposal.factor[i], z); });
          scores_[q] = 0.5 * (dot(z, z) - dot(u, u));
          return vec_of<D>(
              [&](int i) { return model_.walls.clamped(i, mean[i] + dot(lower[i], u)); });
        },
        [&](int q, auto output) {
          const Value sum = scores_[q] + output(0);
          undefined += where(sum < kInfinity, 0.0, rule.weight<D>(q));
          const auto higher = sum < kInfinity && output(0) > summit_.height;
          set(higher, summit_.height, output(0));
          set(higher, summit_.log_density,
              scores_[q] - 0.5 * dot(rule.node<D>(q), rule.node<D>(q)));
          scores_[q] = where(sum < kInfinity, sum, -kInfinity);
        });
    return undefined;
  }

  /// A term exp(g) of the likelihood may be a spike on a floor that shows nothing of it. But g
  /// itself is smooth, and says where to look. Returns the log of the evidence there, if it is too
  /// narrow for the piece's own rule.
  MOMENTA_OUTLINE Value seek_spike(int exponent, const Cubature& rule, const Vec<Value, D>& mean,
                                   const Square<Value, D>& lower, Span<Value> uniform) {
    constexpr double kNarrow = -0.7;  // The log of a volume.
    evaluate_(
        model_.exponents, uniform, rule.nodes,
        [&](int q) {
          return vec_of<D>([&](int i) {
            return model_.walls.clamped(i, mean[i] + dot(lower[i], rule.node<D>(q)));
          });
        },
        [&](int q, auto output) { scores_[q] = output(exponent); });
    const Proposal there = Proposal::standard().moved(Quadratic(rule, scores_));
    if (!any(there.log_volume < kNarrow)) return -kInfinity;
    score(rule, mean, lower, there, uniform);
    return where(there.log_volume < kNarrow, log_mean_exp(rule, scores_) + there.log_volume,
                 -kInfinity);
  }

  MOMENTA_OUTLINE static Value log_mean_exp(const Cubature& rule, Span<Value> scores) {
    Value peak = scores[0];
    for (int q = 1; q < rule.nodes; ++q) peak = max(peak, scores[q]);
    Value sum = 0.0;
    for (int q = 0; q < rule.nodes; ++q) sum += rule.weight<D>(q) * decay(scores[q] - peak);
    return peak + log(sum);
  }

  /// The moments of z under the best turn's weights.
  MOMENTA_OUTLINE Piece<Value, D> reweighed(const Cubature& rule, const Value& log_mass) const {
    Gathering<Value, D> sum(vec_of<D>([](int) { return Value(0.0); }));
    for (int q = 0; q < rule.nodes; ++q)
      sum.add_point(rule.weight<D>(q) * decay(best_scores_[q] - log_mass), rule.node<D>(q));
    return sum.result();
  }

  const PiecePrograms& model_;
  const PieceSettings& settings_;
  Evaluator<Value, D> evaluate_;
  Span<Value> scores_;
  Span<Value> best_scores_;
  struct {
    Value height = 0.0;
    Value log_density = 0.0;
  } summit_;
};

}  // namespace momenta::detail
