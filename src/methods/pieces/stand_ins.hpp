// Formulas as one piece sees them.
//
// Derivatives at the mean say nothing of a kink, and mislead where a piece is wide beside a
// function's scale. So a function of one scalar that is no polynomial gets a *stand-in*: the
// polynomial that fits it best under that scalar's law in the piece. Its coefficients are formulas
// of the piece's entries, which derivatives by the state leave alone.
#pragma once

#include "kernels/pieces/settings.hpp"
#include "src/formula/calculus.hpp"
#include "src/methods/pieces/signals.hpp"

namespace momenta::detail::pieces {

/// A program's inputs.
class Symbols {
 public:
  Symbols(const Trace& model, std::span<const StateWalls> charted, int moving)
      : trace(model), walls(charted), states(model.info.states), moving_(moving) {}

  const Trace& trace;
  std::span<const StateWalls> walls;
  int states;

  Expression weight() const { return entry(0); }
  Expression mean(int i) const { return entry(1 + i); }
  Expression second(int i, int j) const { return entry(1 + states + pair(i, j)); }
  Expression third(int i, int j, int k) const;
  Expression cross(int earlier, int i) const {
    return entry(piece_size(states) + earlier * states + i);
  }
  Expression operator[](Input input) const { return entry(moving_ + input); }

  Expressions at_mean(Expressions formulas) const;
  Expression at_mean(const Expression& formula) const { return at_mean(Expressions{formula})[0]; }

 private:
  Expression entry(int n) const { return trace.graph->symbol(Symbol::kUniformVariate, n); }

  int moving_;
};

/// What a stand-in looks out for. A function that may have a feature between its nodes then gets as
/// much curvature as bounds on it allow, so that the piece is seen to bend.
enum class Wariness {
  kNone,
  kOfFeatures,
  kOfCuts,  ///< Also of the cut of an angle.
};

class StandIns {
 public:
  StandIns(const Symbols& symbols, Wariness wariness) : in_(symbols), wariness_(wariness) {}

  Expression operator()(const Expression& formula);

  /// The most scales that any function so far spans between the mean and the mean plus the offsets,
  /// if that way is long beside the piece.
  Expression scales_on_way() const;

 private:
  /// Of a scalar in the piece.
  struct Spread {
    Expression centre, deviation, offset;  ///< The offset is a function of the state.
  };

  struct Function {
    Expression formula, signal;
    Spread spread;
  };

  std::optional<Expression> of_part(const Expression& part);
  Spread spread_of(const Expression& signal);
  Expression of_function(const Expression& formula, const Expression& signal);
  Expression of_exponential(const Expression& exponent);
  Expression of_angle(const Expression& angle, const Expression& y, const Expression& x);
  Expression of_choice(const Node& node);

  const Symbols& in_;
  Wariness wariness_;
  Calculus calculus_;
  std::map<int, Expression> known_;
  std::vector<Function> functions_;
};

}  // namespace momenta::detail::pieces
