// What a piece's expansion misses of an angle that is observed.
//
// The expansion holds about the piece's mean. But a piece that reaches the origin has some mass at
// every angle, and one that reaches the cut has some a whole turn away. Such *strays* are few, and
// yet may be all that a row agrees with: a target has then passed its sensor.
#pragma once

#include "src/methods/pieces/cumulants.hpp"

namespace momenta::detail::pieces {

/// Whether it sees the state through an atan2() alone.
bool sees_angle(const LogTerm& term);

/// The log of the most that the strays may add to the piece's likelihood, and then a triangle M
/// along which to split them off, with tr(M P) = 1.
Expressions strays_of(const Trace& trace, const LogTerm& term, Expansion& expansion);

}  // namespace momenta::detail::pieces
