// Joint cumulants, to the third, of formulas of a state whose own cumulants stop at the third.
//
// With J, H and K for the means of a formula's first three derivatives over the piece,
//
//   E f        = f + H:P / 2 + K:T / 6 + ...
//   Cov(f, g)  = J_f P J_g + (H_f T J_g + H_g T J_f) / 2 + tr(H_f P H_g P) / 2
//   κ(f, g, h) = T(J_f, J_g, J_h) + Σ J_g P H_f P J_h + tr(H_f P H_g P H_h P)
//
// Derivatives that are zero leave no term, so a program is as sparse as its model.
#pragma once

#include "src/methods/pieces/stand_ins.hpp"

namespace momenta::detail::pieces {

class Expansion {
 public:
  /// Some states, each with a formula.
  using Sparse = std::map<int, Expression>;

  /// What the cumulants need of one formula.
  struct Jet {
    Expression mean;
    Expression normal_mean;                           ///< Without its term in T.
    Sparse slope;                                     ///< J
    std::map<int, Sparse> curve;                      ///< H, row by row.
    std::map<std::array<int, 3>, Expression> thirds;  ///< K, in every order.
    Expressions covariance;                           ///< P J
    Expressions skew;                                 ///< T J, as a triangle.
    std::map<int, Expressions> bent;                  ///< H P, row by row.
  };

  Expansion(const Symbols& symbols, Wariness wariness)
      : in_(symbols), stand_ins_(symbols, wariness) {}

  /// It lasts as long as this does.
  const Jet& of(const Expression& formula);
  const Jet& state(int i) { return of(in_.trace.state[i]); }

  /// Without the terms in T, unless it `has_skew`.
  Expression covariance(const Jet& f, const Jet& g, bool has_skew = true) const;
  Expression third(const Jet& f, const Jet& g, const Jet& h) const;

  /// Adds to a triangle M the share of two formulas, for which tr(M P) / 2 is the covariance that
  /// linearising leaves out of them, times `weight`.
  void add_bend(const Jet& f, const Jet& g, const Expression& weight, Expressions& bend) const;

  /// Adds weight J Jᵀ.
  static void add_slope(const Jet& f, const Expression& weight, Expressions& bend);

  const StandIns& stand_ins() const { return stand_ins_; }

 private:
  const Symbols& in_;
  StandIns stand_ins_;
  Calculus calculus_;
  std::map<std::pair<int, double>, Jet> jets_;
};

}  // namespace momenta::detail::pieces
