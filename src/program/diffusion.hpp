// What follows from a drift a and a dispersion b, with Γ = b bᵀ and the generator
// A f = a·∇f + Γ:∇∇f / 2.
#pragma once

#include <vector>

#include "kernels/law/walls.hpp"
#include "src/formula/calculus.hpp"
#include "src/formula/series.hpp"
#include "src/model/trace.hpp"

namespace momenta::detail {

class Diffusion {
 public:
  explicit Diffusion(const Trace& trace);

  /// ψ_1 to ψ_J in log E exp(θ·(X' - x)) = Σ ψ_j dt^j, up to `degree` in θ. ψ_j has degree j + 1.
  std::vector<Series> cumulant_terms(int expansion_order, int degree);

  /// The outputs that kernels/predict/substep.hpp reads, for an expansion of the given order.
  Expressions step_control(int expansion_order);

  /// X' by the Itô-Taylor scheme of weak order 2, or by matching moments near a wall.
  Expressions sample(Variates& variates, std::span<const StateWalls> walls);

  const ExpressionMatrix& diffusion() const { return diffusion_; }

 private:
  Expression generator(const Expression& f) const;
  Expression along_noise(const Expression& f, std::size_t noise) const;

  void match_near_walls(Variates& variates, std::span<const StateWalls> walls,
                        const Expressions& increment, Expressions& next);

  const Trace& trace_;
  int states_;
  ExpressionMatrix diffusion_;  ///< Γ
  Calculus calculus_;
};

}  // namespace momenta::detail
