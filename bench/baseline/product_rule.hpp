// Algorithm 1 on matrices of fixed size, and sums over its nodes, factorised by axis.
#pragma once

#include <Eigen/Eigenvalues>
#include <array>
#include <cmath>
#include <type_traits>

#include "tests/reference/monomials.hpp"

namespace momenta::baseline {

constexpr int power_of(int base, int exponent) {
  return exponent == 0 ? 1 : base * power_of(base, exponent - 1);
}

constexpr int choose(int n, int k) { return k == 0 ? 1 : choose(n - 1, k - 1) * n / k; }

/// Arrays are padded to whole registers, which keeps them aligned and their loops without a tail.
inline constexpr int kRegister = 8;
constexpr int padded(int size) { return (size + kRegister - 1) / kRegister * kRegister; }

template <int States, int Order>
class ProductRule {
 public:
  static constexpr int kDegree = 2 * Order - 1;
  static constexpr int kSize = choose(Order - 1 + States, States);  ///< S
  static constexpr int kNodes = power_of(kSize, States);

  /// Moment n is at Σ n_i stride(i), so that multiplying monomials adds their positions.
  using Moments = Eigen::Array<double, power_of(kDegree + 1, States), 1>;

  /// A value at each node. The first axis varies fastest, and the padding has no weight.
  using Field = Eigen::Array<double, padded(kNodes - kNodes / kSize + padded(kNodes / kSize)), 1>;

  static constexpr int stride(int axis) { return power_of(kDegree + 1, axis); }

  static int position(const reference::Exponents& exponents) {
    int sum = 0;
    for (int i = 0; i < States; ++i) sum += exponents[i] * stride(i);
    return sum;
  }

  ProductRule() {
    const reference::Monomials basis(States, Order - 1);
    for (int u = 0; u < kSize; ++u) basis_[u] = position(basis.exponents(u));
  }

  /// From moments about `centre`. Returns false if the Gram matrix is not positive definite.
  bool build(const Moments& moments, const reference::State& centre) {
    if (!orthonormalise(gather(moments, 0))) return false;
    for (int i = 0; i < States; ++i) {
      const Square half = times_upper(gather(moments, stride(i))).transpose();
      const Square multiplication = times_upper(half);
      if constexpr (States == 1) {
        solver_.computeFromTridiagonal(multiplication.diagonal(), multiplication.diagonal(-1));
      } else {
        solver_.compute(work_ = multiplication);
      }
      if (solver_.info() != Eigen::Success) return false;
      abscissas_[i] = Column::Map(solver_.eigenvalues().data()).array() + centre[i];
      eigenvectors_[i] = Square::Map(solver_.eigenvectors().data());
    }
    weigh();
    return true;
  }

  const Field& weights() const { return weights_; }

  /// The nodes' coordinate on an axis.
  void coordinates(int axis, Field& field) const {
    const int run = power_of(kSize, axis);
    if (axis == 0) {
      for (int k = 0; k < kNodes; k += kSize) field.template segment<kSize>(k) = abscissas_[0];
    } else {
      for (int k = 0; k < kNodes / run; ++k)
        field.segment(k * run, run) = abscissas_[axis](k % kSize);
    }
  }

  /// Tabulates (x_i - centre_i)^p / p! for accumulate().
  void tabulate(const reference::State& centre) {
    for (int i = 0; i < States; ++i) {
      powers_[i].col(0).setOnes();
      for (int p = 1; p <= kDegree; ++p) {
        powers_[i].col(p) = powers_[i].col(p - 1).array() * (abscissas_[i] - centre[i]) * (1.0 / p);
      }
    }
  }

