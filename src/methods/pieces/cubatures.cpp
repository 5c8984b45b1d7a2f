#include "src/methods/pieces/cubatures.hpp"

#include <array>
#include <cmath>
#include <numbers>

#include "src/program/compiler.hpp"
#include "src/program/hermite_tables.hpp"

namespace momenta::detail {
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

void begin_rule(std::size_t nodes, int order, CubatureTables& rules) {
  rules.entries.push_back({static_cast<int>(rules.table.size()), static_cast<int>(nodes), order});
}

void add_spherical_rule(int states, CubatureTables& rules) {
  const std::vector<Direction> vertices = polytope(states);
  const double squared_radius = states + 2;
  begin_rule(1 + vertices.size(), 3, rules);
  rules.table.push_back(2 / squared_radius);
  rules.table.insert(rules.table.end(), states, 0.0);
  for (const Direction& vertex : vertices) {
    double length = 0;
    for (const double entry : vertex) length += square(entry);
    rules.table.push_back(states / squared_radius / static_cast<double>(vertices.size()));
    for (int i = 0; i < states; ++i)
      rules.table.push_back(vertex[i] * std::sqrt(squared_radius / length));
  }
}

void add_product_rule(int states, int order, CubatureTables& rules) {
  const GaussHermite line(order);
  const int nodes = Shape{states}.cube(order);
  begin_rule(nodes, order, rules);
  for (int q = 0; q < nodes; ++q) {
    const std::size_t weight = rules.table.size();
    rules.table.push_back(1);
    for (int i = 0, rest = q; i < states; ++i, rest /= order) {
      rules.table[weight] *= line.weight(rest % order);
      rules.table.push_back(line.nodes[rest % order]);
    }
  }
}

CubatureTables make_cubatures(int states) {
  const std::array<std::vector<int>, kMaxStates> orders{
      {{4, 5, 7, 10, 14}, {4, 5, 7, 10}, {4, 5, 7}, {4, 5}}};
  CubatureTables rules;
  add_product_rule(states, 1, rules);
  if (states > 1) add_spherical_rule(states, rules);
  for (const int order : orders[states - 1]) add_product_rule(states, order, rules);
  return rules;
}

}  // namespace

const CubatureTables& CubatureTables::of(int states) {
  static const std::array all{make_cubatures(1), make_cubatures(2), make_cubatures(3),
                              make_cubatures(4)};
  return all[states - 1];
}

Cubature cubature(int states, int order) {
  const Cubatures rules = CubatureTables::of(states).view(kInPlace);
  return rules[rules.of_order(order)];
}

}  // namespace momenta::detail
