// A model's programs for a filter in pieces.
#pragma once

#include "kernels/pieces/settings.hpp"
#include "src/methods/pieces/signals.hpp"
#include "src/program/compiler.hpp"

namespace momenta::detail::pieces {

struct PiecePlan {
  PieceShape shape;
  std::vector<CompiledProgram> programs;
  std::vector<Factor> factors;
  std::vector<Branch> branches;
  std::vector<StateWalls> walls, charted_walls;
  bool is_gaussian = false;                     ///< Whether every law is normal.
  Continuity continuity = Continuity::kSmooth;  ///< Of a diffusion's own formulas.
  bool is_heavy = false;                        ///< As in LikelihoodShape.

  /// For a GPU's compiler: the code that runs for each piece.
  std::string source() const;

  /// `views` is filled here, and must last as long as what `upload` returns.
  PieceModel view(auto&& upload, std::vector<Program>& views) const {
    for (const CompiledProgram& program : programs) views.push_back(program.view(upload));
    return {shape,         upload(views),        upload(factors), upload(branches),
            upload(walls), upload(charted_walls)};
  }
};

/// A smoother's programs also give the covariance of the state before a move with that after.
const PiecePlan& piece_plan(const Trace& trace, bool smooths, bool may_take_logarithms = true);

}  // namespace momenta::detail::pieces
