// Keeps pieces within the states' ranges.
#pragma once

#include <numbers>

#include "kernels/law/walls.hpp"
#include "kernels/pieces/bend.hpp"

namespace momenta::detail {

/// A piece's assumed shape may cross a wall that its law does not. This moves the nodes place(q) of
/// one state inside, and then draws them towards that wall until their mean is as it was.
template <int D, class T, class Place>
MOMENTA_INLINE void squeeze(const Walls& walls, int state, const Cubature& rule, Place place) {
  constexpr double kMargin = 0.02;  // Of the mean's distance; a drift may be singular at the wall.
  T wanted = 0.0;
  for (int q = 0; q < rule.nodes; ++q) wanted += rule.weight<D>(q) * place(q);
  wanted = walls.clamped(state, wanted);
  const T low = (1 - kMargin) * walls.lower[state] + kMargin * wanted;
  const T high = (1 - kMargin) * walls.upper[state] + kMargin * wanted;
  T gain = -wanted;
  for (int q = 0; q < rule.nodes; ++q) {
    place(q) = min(max(place(q), low), high);
    gain += rule.weight<D>(q) * place(q);
  }
  const T wall = where(gain > 0.0, low, high);
  const T pull = gain / (wanted + gain - wall);
  for (int q = 0; q < rule.nodes; ++q)
    set(pull > 0.0 && pull <= 1.0, place(q), place(q) - pull * (place(q) - wall));
}

/// A law that keeps to a range has its detail near the walls. So cells see a part at the root of
/// its distance from the wall on its side of the law's `centre`, with no change of scale at the
/// centre.
template <int D, class T>
MOMENTA_INLINE void magnify_at_walls(const Walls& walls, int state, double centre,
                                     Vec<T, D>& offset, Square<T, D>& second) {
  const T room =
      where(offset[state] < 0.0, T(centre - walls.lower[state]), T(walls.upper[state] - centre));
  const T left = max(1.0 - abs(offset[state]) / room, T(0.0));
  const T slope = 1.0 / sqrt(left + sqrt(abs(second[state][state])) / room + 1e-12);
  const auto has_room = room > 0.0;
  set(has_room, offset[state], 2.0 * offset[state] / (1.0 + sqrt(left)));
  for (int i = 0; i < D; ++i) {
    set(has_room, second[state][i], second[state][i] * slope);
    set(has_room, second[i][state], second[i][state] * slope);
  }
}

/// A piece against one wall. It is taken as normal along that state.
template <int D>
class Crossing {
 public:
  MOMENTA_HD Crossing(const Piece<double, D>& piece, const Walls& walls, int state, int side)
      : piece_(piece), state_(state), wall_(walls.at(state, side)), inward_(side == 0 ? 1 : -1) {
    constexpr double kNoWidth = 1e-300;
    deviation_ = sqrt(max(piece.second(state, state), kNoWidth));
    depth_ = inward_ * (piece.mean(state) - wall_) / deviation_;
  }

  MOMENTA_HD bool is_clear() const { return !(depth_ < kClear); }
  MOMENTA_HD double share_inside() const { return is_clear() ? 1 : normal_cdf(depth_); }

  /// The part inside, or with a sign of -1 the part outside.
  MOMENTA_HD Piece<double, D> part(double sign = 1) const {
    constexpr double kDeepest = 25;  // From here on, all that is left lies on the wall.
    const double depth = sign * depth_;
    const double share = normal_cdf(depth);
    // The first three cumulants of a standard normal law above -depth, less the whole law's.
    double first = -depth;
    double second = -1;
    double third = 0;
    if (depth > -kDeepest) {
      first = exp(-0.5 * (square(depth) + kLogTwoPi)) / share;
      second = -first * (first + depth);
      third = first * ((first + depth) * (2 * first + depth) - 1);
    }
    const Vec<double, D> covariances = piece_.second()[state_];
    const auto along =
        vec_of<D>([&](int i) { return sign * inward_ * covariances[i] / deviation_; });
    Piece<double, D> cut = piece_;
    cut.weight() *= share;
    for (int i = 0; i < D; ++i) cut.mean(i) += first * along[i];
    if (!(depth > -kDeepest)) cut.mean(state_) = wall_;
    each_pair<D>([&](int i, int j) { cut.second(i, j) += second * along[i] * along[j]; });
    each_triple<D>([&](int i, int j, int k) {
      cut.third(i, j, k) = share * cut.third(i, j, k) + third * along[i] * along[j] * along[k];
    });
    return cut;
  }

  /// With the part outside mirrored in the wall.
  MOMENTA_HD Piece<double, D> folded() const {
    Square<double, D> mirror = identity<double, D>();
    mirror[state_][state_] = -1;
    Gathering<double, D> both(piece_.mean());
    both.add(part());
    both.add(part(-1).moved(vec_of<D>([&](int i) { return i == state_ ? 2 * wall_ : 0; }), mirror));
    return both.result();
  }

 private:
  static constexpr double kClear = 7;

  Piece<double, D> piece_;
  int state_;
  double wall_;
  double inward_;
  double deviation_;
  double depth_;  ///< Of the mean inside the wall, in deviations.
};

/// Calls visit(state, side) for each of the `chosen` walls, as Walls::bit() names them.
template <int D, class Visit>
MOMENTA_HD void each_wall(const Walls& walls, unsigned chosen, Visit visit) {
  for (int state = 0; state < D; ++state) {
    for (int side = 0; side < 2; ++side) {
      if ((chosen & Walls::bit(state, side)) != 0 && is_finite(walls.at(state, side)))
        visit(state, side);
    }
  }
}

/// Calls visit(piece, crossing) for each piece and each of those walls that it comes near. It may
/// change the piece.
template <class Value, int D, class Visit>
MOMENTA_HD void each_crossing(Pieces<Value, D>& pieces, const Walls& walls, unsigned chosen,
                              Visit visit) {
  each_wall<D>(walls, chosen, [&](int state, int side) {
    for (int k = 0; k < pieces.count; ++k) {
      Piece<double, D> piece = pieces[k];
      const Crossing<D> crossing(piece, walls, state, side);
      if (crossing.is_clear()) continue;
      visit(piece, crossing);
      pieces.put(k, piece);
    }
  });
}

/// The pieces first, first + stride, ... make up one law. This raises their weights by what a cut
/// at the wall will take from that law. If that is nearly all, it cuts them now.
template <class Value, int D>
MOMENTA_HD void make_up_for_cut(Pieces<Value, D>& pieces, int first, int stride, const Walls& walls,
                                int state, int side, double least_share) {
  double total = 0;
  double inside = 0;
  for (int k = first; k < pieces.count; k += stride) {
    total += pieces[k].weight();
    inside += pieces[k].weight() * Crossing<D>(pieces[k], walls, state, side).share_inside();
  }
  for (int k = first; k < pieces.count && inside < total; k += stride) {
    Piece<double, D> piece = pieces[k];
    if (inside < least_share * total) piece = Crossing<D>(piece, walls, state, side).part();
    piece.weight() = inside > 0 ? piece.weight() / inside * total : pieces[k].weight();
    pieces.put(k, piece);
  }
}

template <class Value, int D>
MOMENTA_HD void clamp_means(Pieces<Value, D>& pieces, const Walls& walls) {
  for (int i = 0; i < D; ++i) {
    for (int p = 0; p < pieces.packs() && walls.bound(i); ++p)
      pieces.pack[p].mean(i) = walls.clamped(i, pieces.pack[p].mean(i));
  }
}

}  // namespace momenta::detail
