// The exact step of dX = (A X + b) dt + noise of covariance Γ dt.
//
// X' is normal, with mean Φ X + c and covariance Q. Taylor's series gives those over a step so
// short that it converges at once, and each doubling of the step is then a few matrix products,
// however stiff A is.
#pragma once

#include "kernels/program/machine.hpp"

namespace momenta::detail {

/// Where a flow's numbers lie: Φ, c and Q, or their rates A, b and Γ.
struct FlowSlots {
  int states;

  MOMENTA_INLINE int matrix(int i, int j) const { return i * states + j; }
  MOMENTA_INLINE int vector(int i) const { return states * states + i; }
  MOMENTA_INLINE int covariance(int i, int j) const { return vector(states) + matrix(i, j); }
  MOMENTA_INLINE int parts() const { return covariance(states, 0); }

  /// Φ_ii - 1 is kept too. Without it a slow rate would round away beside a fast one, and without
  /// Φ_ii itself, a state that has all but decayed.
  MOMENTA_INLINE int excess(int i) const { return parts() + i; }
  MOMENTA_INLINE int size() const { return excess(states); }
};

/// A view of the map x → Φ x + c + N(0, Q).
template <class Slots>
struct Flow {
  using Real = std::remove_reference_t<decltype(Slots{}[0])>;
  FlowSlots at;
  Slots slots;

  MOMENTA_INLINE Real& matrix(int i, int j) const { return slots[at.matrix(i, j)]; }
  MOMENTA_INLINE Real& vector(int i) const { return slots[at.vector(i)]; }
  MOMENTA_INLINE Real& covariance(int i, int j) const { return slots[at.covariance(i, j)]; }
  MOMENTA_INLINE Real& excess(int i) const { return slots[at.excess(i)]; }

  /// Flows lie one after another, and a function takes its scratch from those that follow.
  MOMENTA_INLINE Flow after(int flows) const { return {at, slots + flows * at.size()}; }

  MOMENTA_INLINE void assign(MaskOf<Real> mask, Flow other) const {
    for (int k = 0; k < at.size(); ++k) set(mask, slots[k], other.slots[k]);
  }

  MOMENTA_INLINE MaskOf<Real> has_finite_parts() const {
    ValueOf<Real> zero = 0.0;
    for (int k = 0; k < at.parts(); ++k) zero += 0.0 * value(slots[k]);
    return is_finite(zero);
  }

