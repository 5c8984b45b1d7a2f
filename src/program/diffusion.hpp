// What follows from a drift a and a dispersion b, with Γ = b bᵀ and the generator
// A f = a·∇f + Γ:∇∇f / 2.
#pragma once

#include <vector>

#include "kernels/law/walls.hpp"
#include "src/formula/calculus.hpp"
#include "src/formula/series.hpp"
#include "src/model/trace.hpp"

namespace momenta::detail {

/// A step that ends within so many deviations of a root's wall matches moments.
inline constexpr double kMatchedDeviations = 6;

class Diffusion {
 public:
  explicit Diffusion(const Trace& trace);

  /// ψ_1 to ψ_J in log E exp(θ·(X' - x)) = Σ ψ_j dt^j, up to `degree` in θ. ψ_j has degree j + 1.
  std::vector<Series> cumulant_terms(int expansion_order, int degree);

  /// A bound on the squared rate of the linearised dynamics that no change of units alters.
  Expression squared_rate();

  /// The outputs that kernels/predict/substep.hpp reads, for an expansion of the given order.
  Expressions step_control(int expansion_order);

  /// X' by the Itô-Taylor scheme of weak order 2, or by matching moments near a wall. Its first
  /// normal variates are the two coefficients of kernels/simulate/bridge.hpp, each for all noises.
  Expressions sample(Variates& variates, std::span<const StateWalls> walls);

  const ExpressionMatrix& diffusion() const { return diffusion_; }

  /// A f and b·∇f, with their derivatives only marked.
  Expression generator(const Expression& f) const;
  Expression along_noise(const Expression& f, std::size_t noise) const;

 private:
  void match_near_walls(Variates& variates, std::span<const StateWalls> walls,
                        const Expressions& increment, Expressions& next);

  const Trace& trace_;
  int states_;
  ExpressionMatrix diffusion_;  ///< Γ
  Calculus calculus_;
};

}  // namespace momenta::detail
