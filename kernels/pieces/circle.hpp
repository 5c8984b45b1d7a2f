// States that are angles. A piece lives on the line, and may be moved by any whole number of turns.
#pragma once

#include "kernels/law/walls.hpp"
#include "kernels/pieces/piece.hpp"
#include "momenta/more_laws.hpp"

namespace momenta::detail {

template <class Value, int D>
MOMENTA_HD double circular_mean(const Pieces<Value, D>& law, int state) {
  Value sine = 0.0;
  Value cosine = 0.0;
  for (int p = 0; p < law.packs(); ++p) {
    const Piece<Value, D>& piece = law.pack[p];
    const Value length = piece.weight() * exp(-0.5 * abs(piece.second(state, state)));
    const Value angle = piece.mean(state) - piece.third(state, state, state) * (1.0 / 6);
    sine += length * sin(angle);
    cosine += length * cos(angle);
  }
  return wrapped(atan2(sum_of_lanes(sine), sum_of_lanes(cosine)));
}

/// Moves each piece to within half a turn of the circular mean, which it returns for each angle.
template <class Value, int D>
MOMENTA_OUTLINE Vec<double, D> wrap(Pieces<Value, D>& law, const Walls& walls) {
  Vec<double, D> centre{};
  for (int i = 0; i < D; ++i) {
    if (!walls.is_circle(i)) continue;
    centre[i] = circular_mean(law, i);
    for (int p = 0; p < law.packs(); ++p)
      law.pack[p].mean(i) = centre[i] + wrapped(law.pack[p].mean(i) - centre[i]);
  }
  return centre;
}

/// The law as it is reported: with an angle's moments about its circular mean. It wraps the pieces.
template <class Value, int D>
MOMENTA_HD Piece<double, D> reported(Pieces<Value, D>& law, const Walls& walls) {
  if (walls.circles == 0) return law.whole();
  const Vec<double, D> centre = wrap(law, walls);
  Piece<double, D> whole = law.whole();
  const auto lag =
      vec_of<D>([&](int i) { return walls.is_circle(i) ? whole.mean(i) - centre[i] : 0; });
  each_pair<D>([&](int i, int j) { whole.second(i, j) += lag[i] * lag[j]; });
  for (int i = 0; i < D; ++i) whole.mean(i) = walls.is_circle(i) ? centre[i] : whole.mean(i);
  return whole;
}

}  // namespace momenta::detail
