// Laws of the state, for a model's `initial`, `transition` and `step`. Normal and
// MultivariateNormal, from laws.hpp, serve too.
#pragma once

#include <concepts>
#include <cstddef>
#include <utility>
#include <vector>

#include "momenta/more_laws.hpp"

namespace momenta {

/// A state that is known exactly.
template <class T, std::size_t Size>
struct Point {
  Vector<T, Size> position;

  /// A template, so that `Point<T, 1>({x})` cannot also be read as a copy of `Point<T, 1>{x}`.
  template <class State = Vector<T, Size>>
  requires(!std::convertible_to<State, T> &&
           std::convertible_to<State, Vector<T, Size>>) explicit Point(const State& state)
      : position(state) {}

  auto sample(auto& /*random*/) const { return position; }
};
template <class T, std::size_t Size>
Point(Vector<T, Size>) -> Point<T, Size>;

/// `first` with the given probability, and otherwise `second`. Nest it for more components. Also a
/// law of an observation.
template <class T, class First, class Second>
struct Mixture {
  T probability;
  First first;
  Second second;

  Mixture(const T& first_probability, First first_law, Second second_law)
      : probability(first_probability),
        first(std::move(first_law)),
        second(std::move(second_law)) {}
};

/// A law given by its cumulants in graded lexicographic order, from degree 1; the rest are zero.
/// To make it one that can be simulated, derive from it and add `sample(random)`.
template <class T>
struct Cumulants {
  std::vector<T> values;
};

/// A law given by the moments of (X - centre) / scale in graded lexicographic order, from degree 0
/// to degree 2N - 1 at least. With no scale they are central, and with no centre either, raw.
template <class T>
struct Moments {
  std::vector<T> values;
  std::vector<T> centre{};
  std::vector<T> scale{};
};

}  // namespace momenta
