#include "tests/reference/quadrature.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <cmath>

namespace momenta::reference {
namespace {

using Eigen::MatrixXd;

/// The matrix of ⟨φ_u, x^shift φ_v⟩ over the monomials φ to degree N - 1.
MatrixXd moment_matrix(const Monomials& basis, std::span<const double> moments, int shift) {
  const int size = basis.count(basis.max_degree() / 2);
  MatrixXd matrix(size, size);
  for (int u = 0; u < size; ++u) {
    for (int v = 0; v < size; ++v)
      matrix(u, v) = moments[basis.product(basis.product(u, v), shift)];
  }
  return matrix;
}

std::optional<MatrixXd> cholesky(const MatrixXd& gram) {
  const Eigen::LLT<MatrixXd> llt(gram);
  if (llt.info() != Eigen::Success) return std::nullopt;
  return llt.matrixLLT();
}

/// L √D in the lower triangle, with D clipped once the factorisation is complete: clipping on the
/// way would blow up the later columns. Rows are not exchanged, since the first function must
/// stay 1.
MatrixXd clipped_ldl(const MatrixXd& gram, double clipped_pivot) {
  const int size = static_cast<int>(gram.rows());
  MatrixXd factor = gram;
  for (int j = 0; j < size; ++j) {
    const double pivot = factor(j, j);
    for (int k = j + 1; k < size; ++k) {
      for (int i = k; i < size; ++i) factor(i, k) -= factor(i, j) * factor(k, j) / pivot;
    }
    const double root = std::sqrt(pivot > 0 ? pivot : clipped_pivot * std::abs(gram(j, j)));
    for (int i = j; i < size; ++i) factor(i, j) *= root / pivot;
  }
  return factor;
}

}  // namespace

std::optional<Rule> moment_quadrature(const Monomials& basis, std::span<const double> moments,
                                      double clipped_pivot) {
  const MatrixXd gram = moment_matrix(basis, moments, 0);
  const auto factor = clipped_pivot > 0 ? clipped_ldl(gram, clipped_pivot) : cholesky(gram);
  if (!factor) return std::nullopt;

  // w = ⟨e_0, u_1⟩ ⟨u_1, u_2⟩ ... ⟨u_d, e_0⟩ grows by one factor an axis. Node q's latest
  // eigenvector is column q mod S of `previous`, which starts as e_0 alone.
  const int size = static_cast<int>(gram.rows());
  Rule rule{{1, {}}};
  MatrixXd previous = MatrixXd::Identity(size, 1);
  for (int i = 0; i < basis.variables(); ++i) {
    MatrixXd hankel = moment_matrix(basis, moments, basis.unit(i));
    factor->triangularView<Eigen::Lower>().solveInPlace(hankel);
    hankel.transposeInPlace();
    factor->triangularView<Eigen::Lower>().solveInPlace(hankel);
    if (!hankel.allFinite()) return std::nullopt;
    const Eigen::SelfAdjointEigenSolver<MatrixXd> eigen(hankel);
    if (eigen.info() != Eigen::Success) return std::nullopt;

    const MatrixXd overlaps = previous.transpose().lazyProduct(eigen.eigenvectors());
    Rule longer;
    longer.reserve(rule.size() * size);
    for (int q = 0; q < std::ssize(rule); ++q) {
      for (int n = 0; n < size; ++n) {
        Node& node = longer.emplace_back(rule[q]);
        node.weight *= overlaps(q % size, n);
        node.position[i] = eigen.eigenvalues()(n);
      }
    }
    rule.swap(longer);
    previous = eigen.eigenvectors();
  }
  for (int q = 0; q < std::ssize(rule); ++q) rule[q].weight *= previous(0, q % size);
  return rule;
}

}  // namespace momenta::reference
