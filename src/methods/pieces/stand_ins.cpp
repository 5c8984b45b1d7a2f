#include "src/methods/pieces/stand_ins.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "kernels/pieces/along.hpp"
#include "kernels/pieces/settings.hpp"

namespace momenta::detail::pieces {
namespace {

constexpr int kDegree = 4;

/// Nodes of a standard normal law, and the least-squares map from values there to a polynomial.
struct LeastSquares {
  std::vector<double> nodes, weights;
  std::array<std::vector<double>, kDegree + 1> coefficients{};

  /// By Gram and Schmidt's orthogonal polynomials.
  LeastSquares(std::vector<double> places, std::vector<double> masses)
      : nodes(std::move(places)), weights(std::move(masses)) {
    const double total = std::reduce(weights.begin(), weights.end());
    for (double& weight : weights) weight /= total;
    using Polynomial = std::array<double, kDegree + 1>;
    const auto at = [](const Polynomial& p, double x) {
      return std::accumulate(p.rbegin(), p.rend(), 0.0,
                             [x](double sum, double c) { return sum * x + c; });
    };
    const auto inner = [&](const Polynomial& a, const Polynomial& b) {
      double sum = 0;
      for (std::size_t q = 0; q < nodes.size(); ++q)
        sum += weights[q] * at(a, nodes[q]) * at(b, nodes[q]);
      return sum;
    };
    std::array<Polynomial, kDegree + 1> basis{};
    coefficients.fill(std::vector<double>(nodes.size()));
    for (int n = 0; n <= kDegree; ++n) {
      basis[n][n] = 1;
      for (int k = n % 2; k < n; k += 2) {  // The nodes are symmetric.
        const double share = inner(basis[n], basis[k]) / inner(basis[k], basis[k]);
        for (int i = 0; i <= k; ++i) basis[n][i] -= share * basis[k][i];
      }
      for (int i = 0; i <= n; ++i) {
        for (std::size_t q = 0; q < nodes.size(); ++q)
          coefficients[i][q] +=
              basis[n][i] * weights[q] * at(basis[n], nodes[q]) / inner(basis[n], basis[n]);
      }
    }
  }
};

/// Both start with the middle node, and go on in pairs.
LeastSquares smooth_fit() {
  std::vector<double> nodes(kNodes);
  std::vector<double> weights(kNodes);
  for (int q = 0; q < kNodes; ++q) {
    nodes[q] = node(q);
    weights[q] = node_weight(q);
  }
  return {nodes, weights};
}

/// A jump is located only to within a gap, so these are close.
LeastSquares close_fit() {
  constexpr int kPairs = 12;
  constexpr double kGap = 0.3;
  std::vector<double> nodes{0};
  for (int k = 1; k <= kPairs; ++k) nodes.insert(nodes.end(), {-k * kGap, k * kGap});
  std::vector<double> weights(nodes.size());
  std::ranges::transform(nodes, weights.begin(), [](double x) { return std::exp(-0.5 * x * x); });
  return {nodes, weights};
}

bool is_polynomial(const Expression& formula) {
  return !any_part({&formula, 1}, [](const Node& node) {
    return node.uses(Symbol::kState) && node.op != Op::kSymbol && node.op != Op::kProduct &&
           !is_linear(node);
  });
}

Expression inverse_of(const Expression& deviation) {
  constexpr double kNone = 1e-60;  // Its inverse's fourth power is still finite.
  return where(deviation > kNone, 1 / deviation, 0);
}

}  // namespace

Expression Symbols::third(int i, int j, int k) const {
  return entry(normal_size(states) + triple(i, j, k));
}

Expressions Symbols::at_mean(Expressions formulas) const {
  return rewritten(std::move(formulas), [&](const Expression& part) -> std::optional<Expression> {
    if (!uses_state(part)) return part;
    const Node& node = Graph::node(part);
    return node.op == Op::kSymbol ? std::optional(mean(node.index)) : std::nullopt;
  });
}

Expression StandIns::operator()(const Expression& formula) {
  return rewritten(formula, [&](const Expression& part) -> std::optional<Expression> {
    if (!uses_state(part)) return part;
    if (const auto found = known_.find(Graph::id(part)); found != known_.end())
      return found->second;
    const std::optional<Expression> made = of_part(part);
    if (made) known_[Graph::id(part)] = *made;
    return made;
  });
}

std::optional<Expression> StandIns::of_part(const Expression& part) {
  const Node& node = Graph::node(part);
  const Expression signal = signal_of(part);
  const bool is_function = Graph::id(signal) != Graph::id(part);
  if (const auto sides = Graph::angle_parts(part); sides && !is_function)
    return of_angle(part, (*sides)[0], (*sides)[1]);
  if (node.op == Op::kSymbol || is_linear(node)) return std::nullopt;
  if (node.op == Op::kEqual) return in_.at_mean(part);
  if (is_function && !is_polynomial(replaced(part, signal, in_.trace.state[0])))
    return of_function(part, signal);
  if (node.op == Op::kWhere) return of_choice(node);
  if (node.op != Op::kMax && node.op != Op::kLess && node.op != Op::kAtMost) return std::nullopt;
  const Expression other = simplified(node.arguments[1]);
  const Expression lead = simplified(node.arguments[0]) - other;
  return (*this)(Graph::make(node.op, {lead, 0}) + (node.op == Op::kMax ? other : 0));
}

StandIns::Spread StandIns::spread_of(const Expression& signal) {
  const Expression seen = (*this)(signal);
  std::vector<int> axes;
  Expressions slopes;
  for (int i = 0; i < in_.states; ++i) {
    if (!Graph::node(seen).axes[i]) continue;
    axes.push_back(i);
    slopes.push_back(calculus_.resolve(derivative(seen, i)));
  }
  slopes = in_.at_mean(slopes);
  Expression variance;
  for (std::size_t a = 0; a < axes.size(); ++a) {
    Expression row;
    for (std::size_t b = 0; b < axes.size(); ++b) {
      row += in_.second(axes[a], axes[b]) * slopes[b];
      // A signal that is flat at the mean varies all the same.
      if (const Expression curve =
              calculus_.resolve(derivative(derivative(seen, axes[a]), axes[b]));
          !Graph::is_zero(curve))
        variance += 0.5 * square(in_.at_mean(curve)) * in_.second(axes[a], axes[a]) *
                    in_.second(axes[b], axes[b]);
    }
    variance += slopes[a] * row;
  }
  const Expression centre = in_.at_mean(seen);
  return {centre, sqrt(max(variance, Expression(0))), seen - centre};
}

Expression StandIns::of_function(const Expression& formula, const Expression& signal) {
  static const LeastSquares smooth = smooth_fit();
  static const LeastSquares close = close_fit();
  const bool has_switch = switches(replaced(formula, signal, in_.trace.state[0]));
  const Spread spread = spread_of(signal);
  functions_.push_back({formula, signal, spread});

  // Nodes keep within walls at which the formula may be singular.
  Expression width = spread.deviation;
  const StateWalls walls = walls_of_signal(in_.walls, signal);
  for (const int side : {0, 1}) {
    if (is_finite(walls.at(side)) && !walls.reflects[side])
      width = min(width, abs(spread.centre - walls.at(side)) * (1 / (kNodeReach + 0.2)));
  }
  const Expression u = spread.offset * inverse_of(spread.deviation);
  Expression stand_in;
  if (!has_switch && !is_affine(signal, true)) {  // Nodes might leave the signal's own range.
    stand_in = replaced(formula, signal, (*this)(signal));
  } else if (const Node& node = Graph::node(formula);
             node.op == Op::kExp && is_affine(node.arguments[0], true)) {
    stand_in = of_exponential(node.arguments[0]);
  } else {
    const LeastSquares& fit = has_switch ? close : smooth;
    Expressions values;
    for (const double place : fit.nodes)
      values.push_back(replaced(formula, signal, spread.centre + place * width));
    const auto at = [&](std::size_t q) { return values[q]; };
    std::array<Expression, kDegree + 1> c{at(0)};
    for (std::size_t q = 1; q < fit.nodes.size(); q += 2) {
      const std::array<Expression, 2> by_parity{(at(q) - at(0)) + (at(q + 1) - at(0)),
                                                at(q) - at(q + 1)};
      for (int n = 0; n <= kDegree; ++n) c[n] += fit.coefficients[n][q] * by_parity[n % 2];
    }
    if (wariness_ != Wariness::kNone &&
        has_switch) {  // Most of what a jump bends is beyond any low degree.
      Expression rest;
      for (std::size_t q = 0; q < fit.nodes.size(); ++q)
        rest += fit.weights[q] *
                square(at(q) - c[0] - c[2] - 3 * c[4] - (c[1] + 3 * c[3]) * fit.nodes[q]);
      const Expression curve = sqrt(0.5 * rest);
      c = {c[0] + c[2] + 3 * c[4] - curve, c[1] + 3 * c[3], curve, 0, 0};
    }
    stand_in = c[0] + c[1] * inverse_of(width) * spread.offset +
               square(u) * (c[2] + u * (c[3] + u * c[4]));
  }
  if (wariness_ == Wariness::kNone) return stand_in;
  const Enclosure bounds = enclosure_over(in_.trace, formula, spread.centre - kNodeReach * width,
                                          spread.centre + kNodeReach * width);
  const Condition may_hide = bounds.scales > kScalesWithinReach && bounds.width() < kInfinity;
  const Expression bump = bounds.width() * (square(u) - 1);
  if (has_switch) return stand_in + where(may_hide, 0.05 * bump, 0);
  // The nodes' own curvature may have either sign, and must not cancel this.
  return where(may_hide, in_.at_mean(stand_in) + 0.25 * bump, stand_in);
}

/// For a normal y of variance v, exp(m + y) = exp(m + v / 2) Σ Heₙ(y; v) / n!, which needs no
/// nodes.
Expression StandIns::of_exponential(const Expression& exponent) {
  const auto [centre, deviation, y] = spread_of(exponent);
  const Expression half = 0.5 * square(deviation);
  const Expression rest = 1 - half;
  return exp(centre + half) *
         (rest + 0.5 * square(half) + y * (rest + y * (0.5 * rest + y * (1.0 / 6 + y / 24))));
}

/// The angle from the mean's direction, which is smooth but across the cut at half a turn.
Expression StandIns::of_angle(const Expression& angle, const Expression& y, const Expression& x) {
  constexpr double kReach = 3;
  const Spread across = spread_of(y);
  const Expression up = (*this)(y);
  const Expression along = (*this)(x);
  const Expression x0 = in_.at_mean(along);
  const Expression local = in_.at_mean(angle) + atan((x0 * up - across.centre * along) /
                                                     (x0 * along + across.centre * up));
  if (wariness_ != Wariness::kOfCuts) return local;
  const Condition is_on_cut = x0 < 0 && abs(across.centre) < kReach * across.deviation;
  return local +
         where(is_on_cut, 1, 0) * (square(across.offset * inverse_of(across.deviation)) - 1);
}

/// c a + (1 - c) b, for the stand-in c of the condition. A branch that is surely not taken may be
/// NaN.
Expression StandIns::of_choice(const Node& node) {
  constexpr double kSure = 1e-9;
  const Expression chance = (*this)(node.arguments[0]);
  const Expression first = (*this)(node.arguments[1]);
  const Expression second = (*this)(node.arguments[2]);
  const Expression at_mean = in_.at_mean(chance);
  return where(abs(at_mean - 1) < kSure, first,
               where(abs(at_mean) < kSure, second, second + chance * (first - second)));
}

Expression StandIns::scales_on_way() const {
  constexpr double kLong = 2;  // Deviations.
  Expression most;
  for (const auto& [formula, signal, spread] : functions_) {
    const Expression start = substitute(signal, [&](const Node& node, const Expression& symbol) {
      if (node.symbol != Symbol::kState) return symbol;
      return in_.mean(node.index) + in_.trace.graph->symbol(Symbol::kOffset, node.index);
    });
    const Expression end = in_.at_mean(signal);
    const Expression scales =
        enclosure_over(in_.trace, formula, min(start, end), max(start, end)).scales;
    most = max(most, where(abs(end - start) > kLong * spread.deviation, scales, 0));
  }
  return most;
}

}  // namespace momenta::detail::pieces
