// A piece seen along one scalar. Splitting, Bayes' rule and a cut at a wall all change only the law
// of a scalar u, and keep the law of the state given u, which is taken to be
//
//   x = m + k u + q (u² - 1) + r,   Cov(r | u) = Cov(r) + u C.
#pragma once

#include <array>

#include "kernels/pieces/piece.hpp"

namespace momenta::detail::pieces {

/// Gauss and Hermite's rule of five nodes.
inline constexpr int kNodes = 5;

MOMENTA_INLINE constexpr double node(int q) {
  return std::array{0.0, -1.355626179974266, 1.355626179974266, -2.8569700138728056,
                    2.8569700138728056}[q];
}

MOMENTA_INLINE constexpr double node_weight(int q) {
  return q == 0 ? 8.0 / 15 : q < 3 ? 0.2220759220056126 : 0.011257411327720691;
}

/// The first three cumulants of a scalar.
template <class Real>
struct Line {
  Real mean, variance, third;
};

/// The joint cumulants of a scalar z and the state: Var z, κ(z, z, z), Cov(z, x), κ(z, z, x) and
/// κ(z, x, x).
template <class Slots>
struct Joint {
  RealOf<Slots> zz, zzz;
  Slots zx, zzx, zxx;

  /// Of z = direction · x.
  MOMENTA_OUTLINE static Joint of(const Piece<Slots>& piece, Slots direction, Bench<Slots>& bench) {
    const int d = piece.states;
    Joint joint{0.0, 0.0, bench.vector(), bench.vector(), bench.symmetric()};
    const Slots third = piece.thirds();
    clear(joint.zxx, triangle(d));
    each_triple(d, [&](int i, int j, int k, int at) MOMENTA_LAMBDA {
      joint.zxx[triangle(i, j)] += third[at] * direction[k];
      if (j != k) joint.zxx[triangle(i, k)] += third[at] * direction[j];
      if (i != j) joint.zxx[triangle(j, k)] += third[at] * direction[i];
    });
    for (int i = 0; i < d; ++i) {
      joint.zx[i] =
          sum_of(d, [&](int j) MOMENTA_LAMBDA { return piece.second(i, j) * direction[j]; });
      joint.zzx[i] =
          sum_of(d, [&](int j) MOMENTA_LAMBDA { return joint.zxx[pair(i, j)] * direction[j]; });
      joint.zz += joint.zx[i] * direction[i];
      joint.zzz += joint.zzx[i] * direction[i];
    }
    return joint;
  }
};

/// z = α u + β (u² - 1), for a standard normal u, has a variance of 1 and the skew 6 β - 4 β³.
template <class Real>
struct Bent {
  Real alpha, beta;

  /// With about that skew, which is below 2.5.
  MOMENTA_INLINE static Bent with_skew(const Real& skew) {
    const Real sixth = skew * (1.0 / 6);
    const Real beta = sixth * (1.0 + square(sixth) * (2.0 / 3 + 2.0 * square(sixth)));
    return {sqrt(1.0 - 2.0 * square(beta)), beta};
  }

  MOMENTA_INLINE Real skew() const { return beta * (6.0 - 4.0 * square(beta)); }
  MOMENTA_INLINE Real at(const Real& u) const { return alpha * u + beta * (u * u - 1.0); }
  MOMENTA_INLINE Real slope(const Real& u) const { return alpha + 2.0 * beta * u; }
};

template <class Slots>
class Along {
 public:
  using Real = RealOf<Slots>;
  Real deviation, skew;  ///< Of z.

  /// It takes over the joint's arrays. It starts with u as z in standard units, and k and q as the
  /// regression on u and on what of u² is orthogonal to it. A series for the joint may have
  /// diverged, so no term is let explain more of a state than the state has.
  MOMENTA_OUTLINE Along(const Piece<Slots>& piece, const Joint<Slots>& joint, Bench<Slots> bench)
      : states_(piece.states), k_(joint.zx), q_(joint.zzx), c_(joint.zxx) {
    deviation = where(joint.zz > kNoVariance, sqrt(joint.zz), Real(0.0));
    const Real unit = inverse_above(deviation, 0);
    const Slots spread = bench.vector();
    skew = clamp(joint.zzz * unit * unit * unit, -kMostSkew, Real(kMostSkew));
    for (int i = 0; i < states_; ++i) {
      spread[i] = sqrt(piece.second(i, i));
      k_[i] = clamp(k_[i] * unit, -spread[i], spread[i]);
      q_[i] = 0.5 * clamp(q_[i] * unit * unit - skew * k_[i], -spread[i], spread[i]);
    }
    each_pair(states_, [&](int i, int j, int at) MOMENTA_LAMBDA {
      const Real most = spread[i] * spread[j];
      c_[at] = clamp(c_[at] * unit - 2.0 * (k_[i] * q_[j] + q_[i] * k_[j]) - skew * k_[i] * k_[j],
                     -most, most);
    });
  }