  /// Adds Σ field (x - centre)^m / m! to sums[position(m)], for |m| up to `degree`.
  template <int Axis = States - 1>
  void accumulate(const double* field, int degree, double* sums) const {
    constexpr int kRest = power_of(kSize, Axis);
    using Slice = Eigen::Matrix<double, padded(kRest), 1>;  // Its excess is read, and then ignored.
    for (int p = 0; p <= degree; ++p) {
      if constexpr (Axis == 0) {
        sums[p] += Column::Map(field).dot(powers_[0].col(p));
      } else {
        Slice sum = Slice::Zero();
        for (int n = 0; n < kSize; ++n) sum += powers_[Axis](n, p) * Slice::Map(field + n * kRest);
        std::array<double, padded(kRest) + kRegister> rest{};
        Slice::Map(rest.data()) = sum;
        accumulate<Axis - 1>(rest.data(), degree - p, sums + p * stride(Axis));
      }
    }
  }

 private:
  using Square = Eigen::Matrix<double, kSize, kSize>;
  using Column = Eigen::Matrix<double, kSize, 1>;

  /// Eigen's full solver loops over run-time sizes whatever its matrix type, and is slow to
  /// compile. So one type, with room for the largest S, serves all rules of two or more states.
  using Work = std::conditional_t<States == 1, Square,
                                  Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, 28, 28>>;
  static_assert(kSize <= Work::MaxRowsAtCompileTime);

  Square gather(const Moments& moments, int shift) const {
    Square matrix;
    for (int v = 0; v < kSize; ++v) {
      for (int u = 0; u < kSize; ++u) matrix(u, v) = moments(basis_[u] + basis_[v] + shift);
    }
    return matrix;
  }

  /// Gram-Schmidt on the monomials, which gives the Cholesky factor's inverse directly. At these
  /// sizes that and two plain products beat Eigen's blocked factorisation and triangular solves.
  bool orthonormalise(Square gram) {
    basis_change_.setIdentity();
    for (int j = 0; j < kSize; ++j) {
      Column column = gram.col(j);
      Column change = basis_change_.col(j);
      for (int k = 0; k < j; ++k) {
        column -= gram(j, k) * gram.col(k);
        change -= gram(j, k) * basis_change_.col(k);
      }
      if (!(column(j) > 0)) return false;
      const double scale = 1 / std::sqrt(column(j));
      gram.col(j) = scale * column;
      basis_change_.col(j) = scale * change;
    }
    return true;
  }

  /// matrix L⁻ᵀ
  Square times_upper(const Square& matrix) const {
    Square product;
    for (int j = 0; j < kSize; ++j) {
      Column sum = Column::Zero();
      for (int k = 0; k <= j; ++k) sum += basis_change_(k, j) * matrix.col(k);
      product.col(j) = sum;
    }
    return product;
  }

  /// w = ⟨e_0, u_1⟩ ⟨u_1, u_2⟩ ... ⟨u_d, e_0⟩, built in place one axis at a time.
  void weigh() {
    weights_.template head<kSize>() = eigenvectors_[0].row(0);
    for (int i = 1, run = 1; i < States; ++i, run *= kSize) {
      const Square rows = eigenvectors_[i - 1].transpose();
      Square overlaps;
      for (int n = 0; n < kSize; ++n) {
        Column sum = Column::Zero();
        for (int k = 0; k < kSize; ++k) sum += eigenvectors_[i](k, n) * rows.col(k);
        overlaps.col(n) = sum;
      }
      for (int k = kSize * kSize - 1; k >= 0; --k) {
        for (int q = 0; q < run; ++q)
          weights_(k * run + q) = weights_(k % kSize * run + q) * overlaps(k);
      }
    }
    constexpr int kRun = kNodes / kSize;
    for (int n = 0; n < kSize; ++n) {
      weights_.template segment<kRun>(n * kRun) *= eigenvectors_[States - 1](0, n);
    }
  }

  Field weights_ = Field::Zero();
  Square basis_change_;  ///< L⁻ᵀ
  Work work_;
  Eigen::SelfAdjointEigenSolver<Work> solver_;
  std::array<Square, States> eigenvectors_;
  std::array<Eigen::Array<double, kSize, 1>, States> abscissas_;
  std::array<Eigen::Matrix<double, kSize, kDegree + 1>, States> powers_;
  std::array<int, kSize> basis_{};
};

}  // namespace momenta::baseline
