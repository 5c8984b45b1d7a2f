#include "src/methods/pieces/cubatures.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "src/program/hermite_tables.hpp"

namespace momenta::detail::pieces {
namespace {

using Direction = std::array<double, kMaxStates>;

/// The vertices of a hexagon, an icosahedron or a 24-cell, each of which averages polynomials of
/// degree 5 as its sphere does.
std::vector<Direction> polytope(int states) {
  std::vector<Direction> vertices;
  for (int k = 0; k < 6 && states == 2; ++k) {
    const double angle = (k + 0.25) * std::numbers::pi / 3;  // None lies on a cut along an axis.
    vertices.push_back({std::cos(angle), std::sin(angle)});
  }
  for (int i = 0; i < states && states > 2; ++i) {
    for (int j = 0; j < states; ++j) {
      if (states == 3 ? j != (i + 1) % 3 : j >= i) continue;
      for (const int signs : {0, 1, 2, 3}) {
        Direction& vertex = vertices.emplace_back();
        vertex[i] = signs % 2 == 0 ? 1 : -1;
        vertex[j] = (signs / 2 == 0 ? 1 : -1) * (states == 3 ? std::numbers::phi : 1);
      }
    }
  }
  return vertices;
}

Rule spherical_rule(int states) {
  const std::vector<Direction> vertices = polytope(states);
  const double squared_radius = states + 2;
  Rule rule{Status::kOk, 3, {}, {}};
  rule.weights.push_back(2 / squared_radius);
  rule.nodes.resize(states);
  for (const Direction& vertex : vertices) {
    double length = 0;
    for (const double entry : vertex) length += square(entry);
    rule.weights.push_back(states / squared_radius / static_cast<double>(vertices.size()));
    for (int i = 0; i < states; ++i)
      rule.nodes.push_back(vertex[i] * std::sqrt(squared_radius / length));
  }
  return rule;
}

Rule product_rule(int states, int order) {
  const GaussHermite line(order);
  Rule rule{Status::kOk, order, {}, {}};
  for (int q = 0; q < Shape{states}.cube(order); ++q) {
    double& weight = rule.weights.emplace_back(1);
    for (int i = 0, rest = q; i < states; ++i, rest /= order) {
      weight *= line.weight(rest % order);
      rule.nodes.push_back(line.nodes[rest % order]);
    }
  }
  return rule;
}

Rule axial_rule(int states) {
  Rule rule{Status::kOk, 2, {}, {}};
  rule.weights.assign(2 * states, 0.5 / states);
  rule.nodes.resize(2 * states * states);
  for (int q = 0; q < 2 * states; ++q)
    rule.nodes[q * states + q / 2] = (q % 2 == 0 ? 1 : -1) * std::sqrt(states);
  return rule;
}

std::vector<Rule> rules_for(int states) {
  if (states > kMaxStates) return {axial_rule(states)};
  const std::array<std::vector<int>, kMaxStates> orders{
      {{4, 5, 7, 10, 14}, {4, 5, 7, 10}, {4, 5, 7}, {4, 5}}};
  std::vector<Rule> rules;
  if (states > 1) rules.push_back(spherical_rule(states));
  for (const int order : orders[states - 1]) rules.push_back(product_rule(states, order));
  return rules;
}

}  // namespace

const Rule& cubature(int states, int order) {
  static const auto all = [] {
    std::array<std::vector<Rule>, kMaxPieceStates> rules;
    for (int d = 1; d <= kMaxPieceStates; ++d) rules[d - 1] = rules_for(d);
    return rules;
  }();
  const std::vector<Rule>& own = all[states - 1];
  return *std::find_if(own.begin(), own.end() - 1,
                       [&](const Rule& rule) { return rule.order >= order; });
}

}  // namespace momenta::detail::pieces
