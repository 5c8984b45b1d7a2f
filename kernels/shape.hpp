// The sizes of one filtering problem.
#pragma once

#include "momenta/detail/host_device.hpp"
#include "momenta/model.hpp"

namespace momenta::detail {

inline constexpr int kMaxOrder = 20;
inline constexpr int kMaxBasis = 56;  ///< The largest S that max_order() allows.

/// Where a program's symbols lie among a run's uniform slots. Slot 0 holds one.
struct UniformSlots {
  int time, interval, origin, centre, inverse, live, variance, parameters, inputs, observed,
      present;
};

struct Shape {
  int states = 0;  ///< d
  int observations = 0;
  int inputs = 0;
  int parameters = 0;
  int order = 0;    ///< N
  int moments = 0;  ///< Those up to degree 2N - 1.
  int basis = 0;    ///< S: the polynomials up to degree N - 1.
  int nodes = 0;    ///< S^d

  UniformSlots slots{};
  int uniform_slots = 0;
  int varying_slots = 0;

  MOMENTA_HD int degree() const { return 2 * order - 1; }

  /// A stored law is its mean, its covariance, its frame's factor and its Hermite moments.
  MOMENTA_HD int law_size() const { return states + 2 * states * states + moments; }

  /// A stored rule is its order, its kernel's variance, and then its Cloud: origin, basis,
  /// coordinates and weights.
  MOMENTA_HD int rule_size() const { return 2 + states * (1 + states + basis) + nodes; }
};

}  // namespace momenta::detail
