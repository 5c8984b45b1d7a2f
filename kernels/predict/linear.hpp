// The exact step of dX = (A X + b) dt + noise of covariance Γ dt.
//
// X' is normal, with mean Φ X + c and covariance Q. Taylor's series gives those over a step so
// short that it converges at once, and each doubling of the step is then a few matrix products,
// however stiff A is. Φ is carried as I + E, or slow rates would round away beside fast ones.
#pragma once

#include "kernels/program/machine.hpp"
#include "kernels/scalar/small.hpp"

namespace momenta::detail {

/// The slots that hold A, b and Γ, and afterwards Φ, c and Q.
struct LinearSlots {
  int states;

  MOMENTA_HD int matrix(int i, int j) const { return i * states + j; }
  MOMENTA_HD int vector(int i) const { return states * states + i; }
  MOMENTA_HD int covariance(int i, int j) const { return vector(states) + matrix(i, j); }
  MOMENTA_HD int size() const { return covariance(states, 0); }
};

/// The map x → matrix x + vector, with a covariance.
template <class Real, int Room>
struct Flow {
  SmallMatrix<Real, Room> matrix;
  SmallVector<Real, Room> vector;
  SmallMatrix<Real, Room> covariance;

  /// Calls visit(slot, entry) for each entry.
  template <class Visit>
  MOMENTA_INLINE void each(LinearSlots slots, Visit visit) {
    for (int i = 0; i < slots.states; ++i) {
      visit(slots.vector(i), vector[i]);
      for (int j = 0; j < slots.states; ++j) {
        visit(slots.matrix(i, j), matrix[i][j]);
        visit(slots.covariance(i, j), covariance[i][j]);
      }
    }
  }

  /// Each part, multiplied from the left.
  MOMENTA_HD Flow times(int d, const SmallMatrix<Real, Room>& left) const {
    Flow product;
    for (int i = 0; i < d; ++i) {
      product.vector[i] = 0.0;
      for (int j = 0; j < d; ++j) {
        product.vector[i] += left[i][j] * vector[j];
        product.matrix[i][j] = product.covariance[i][j] = 0.0;
        for (int k = 0; k < d; ++k) {
          product.matrix[i][j] += left[i][k] * matrix[k][j];
          product.covariance[i][j] += left[i][k] * covariance[k][j];
        }
      }
    }
    return product;
  }
};

/// E, c and Q over a step h, by Horner's rule. Each term of Q is A Q + Q Aᵀ of the last one.
template <class Real, int Room>
MOMENTA_HD Flow<Real, Room> short_flow(int d, const Flow<Real, Room>& rates, ValueOf<Real> h) {
  constexpr int kTerms = 15;  // Noise reaches the fourth state of a chain only in the seventh.
  Flow<Real, Room> sum = rates;
  for (int term = kTerms; term > 1; --term) {
    const Flow<Real, Room> next = sum.times(d, rates.matrix);
    const ValueOf<Real> share = h * (1.0 / term);
    for (int i = 0; i < d; ++i) {
      sum.vector[i] = rates.vector[i] + next.vector[i] * share;
      for (int j = 0; j < d; ++j) {
        sum.matrix[i][j] = rates.matrix[i][j] + next.matrix[i][j] * share;
        sum.covariance[i][j] =
            rates.covariance[i][j] + (next.covariance[i][j] + next.covariance[j][i]) * share;
      }
    }
  }
  sum.each({d}, [&](int /*slot*/, Real& entry) { entry = entry * h; });
  return sum;
}

/// Two steps in one, under the mask: Q gains Φ Q Φᵀ, c gains Φ c, and E gains Φ E.
template <class Real, int Room>
MOMENTA_HD void double_flow(int d, MaskOf<Real> mask, Flow<Real, Room>& flow) {
  const SmallMatrix<Real, Room> excess = flow.matrix;
  const Flow<Real, Room> moved = flow.times(d, excess);
  for (int i = 0; i < d; ++i) {
    set(mask, flow.vector[i], 2.0 * flow.vector[i] + moved.vector[i]);
    for (int j = 0; j < d; ++j)
      set(mask, flow.matrix[i][j], 2.0 * excess[i][j] + moved.matrix[i][j]);
    for (int j = 0; j <= i; ++j) {
      Real gain = moved.covariance[i][j] + moved.covariance[j][i];
      for (int k = 0; k < d; ++k) gain += moved.covariance[i][k] * excess[j][k];
      set(mask, flow.covariance[i][j], 2.0 * flow.covariance[i][j] + gain);
      flow.covariance[j][i] = flow.covariance[i][j];
    }
  }
}

/// Returns whether the flow overflowed.
template <int Room, class Value, class Slots>
MOMENTA_OUTLINE MaskOf<Value> integrate_linear(LinearSlots slots, Value step, Slots values) {
  using Real = std::remove_reference_t<decltype(values[0])>;
  constexpr double kShort = 0.125;  // The step times the size of A, for the series.
  const int d = slots.states = std::min(slots.states, Room);
  Flow<Real, Room> rates;
  rates.each(slots, [&](int slot, Real& entry) { entry = values[slot]; });
  Value size = 0.0;
  for (int k = 0; k < d * d; ++k) size += abs(value(values[k]));
  const auto all_finite = [&] {
    Value sum = 0.0;
    for (int k = 0; k < slots.size(); ++k) sum += value(values[k]);
    return is_finite(sum);
  };
  const auto valid = all_finite();
  Value h = step;
  const auto too_long = [&] { return h * size > kShort && is_finite(size); };
  while (any(too_long())) set(too_long(), h, 0.5 * h);

  Flow<Real, Room> flow = short_flow(d, rates, h);
  for (; any(h < step); h = min(2.0 * h, step)) double_flow(d, h < step, flow);
  for (int i = 0; i < d; ++i) flow.matrix[i][i] += 1.0;
  flow.each(slots, [&](int slot, const Real& entry) { values[slot] = entry; });
  return valid && !all_finite();
}

/// Leaves Φ, c and Q in their slots, for the interval in its own. `coefficients` gives A, b and Γ,
/// and is empty unless the model is linear. Returns whether the state explodes.
template <class Run, class Real>
MOMENTA_INLINE MaskOf<Real> prepare_linear_step(Run run, const Program& coefficients,
                                                Machine<Real>& machine) {
  if (coefficients.per_step.size == 0) return ValueOf<Real>(0.0) > 0.0;
  machine.prepare(run, coefficients.per_step);
  const auto uniform = machine.uniform[run];
  const UniformSlots& slots = machine.layout.slots;
  return integrate_linear<kRoom<Run>>({machine.layout.states}, value(uniform[slots.interval]),
                                      uniform + slots.linear);
}

}  // namespace momenta::detail
