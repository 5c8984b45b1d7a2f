#include "src/program/hermite_tables.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>

#include "kernels/scalar/ql.hpp"
#include "src/formula/exponents.hpp"

namespace momenta::detail {
namespace {

/// Adds scale E[He_a He_b], in terms of the moments E[He_n] / n!, by the linearisation formula
/// He_a He_b = Σ_k k! C(a, k) C(b, k) He_(a + b - 2k).
void add_product(const Exponents& a, const Exponents& b, double scale,
                 std::map<Exponents, double>& sum) {
  for (const Exponents& k : exponents_under(a)) {
    if (!b.covers(k)) continue;
    const Exponents n = a + b - k - k;
    sum[n] += scale * a.factorial() * b.factorial() * n.factorial() /
              (k.factorial() * (a - k).factorial() * (b - k).factorial());
  }
}

/// E[He_a He_b] / sqrt(a! b!), with a factor z_axis inside if there is an axis.
std::map<Exponents, double> entry(const Exponents& a, const Exponents& b, int axis) {
  const double scale = 1 / std::sqrt(a.factorial() * b.factorial());
  std::map<Exponents, double> sum;
  if (axis < 0) {
    add_product(a, b, scale, sum);
  } else {  // z He_b = He_(b+1) + b He_(b-1)
    add_product(a, b + Exponents::unit(axis), scale, sum);
    if (b[axis] > 0) add_product(a, b - Exponents::unit(axis), scale * b[axis], sum);
  }
  return sum;
}

}  // namespace

// Node x's Lagrange polynomial is Σ He_n(x) He_n / n!, divided by its own value at x.
GaussHermite::GaussHermite(int count) : nodes(count) {
  std::vector<double> off(count);
  for (int k = 0; k < count; ++k) off[k] = std::sqrt(k + 1.0);
  diagonalise(count, nodes.data(), off.data(), [](int, double, double) {});
  std::ranges::sort(nodes);
  for (const double x : nodes) {
    std::vector<double> terms{1, x};  // He_n(x) / n!
    double length = 1 + x * x;
    double factorial = 1;
    for (int n = 2; n < count; ++n) {
      terms.push_back((x * terms[n - 1] - terms[n - 2]) / n);
      length += square(terms[n]) * (factorial *= n);
    }
    for (int n = 0; n < count; ++n) lagrange.push_back(terms[n] / length);
  }
}

Shape shape_of(int states, int order) {
  Shape shape{states, order, count_exponents(states, 2 * order - 1),
              count_exponents(states, order - 1)};
  shape.nodes = shape.cube(shape.basis);
  return shape;
}

const HermiteTables& HermiteTables::of(const Shape& shape) {
  static std::mutex lock;
  static std::map<std::pair<int, int>, HermiteTables> made;
  const std::lock_guard guard(lock);
  return made.try_emplace({shape.states, shape.order}, shape.states, shape.order).first->second;
}

HermiteTables::HermiteTables(int states, int order)
    : gather_starts{0}, hermite(shape_of(states, order).hermite_nodes()) {
  const std::vector<Exponents> all = graded_exponents(states, 2 * order - 1);
  for (const Exponents& n : all) {
    for (int axis = 0; axis < states; ++axis) exponents.push_back(n[axis]);
    degrees.push_back(n.degree());
    factorials.push_back(n.factorial());
  }
  while (states == 1 && factorials.size() < hermite.nodes.size())
    factorials.push_back(factorials.back() * static_cast<double>(factorials.size()));
  const int size = count_exponents(states, order - 1);
  for (int axis = -1; axis < states; ++axis) {
    for (int at = 0; at < size * size; ++at) {
      const int column = at / size;
      const int row = at % size;
      if (row >= column) {
        for (const auto& [n, coefficient] : entry(all[row], all[column], axis)) {
          gather_terms.push_back(
              {coefficient, int(std::lower_bound(all.begin(), all.end(), n) - all.begin())});
        }
      }
      gather_starts.push_back(int(gather_terms.size()));
    }
  }
}

}  // namespace momenta::detail
