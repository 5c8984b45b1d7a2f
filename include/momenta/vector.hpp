// The vectors and matrices that a model's functions take and return.
//
// They are std::arrays that catch a model's slips: a list of the wrong length does not compile, and
// make_model() refuses an index that is out of range.
#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <tuple>
#include <type_traits>

#include "momenta/expression.hpp"

namespace momenta {

namespace detail {

[[noreturn]] void refuse_index(const char* what, std::size_t index, std::size_t count);

/// A model cannot branch on a scalar, so an index that passes its tracing always will.
template <class T>
constexpr std::size_t checked_index(const char* what, std::size_t index, std::size_t count) {
  if (std::is_same_v<T, Expression> && index >= count) refuse_index(what, index, count);
  return index;
}

template <class T, class Element, std::size_t Size>
struct CheckedArray : std::array<Element, Size> {
  constexpr Element& operator[](std::size_t i) {
    return this->data()[checked_index<T>("element", i, Size)];
  }
  constexpr const Element& operator[](std::size_t i) const {
    return this->data()[checked_index<T>("element", i, Size)];
  }
};

}  // namespace detail

/// `{a, b}` gives every element, and `{}` gives zeros.
template <class T, std::size_t Size>
struct Vector : detail::CheckedArray<T, T, Size> {
  constexpr Vector() : detail::CheckedArray<T, T, Size>{} {}

  template <std::convertible_to<T>... Values>
  constexpr Vector(const Values&... values)  // NOLINT(*-explicit-*)
      : detail::CheckedArray<T, T, Size>{{{static_cast<T>(values)...}}} {
    static_assert(sizeof...(Values) == Size, "momenta: a Vector needs a value for each element");
  }

  template <std::convertible_to<T> Other>
  constexpr Vector(const std::array<Other, Size>& values) : Vector() {  // NOLINT(*-explicit-*)
    std::copy(values.begin(), values.end(), this->begin());
  }
};
template <class... Values>
Vector(Values...) -> Vector<std::common_type_t<double, Values...>, sizeof...(Values)>;

/// Row by row, as `{a, b, c, d}` or `{{a, b}, {c, d}}`; `{}` gives zeros.
template <class T, std::size_t Rows, std::size_t Columns = Rows>
struct Matrix : detail::CheckedArray<T, Vector<T, Columns>, Rows> {
  constexpr Matrix() = default;

  template <std::convertible_to<T>... Values>
  constexpr Matrix(const Values&... values) {  // NOLINT(*-explicit-*)
    static_assert(sizeof...(Values) == Rows * Columns,
                  "momenta: a Matrix needs a value for each element, zeros too, row by row");
    std::size_t at = 0;
    (((*this)[at / Columns][at % Columns] = static_cast<T>(values), ++at), ...);
  }

  template <std::size_t... Lengths>
  constexpr Matrix(const T (&... rows)[Lengths]) {  // NOLINT(*-explicit-*)
    static_assert(sizeof...(Lengths) == Rows && ((Lengths == Columns) && ...),
                  "momenta: a Matrix needs a value for each element, zeros too, row by row");
    std::size_t at = 0;
    (std::copy_n(rows, Columns, (*this)[at++].begin()), ...);
  }

  template <std::same_as<Vector<T, Columns>>... Row>
  requires(sizeof...(Row) == Rows) constexpr Matrix(const Row&... rows) {  // NOLINT(*-explicit-*)
    std::size_t at = 0;
    (((*this)[at++] = rows), ...);
  }
};

}  // namespace momenta

// For structured bindings: `const auto& [angle, speed] = x`.
template <class T, std::size_t Size>
struct std::tuple_size<momenta::Vector<T, Size>> : std::tuple_size<std::array<T, Size>> {};
template <std::size_t Index, class T, std::size_t Size>
struct std::tuple_element<Index, momenta::Vector<T, Size>>
    : std::tuple_element<Index, std::array<T, Size>> {};