  /// The largest sum of a row's sizes, which bounds every eigenvalue.
  MOMENTA_INLINE ValueOf<Real> matrix_norm() const {
    ValueOf<Real> largest = 0.0;
    for (int i = 0; i < at.states; ++i) {
      ValueOf<Real> sum = 0.0;
      for (int j = 0; j < at.states; ++j) sum += abs(value(matrix(i, j)));
      largest = max(largest, sum);
    }
    return largest;
  }
};

/// product = (M Φ, M c, M Q), for the matrix M of `left`, which is mostly sparse.
template <class Slots>
MOMENTA_INLINE void multiply_parts(Flow<Slots> left, Flow<Slots> right, Flow<Slots> product) {
  const int d = left.at.states;
  for (int k = 0; k < left.at.parts(); ++k) product.slots[k] = 0.0;
  for (int i = 0; i < d; ++i) {
    for (int k = 0; k < d; ++k) {
      const auto factor = left.matrix(i, k);
      if (!any(!(magnitude(factor) == 0.0))) continue;
      product.vector(i) += factor * right.vector(k);
      for (int j = 0; j < d; ++j) {
        product.matrix(i, j) += factor * right.matrix(k, j);
        product.covariance(i, j) += factor * right.covariance(k, j);
      }
    }
  }
}

/// both = (Φ₂ Φ₁, Φ₂ c₁ + c₂, Φ₂ Q₁ Φ₂ᵀ + Q₂). It needs one flow of scratch after `both`.
template <class Slots>
MOMENTA_OUTLINE void compose(Flow<Slots> first, Flow<Slots> second, Flow<Slots> both) {
  using Real = typename Flow<Slots>::Real;
  const int d = first.at.states;
  const Flow<Slots> moved = both.after(1);
  multiply_parts(second, first, moved);
  for (int i = 0; i < d; ++i) {
    both.vector(i) = moved.vector(i) + second.vector(i);
    Real excess = first.excess(i) + second.excess(i) + first.excess(i) * second.excess(i);
    for (int j = 0; j < d; ++j) {
      both.matrix(i, j) = moved.matrix(i, j);
      if (j != i) excess += second.matrix(i, j) * first.matrix(j, i);
    }
    const auto is_near_one = abs(value(excess)) < 0.5;
    both.excess(i) = where(is_near_one, excess, moved.matrix(i, i) - 1.0);
    set(is_near_one, both.matrix(i, i), excess + 1.0);
    for (int j = 0; j <= i; ++j) {
      Real sum = second.covariance(i, j);
      for (int k = 0; k < d; ++k) sum += moved.covariance(i, k) * second.matrix(j, k);
      both.covariance(i, j) = both.covariance(j, i) = sum;
    }
  }
}

/// Taylor's series: Φ = Σ (h A)ⁿ / n!, c = Σ hⁿ Aⁿ⁻¹ b / n!, and Q likewise with Γ → A Γ + Γ Aᵀ in
/// place of A. It ends when no entry changes, since noise reaches the n-th state of a chain only in
/// term 2n - 1. It needs two flows of scratch.
template <class Slots, class Value>
MOMENTA_INLINE void short_flow(Flow<Slots> rates, Value h, Flow<Slots> sum) {
  constexpr int kTermsToRounding = 14;  // (1/4)^n / n! is then below 1e-19.
  const int d = rates.at.states;
  const Flow<Slots> term = sum.after(1);
  const Flow<Slots> next = sum.after(2);
  for (int k = 0; k < rates.at.parts(); ++k) sum.slots[k] = term.slots[k] = rates.slots[k] * h;
  for (int n = 2; n <= kTermsToRounding + 2 * d && any(h > 0.0); ++n) {
    multiply_parts(rates, term, next);
    const Value share = h * (1.0 / n);
    auto matters = h < 0.0;
    const auto add = [&](int k, const auto& entry) MOMENTA_LAMBDA {
      sum.slots[k] += term.slots[k] = entry * share;
      matters = matters || magnitude(term.slots[k]) > 0.5 * kEpsilon * magnitude(sum.slots[k]);
    };
    for (int k = 0; k < rates.at.vector(d); ++k) add(k, next.slots[k]);
    for (int i = 0; i < d; ++i) {
      for (int j = 0; j < d; ++j)
        add(rates.at.covariance(i, j), next.covariance(i, j) + next.covariance(j, i));
    }
    set(!matters, h, 0.0);
  }
  for (int i = 0; i < d; ++i) sum.matrix(i, i) = (sum.excess(i) = sum.matrix(i, i)) + 1.0;
}

/// The flow of constant rates over a step. It needs two flows of scratch.
template <class Slots, class Value>
MOMENTA_OUTLINE void exponentiate(Flow<Slots> rates, Value step, Flow<Slots> flow) {
  constexpr double kShort = 0.125;  // h |A|. A longer one takes more terms than it saves doublings.
  const Value size = rates.matrix_norm();
  Value h = step;
  const auto too_long = [&] { return h * size > kShort && is_finite(size); };
  while (any(too_long())) set(too_long(), h, 0.5 * h);
  short_flow(rates, h, flow);
  for (; any(h < step); h = min(2.0 * h, step)) {
    compose(flow, flow, flow.after(1));
    flow.assign(h < step, flow.after(1));
  }
}

/// A machine's `linear` slots hold the flow, its scratch, and then the rates.
inline constexpr int kFlowsBeforeRates = 3;

/// Returns whether the flow overflowed.
template <class Value, class Slots>
MOMENTA_INLINE MaskOf<Value> integrate_linear(int states, Value step, Slots slots) {
  const Flow<Slots> flow{{states}, slots};
  const Flow<Slots> rates = flow.after(kFlowsBeforeRates);
  exponentiate(rates, step, flow);
  return rates.has_finite_parts() && !flow.has_finite_parts();
}

/// Leaves Φ, c and Q in their slots, for the interval in its own. `rates` gives A, b and Γ, and is
/// empty unless the model is linear. Returns whether the state explodes.
template <class Run, class Real>
MOMENTA_INLINE MaskOf<Real> prepare_linear_step(Run run, const Program& rates,
                                                Machine<Real>& machine) {
  if (rates.is_empty()) return ValueOf<Real>(0.0) > 0.0;
  machine.prepare(run, rates.per_step);
  const auto uniform = machine.uniform[run];
  const UniformSlots& slots = machine.layout.slots;
  return integrate_linear(machine.layout.states, value(uniform[slots.interval]),
                          uniform + slots.linear);
}

/// Whether two intervals differ by no more than the rounding of the times at their ends, as those
/// of rows 0.1 apart do. One flow then serves both.
template <class Value>
MOMENTA_INLINE auto is_same_interval(Value interval, Value other, Value end) {
  constexpr double kMostShare = 1e-10;  // Huge times may be exact, and their intervals meant.
  return abs(interval - other) <= min(2 * kEpsilon * (abs(end) + interval), kMostShare * interval);
}

}  // namespace momenta::detail
