// Dense linear algebra with one matrix in each SIMD lane, stored by columns. No library vectorises
// across matrices, and these are too small to vectorise within.
#pragma once

#include <algorithm>
#include <array>

#include "kernels/scalar/ql.hpp"
#include "kernels/scalar/scalar.hpp"

namespace momenta::detail::lanewise {

inline constexpr int kMaxSize = 56;  ///< Room for the moment filter's largest Gram matrix.

/// The lower triangle becomes its Cholesky factor. From a pivot that is not positive on, it is NaN.
template <class T>
MOMENTA_HD void cholesky(int size, T* matrix) {
  for (int j = 0; j < size; ++j) {
    T* column = matrix + j * size;
    const T root = sqrt(column[j]);
    const T inverse = 1.0 / root;
    column[j] = root;
    for (int i = j + 1; i < size; ++i) column[i] *= inverse;
    for (int k = j + 1; k < size; ++k) {
      const T factor = column[k];
      for (int i = k; i < size; ++i) matrix[k * size + i] -= factor * column[i];
    }
  }
}

/// The lower triangle of H becomes that of L⁻¹ H L⁻ᵀ, one column at a time, as in LAPACK's sygs2.
template <class T>
void congruence(int size, const T* factor, T* matrix) {
  std::array<T, kMaxSize> inverse;
  for (int k = 0; k < size; ++k) inverse[k] = 1.0 / factor[k * size + k];
  for (int k = 0; k < size; ++k) {
    T* a = matrix + k * size;
    const T* l = factor + k * size;
    a[k] *= inverse[k] * inverse[k];
    const T half = 0.5 * a[k];
    for (int i = k + 1; i < size; ++i) a[i] = a[i] * inverse[k] - half * l[i];
    for (int j = k + 1; j < size; ++j) {
      const T a_j = a[j];
      const T l_j = l[j];
      for (int i = j; i < size; ++i)
        matrix[j * size + i] = matrix[j * size + i] - a[i] * l_j - l[i] * a_j;
    }
    for (int i = k + 1; i < size; ++i) a[i] -= half * l[i];
    for (int j = k + 1; j < size; ++j) {
      const T solved = a[j] *= inverse[j];
      for (int i = j + 1; i < size; ++i) a[i] -= solved * factor[j * size + i];
    }
  }
}

/// Householder's reduction of a lower triangle to tridiagonal form. Reflector k, I - tau v vᵀ, is
/// left with v below the diagonal of column k and tau on it.
template <class T>
void tridiagonalise(int size, T* matrix, T* diagonal, T* off) {
  constexpr double kNothing = 1e-60;  // Cut to zero, or its powers would soon be subnormal.
  std::array<T, kMaxSize> p;
  for (int k = 0; k + 1 < size; ++k) {
    T* v = matrix + k * size;
    diagonal[k] = v[k];
    T length = 0.0;
    for (int i = k + 1; i < size; ++i) length += v[i] * v[i];
    const T norm = sqrt(length);
    off[k] = where(v[k + 1] < 0.0, norm, -norm);
    const T tau = v[k] = where(length > kNothing, 1.0 / (length - v[k + 1] * off[k]), 0.0);
    v[k + 1] -= off[k];

    std::fill(p.begin() + k + 1, p.begin() + size, 0.0);
    T along = 0.0;
    for (int j = k + 1; j < size; ++j) {
      const T* column = matrix + j * size;
      const T v_j = v[j];
      T sum = p[j] + column[j] * v_j;
      for (int i = j + 1; i < size; ++i) {
        sum += column[i] * v[i];
        p[i] += column[i] * v_j;
      }
      p[j] = tau * sum;
      along += p[j] * v_j;
    }
    along *= 0.5 * tau;
    for (int i = k + 1; i < size; ++i) p[i] -= along * v[i];
    for (int j = k + 1; j < size; ++j) {
      const T v_j = v[j];
      const T p_j = p[j];
      for (int i = j; i < size; ++i)
        matrix[j * size + i] = matrix[j * size + i] - v[i] * p_j - p[i] * v_j;
    }
  }
  diagonal[size - 1] = matrix[size * size - 1];
}

/// Replaces the reflectors by their product, from the last one back.
template <class T>
void multiply_reflectors(int size, T* matrix) {
  for (int k = size - 2; k >= -1; --k) {
    T* unit = matrix + (k + 1) * size;
    for (int i = 0; i < size; ++i) unit[i] = i == k + 1 ? 1.0 : 0.0;
    if (k < 0) break;
    const T* v = matrix + k * size;
    for (int j = k + 1; j < size; ++j) {
      T* column = matrix + j * size;
      T along = 0.0;
      for (int i = k + 1; i < size; ++i) along += v[i] * column[i];
      along *= v[k];
      for (int i = k + 1; i < size; ++i) column[i] -= along * v[i];
    }
  }
}

/// A symmetric matrix, given by its lower triangle, becomes its eigenvectors, in no special order.
template <class T>
void eigendecompose(int size, T* matrix, T* eigenvalues) {
  std::array<T, kMaxSize> off;
  tridiagonalise(size, matrix, eigenvalues, off.data());
  multiply_reflectors(size, matrix);
  // Each rotation is applied one call late, while the next one's square root is on its way.
  int column = -1;
  T c = 1.0;
  T s = 0.0;
  const auto rotate = [&](int next_column, T next_c, T next_s) MOMENTA_LAMBDA {
    if (column >= 0) {
      T* left = matrix + column * size;
      T* right = left + size;
      for (int k = 0; k < size; ++k) {
        const T a = left[k];
        const T b = right[k];
        left[k] = c * a - s * b;
        right[k] = s * a + c * b;
      }
    }
    column = next_column;
    c = next_c;
    s = next_s;
  };
  diagonalise(size, eigenvalues, off.data(), rotate);
  rotate(-1, c, s);
}

}  // namespace momenta::detail::lanewise
