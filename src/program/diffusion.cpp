#include "src/program/diffusion.hpp"

#include <algorithm>
#include <numbers>

#include "src/program/ranges.hpp"

namespace momenta::detail {
namespace {

// A variate with mean 1 and variance 1 / shape, of which the share `inflow` would come from a start
// on the wall. It is c G(k + N): a gamma variate whose shape has a Poisson part N, of mean μ.
//
// N is zero if the first arrival E = -log U comes after μ. G(k) is then exp(-(E - μ) / k) G(k + 1),
// which is zero if nothing flows in. Otherwise the rest of N has the mean μ - E. Either way a shape
// of at least 1 is left, and Andersen's square of a normal variate stands in for that (Journal of
// Computational Finance 11, 2008). With k >= 1 no path reaches the wall, and one gamma variate
// serves.
Expression draw_from_wall(const Expression& shape, const Expression& inflow, const Expression& z,
                          const Expression& uniform) {
  const Expression given = min(max(inflow, Expression(0)), Expression(1));
  const Expression share = where(shape * given * (2 - given) < 1, given, 1);
  const Expression inverse_c = shape * (2 - share);
  const Expression k = inverse_c * share;
  const Expression rest = inverse_c * (1 - share) + log(uniform);  // μ - E
  const Expression mean = k + 1 + max(rest, Expression(0));
  const Expression twice = 2 * square(mean) / (mean + max(rest, Expression(0)));  // Its shape's.
  const Expression offset = twice - 1 + sqrt(twice * (twice - 1));
  const Expression boosted = mean * square(sqrt(offset) + z) / (1 + offset);
  return boosted / inverse_c * where(rest < 0, exp(rest / k), 1);
}

}  // namespace

Diffusion::Diffusion(const Trace& trace)
    : trace_(trace), states_(trace.info.states), diffusion_(states_, Expressions(states_)) {
  for (int i = 0; i < states_; ++i) {
    for (int j = 0; j < states_; ++j) {
      for (std::size_t k = 0; k < trace.dispersion[i].size(); ++k) {
        diffusion_[i][j] += trace.dispersion[i][k] * trace.dispersion[j][k];
      }
    }
  }
}

Expression Diffusion::generator(const Expression& f) const {
  Expression sum;
  for (int i = 0; i < states_; ++i) {
    if (!Graph::node(f).axes[i]) continue;
    sum += trace_.drift[i] * derivative(f, i);
    for (int j = 0; j <= i; ++j) {
      sum += (i == j ? 0.5 : 1.0) * diffusion_[i][j] * derivative(derivative(f, i), j);
    }
  }
  return sum;
}

Expression Diffusion::along_noise(const Expression& f, std::size_t noise) const {
  Expression sum;
  for (int i = 0; i < states_ && !is_constant(f); ++i)
    sum += trace_.dispersion[i][noise] * derivative(f, i);
  return sum;
}

// Kolmogorov's backward equation, for the logarithm ψ of E exp(θ·X'), is
// ∂ψ/∂t = A ψ + ∇ψᵀ Γ ∇ψ / 2, with ψ_0 = θ·x. Each power of dt gives the next term.
std::vector<Series> Diffusion::cumulant_terms(int expansion_order, int degree) {
  std::vector<Series> terms{Series::linear(trace_.state)};
  const auto gradient = [&](int j, int axis) {
    return terms[j].map([&](const Expression& f) { return derivative(f, axis); });
  };
  for (int j = 0; j < expansion_order; ++j) {
    Series rate = terms[j].map([&](const Expression& f) { return generator(f); });
    for (int k = 0; 2 * k <= j; ++k) {
      for (int a = 0; a < states_; ++a) {
        for (int b = 0; b < states_; ++b) {
          const Expression factor = (2 * k == j ? 0.5 : 1.0) * diffusion_[a][b];
          if (!Graph::is_zero(factor))
            rate += factor * gradient(k, a).times(gradient(j - k, b), degree);
        }
      }
    }
    terms.push_back(1.0 / (j + 1) * rate);
  }
  terms.erase(terms.begin());
  for (Series& term : terms) {
    term = term.map([&](const Expression& f) { return calculus_.resolve(f); });
  }
  return terms;
}

Expression Diffusion::squared_rate() {
  const Expressions& a = trace_.drift;
  const auto d = [&](const Expression& f, int axis) { return derivative(f, axis); };
  Expression stiffness;
  Expression growth;
  for (int i = 0; i < states_; ++i) {
    for (int j = 0; j <= i; ++j) {
      stiffness +=
          i == j ? square(d(a[i], i)) : 2 * abs(calculus_.resolve(d(a[i], j) * d(a[j], i)));
      growth += (i == j ? 0.5 : 1.0) * d(d(diffusion_[i][j], i), j);
    }
  }
  return calculus_.resolve(stiffness + square(growth));
}

Expressions Diffusion::step_control(int expansion_order) {
  const Expressions& a = trace_.drift;
  const Expression weight = trace_.graph->symbol(Symbol::kWeight);
  const auto d = [&](const Expression& f, int axis) { return derivative(f, axis); };
  const auto size = [&](const Expression& f) { return abs(calculus_.resolve(f)); };
  Expressions outputs{squared_rate()};
  const auto add = [&](const Expression& of_mean, const Expression& of_variance) {
    outputs.push_back(weight * square(of_mean));
    outputs.push_back(weight * square(of_variance));
  };
  for (int i = 0; i < states_; ++i) add(a[i], diffusion_[i][i]);

  const Series omitted = cumulant_terms(expansion_order + 1, 2).back();
  for (int i = 0; i < states_; ++i) {
    const Exponents unit = Exponents::unit(i);
    add(omitted[unit], 2 * omitted[unit + unit]);
  }

  // Reading the coefficients at a substep's middle errs by dt³. The dt⁴ term guards the moments at
  // which that one happens to vanish, as it does twice in each period of a sine.
  const auto varies = [](const Expression& f) { return Graph::node(f).uses(Symbol::kTime); };
  const auto row_varies = [&](const Expressions& row) { return std::ranges::any_of(row, varies); };
  if (row_varies(a) || std::ranges::any_of(diffusion_, row_varies)) {
    const auto dt = [&](const Expression& f) { return d(f, kTimeAxis); };
    const auto third_order = [&](const Expression& f) {
      Expression lag = generator(dt(f));
      for (int j = 0; j < states_; ++j) lag -= dt(a[j]) * d(f, j);
      return size(dt(dt(f))) / 24 + size(lag) / 12;
    };
    for (int i = 0; i < states_; ++i) {
      add(third_order(a[i]), third_order(diffusion_[i][i]) +
                                 size(d(a[i], i) * dt(diffusion_[i][i])) / 6 +
                                 size(dt(d(a[i], i)) * diffusion_[i][i]) / 6);
    }
    for (int i = 0; i < states_; ++i) add(dt(dt(dt(a[i]))) / 48, dt(dt(dt(diffusion_[i][i]))) / 48);
  }
  for (Expression& output : outputs) output = calculus_.resolve(output);
  return outputs;
}

// Kloeden and Platen, Numerical Solution of Stochastic Differential Equations, section 14.2. The
// time integral of W is drawn jointly with W, which makes integrated noise exact. Lévy areas are
// replaced by normal variates of their variance, which is all that weak order 2 asks.
Expressions Diffusion::sample(Variates& variates, std::span<const StateWalls> walls) {
  const Expression h = trace_.interval;
  const std::size_t noises = trace_.dispersion[0].size();
  const auto normal = [&] { return simplified(variates.normal()); };
  Expressions increment(noises);
  Expressions integral(noises);
  for (Expression& dw : increment) dw = sqrt(h) * normal();
  for (std::size_t j = 0; j < noises; ++j) {
    integral[j] = 0.5 * h * (increment[j] + sqrt(h) * std::numbers::inv_sqrt3 * normal());
  }
  ExpressionMatrix iterated(noises, Expressions(noises));
  for (std::size_t j = 0; j < noises; ++j) {
    iterated[j][j] = 0.5 * (square(increment[j]) - h);
    for (std::size_t k = 0; k < j; ++k) {
      const Expression area = 0.5 * h * normal();
      iterated[j][k] = 0.5 * increment[j] * increment[k] + area;
      iterated[k][j] = 0.5 * increment[j] * increment[k] - area;
    }
  }
  Expressions next(states_);
  for (int i = 0; i < states_; ++i) {
    const Expression& a = trace_.drift[i];
    Expression move = a * h + generator(a) * (0.5 * square(h));
    for (std::size_t j = 0; j < noises; ++j) {
      const Expression& b = trace_.dispersion[i][j];
      move += b * increment[j] + along_noise(a, j) * integral[j] +
              generator(b) * (h * increment[j] - integral[j]);
      for (std::size_t k = 0; k < noises; ++k) move += along_noise(b, k) * iterated[k][j];
    }
    next[i] = trace_.state[i] + calculus_.resolve(move);
  }
  std::vector<StateWalls> quiet(walls.begin(), walls.end());  // Those where the noise vanishes.
  for (StateWalls& own : quiet) {
    if (own.reflects[0]) own.lower = -kInfinity;
    if (own.reflects[1]) own.upper = kInfinity;
  }
  if (std::ranges::any_of(quiet, &StateWalls::bound))
    match_near_walls(variates, quiet, increment, next);
  for (int i = 0; i < states_; ++i) {
    if (!walls[i].reflects[0] && !walls[i].reflects[1]) continue;
    // A wall pushes back by as much as the Brownian bridge to X' overshoots it (Lépingle, 1995).
    const Expression move = next[i] - trace_.state[i];
    const Expression swing =
        sqrt(square(move) - 2 * h * diffusion_[i][i] * log(simplified(variates.uniform())));
    if (walls[i].reflects[0])
      next[i] += max(walls[i].lower - trace_.state[i] - 0.5 * (move - swing), Expression(0));
    if (walls[i].reflects[1])
      next[i] -= max(trace_.state[i] + 0.5 * (move + swing) - walls[i].upper, Expression(0));
  }
  return next;
}

// Where a noise vanishes as a root does, the scheme's terms are singular, but the increment's mean
// and variance are not. The distance from that wall is then drawn with those moments, from the law
// that a square-root process has.
void Diffusion::match_near_walls(Variates& variates, std::span<const StateWalls> walls,
                                 const Expressions& increment, Expressions& next) {
  constexpr double kTiny = 1e-140;  // It keeps 0 / 0 away, and its square is still a number.
  const Expression h = trace_.interval;
  const std::vector<Series> terms = cumulant_terms(2, 2);
  Expressions matched(states_);
  Expression nearness;
  for (int i = 0; i < states_; ++i) {
    const auto cumulant = [&](const Exponents& n) { return h * (terms[0][n] + h * terms[1][n]); };
    const Exponents unit = Exponents::unit(i);
    const Expression mean = trace_.state[i] + cumulant(unit);
    const Expression variance = max(2 * cumulant(unit + unit), Expression(0));
    Expression z;
    for (std::size_t j = 0; j < increment.size(); ++j) z += trace_.dispersion[i][j] * increment[j];
    z /= sqrt(h * diffusion_[i][i] + square(kTiny));
    matched[i] = mean + sqrt(variance) * z;
    if (!walls[i].bound() || Graph::is_zero(diffusion_[i][i])) continue;

    const auto from_wall = [&](int side, const Expression& uniform) {
      const double inward = side == 0 ? 1 : -1;
      const Expression room = max(inward * (mean - walls[i].at(side)), Expression(kTiny));
      const Expression shape = square(room) / (variance + kTiny * square(room));
      if (is_root_wall(trace_, walls[i], i, side))
        nearness = max(nearness, square(kMatchedDeviations) / shape);
      const Expression inflow =
          substitute(trace_.drift[i], [&](const Node& node, const Expression& x) {
            return node.symbol == Symbol::kState && node.index == i ? walls[i].at(side) : x;
          });
      const Expression share =
          draw_from_wall(shape, inward * h * inflow / room, inward * z, uniform);
      return std::pair{room, walls[i].at(side) + inward * room * share};
    };
    const Expression uniform = simplified(variates.uniform());
    const auto [room, drawn] = from_wall(walls[i].lower > -kInfinity ? 0 : 1, uniform);
    matched[i] = drawn;
    if (walls[i].lower == -kInfinity || walls[i].upper == kInfinity) continue;
    const auto [room_above, drawn_from_above] = from_wall(1, uniform);
    matched[i] = where(room < room_above, drawn, drawn_from_above);
  }
  for (int i = 0; i < states_ && !Graph::is_zero(nearness); ++i)
    next[i] = where(nearness > 1, matched[i], next[i]);
}

}  // namespace momenta::detail