  /// Gives z, in standard units, other cumulants.
  MOMENTA_OUTLINE void condition(const Piece<Slots>& piece, const Line<Real>& law,
                                 Bench<Slots> bench) {
    constexpr double kReach = 5;  // Deviations over which the terms in q and C hold.
    const Real trust = trust_for(abs(law.mean) * (1 / kReach));
    scale(trust);
    for (int i = 0; i < states_; ++i) k_[i] -= trust * skew * q_[i];
    remove(piece, skew, bench);
    add(piece, law, piece, bench);
  }

  /// Takes z as a Bent law of a standard normal u, and leaves in the piece what u does not explain.
  /// Parts from add() at the nodes of u then have the piece's moments, whatever k, q and C are.
  MOMENTA_OUTLINE void open(const Piece<Slots>& piece, double most_skew, Bench<Slots> bench) {
    scale(trust_for(0.0));
    const auto [alpha, beta] = Bent<Real>::with_skew(clamp(skew, -most_skew, most_skew));
    for (int i = 0; i < states_; ++i) {
      const Real linear = k_[i];
      k_[i] = alpha * (linear - 2.0 * beta * q_[i]);
      q_[i] = beta * linear + square(alpha) * q_[i];
    }
    remove(piece, 0.0, bench);
  }

  /// With the cumulants a, s and t for u, and n = k + 2 a q, it adds
  ///   to m:  k a + q (a² + s - 1),
  ///   to P:  a C + s n n + 2 t n q + 2 s² q q,
  ///   to T:  3 s n C + 6 s² n n q + t n n n + 8 s³ q q q,
  /// with each product made symmetric. `to` may be `rest`.
  MOMENTA_OUTLINE void add(const Piece<Slots>& rest, const Line<Real>& law, const Piece<Slots>& to,
                           Bench<Slots> bench) const {
    const Real excess = square(law.mean) + law.variance - 1.0;
    for (int i = 0; i < states_; ++i) to.mean(i) = rest.mean(i) + k_[i] * law.mean + q_[i] * excess;
    each_share(law, bench, [&](int at, const Real& share) MOMENTA_LAMBDA {
      to.entries[at] = rest.entries[at] + share;
    });
  }

 private:
  /// The share of q and C to keep. They are first terms of a series in the skew.
  MOMENTA_INLINE Real trust_for(const Real& strain) const {
    return 1.0 / max(max(abs(skew), strain), Real(1.0));
  }

  MOMENTA_INLINE void scale(const Real& trust) const {
    if (!any(trust < 1.0)) return;
    for (int i = 0; i < states_; ++i) q_[i] *= trust;
    for (int at = 0; at < triangle(states_); ++at) c_[at] *= trust;
  }

  /// What is left of an entry may be only its rounding, which a sharp sensor would lay bare.
  MOMENTA_OUTLINE void remove(const Piece<Slots>& piece, const Real& third,
                              Bench<Slots> bench) const {
    each_share({0.0, 1.0, third}, bench, [&](int at, const Real& share) MOMENTA_LAMBDA {
      const Real rest = piece.entries[at] - share;
      piece.entries[at] = where(abs(rest) > 8 * kEpsilon * abs(share), rest, Real(0.0));
    });
  }

  /// visit(place in a piece, the share of u) for P and T.
  template <class Visit>
  MOMENTA_INLINE void each_share(const Line<Real>& law, Bench<Slots> bench, Visit visit) const {
    const Real s = law.variance;
    const Real squared = s * s;
    const Slots n = bench.vector();
    const Slots beside_n = bench.symmetric();
    for (int i = 0; i < states_; ++i) n[i] = k_[i] + 2.0 * law.mean * q_[i];
    each_pair(states_, [&](int i, int j, int at) MOMENTA_LAMBDA {
      const Real nn = n[i] * n[j];
      const Real nq = n[i] * q_[j] + q_[i] * n[j];
      visit(1 + states_ + at,
            law.mean * c_[at] + s * nn + law.third * nq + 2.0 * squared * q_[i] * q_[j]);
      beside_n[at] = s * c_[at] + squared * nq + (1.0 / 3) * law.third * nn;
    });
    int at = normal_size(states_);
    each_pair(states_, [&](int i, int j, int ij) MOMENTA_LAMBDA {
      const Real qq = 8.0 * squared * s * q_[i] * q_[j];
      const Real n_i = n[i];
      const Real n_j = n[j];
      const Real both = beside_n[ij];
      for (int k = 0; k <= j; ++k) {
        visit(at++, n_i * beside_n[triangle(j, k)] + n_j * beside_n[triangle(i, k)] + n[k] * both +
                        qq * q_[k]);
      }
    });
  }

  int states_;
  Slots k_, q_, c_;
};

}  // namespace momenta::detail::pieces
