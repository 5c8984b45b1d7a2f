// Bounds on a formula over a stretch of time, by interval arithmetic on formulas.
//
// Samples of a function say nothing of a pulse between them, but its formula does. Each operation
// that is no polynomial has a scale in its argument: 1 for a sine, the distance from zero for a
// root, and none at all at a jump. Where every argument moves by less than its scale, the formula
// is as smooth as a polynomial of low degree, and a few samples tell all.
#pragma once

#include <span>

#include "src/formula/graph.hpp"

namespace momenta::detail {

/// The most scales that any argument within the formulas may span, while time goes from `earliest`
/// to `latest`. It is infinite if they may jump, kink or meet a singularity there.
Expression scales_spanned(std::span<const Expression> formulas, const Expression& earliest,
                          const Expression& latest);

}  // namespace momenta::detail
