// The shape that a piece is taken to have: a normal law, bent by a quadratic to give it its skew.
//
// So a piece is a true law whatever its moments, and its rules have positive weights. With one
// state it is a noncentral chi-square, which also suits a law that is pressed against a bound.
#pragma once

#include "kernels/pieces/piece.hpp"

namespace momenta::detail {

/// A rule for the standard normal law in some states.
struct Cubature {
  Span<const double> table;  ///< For each node, its weight and then its place.
  int nodes;
  int order;  ///< It is exact to degree 2 order - 1.

  template <int D>
  MOMENTA_INLINE double weight(int q) const {
    return table[q * (1 + D)];
  }
  template <int D>
  MOMENTA_INLINE Vec<double, D> node(int q) const {
    return vec_of<D>([&](int i) { return table[q * (1 + D) + 1 + i]; });
  }
};

/// Rules of rising order, from the single node at the origin.
struct Cubatures {
  struct Entry {
    int first, nodes, order;
  };
  Span<const double> table;
  Span<const Entry> entries;
  int count = 0;

  MOMENTA_INLINE Cubature operator[](int k) const {
    return {table + entries[k].first, entries[k].nodes, entries[k].order};
  }

  /// The index of the first of at least that order, or else of the last.
  MOMENTA_HD int of_order(int order) const {
    int k = 0;
    while (k + 1 < count && entries[k].order < order) ++k;
    return k;
  }
};

/// A piece's third moments in its own whitened frame, held to what a bend can give.
template <class T, int D>
struct Skew {
  Cube<T, D> cube;
  T kept;  ///< The share of them that is left.

  MOMENTA_OUTLINE Skew(const Piece<T, D>& piece, const Root<T, D>& root)
      : cube(mapped(root.inverse, piece.third())) {
    constexpr double kMost = 2.5;  // A chi-square of one degree has 2.83.
    kept = kMost / max(sqrt(dot(cube, cube)), T(kMost));
    scale(kept);
  }

  MOMENTA_INLINE void scale(const T& factor) {
    for (int n = 0; n < D * D * D; ++n) cube[n / (D * D)][n / D % D][n % D] *= factor;
  }
};

/// x = mean + linear u + bend : (u uᵀ - I), for a standard normal u. That is taken as the sum of a
/// node's part and a kernel's, which has the share `kernel` of the variance.
template <class T, int D>
class Bend {
 public:
  MOMENTA_OUTLINE Bend(const Piece<T, D>& piece, double kernel)
      : common_(piece), kernel_(kernel), reach_(sqrt(1 - kernel)) {
    const Root<T, D> root(piece.second());
    Skew<T, D> skew(piece, root);
    // Bending also widens, and taking that back loses some skew, which this series restores.
    const T size = dot(skew.cube, skew.cube);
    skew.scale((1.0 + size * (0.046 + 0.004 * size)) * (1.0 / 6));
    const Root<T, D> widening(square_of<D>([&](int i, int j) {
      return 2 * (1 - square(kernel)) * dot(skew.cube[i], skew.cube[j]) + (i == j ? 1.0 : 0.0);
    }));
    linear_ = product(root.lower, widening.inverse);
    bend_ = turned(linear_, skew.cube);
    for (int i = 0; i < D; ++i) {
      for (int j = 0; j < D; ++j) common_.mean(i) -= (1 - kernel) * bend_[i][j][j];
    }
    each_triple<D>(
        [&](int i, int j, int k) { common_.third(i, j, k) *= square(kernel) * skew.kept; });
  }

  /// The mean, given a node of the standard normal law.
  MOMENTA_INLINE Vec<T, D> place(const Vec<double, D>& node) const {
    const auto u = vec_of<D>([&](int i) { return reach_ * node[i]; });
    return vec_of<D>([&](int i) MOMENTA_LAMBDA {
      return common_.mean(i) + (dot(linear_[i], u) + dot(times(bend_[i], u), u));
    });
  }

  /// The law, given such a node.
  MOMENTA_INLINE Piece<T, D> part(double weight, const Vec<double, D>& node) const {
    const auto u = vec_of<D>([&](int i) { return reach_ * node[i]; });
    Piece<T, D> part = common_;
    part.weight() *= weight;
    Square<T, D> slope;
    for (int i = 0; i < D; ++i) {
      const Vec<T, D> bent = times(bend_[i], u);
      part.mean(i) += dot(linear_[i], u) + dot(bent, u);
      for (int j = 0; j < D; ++j) slope[i][j] = linear_[i][j] + 2.0 * bent[j];
    }
    each_pair<D>([&](int i, int j)
                     MOMENTA_LAMBDA { part.second(i, j) = kernel_ * dot(slope[i], slope[j]); });
    return part;
  }

 private:
  Piece<T, D> common_;  ///< What all parts share.
  Square<T, D> linear_;
  Cube<T, D> bend_;
  double kernel_;
  double reach_;
};

}  // namespace momenta::detail
