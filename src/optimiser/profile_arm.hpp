// One side of the profile of one quantity g.
//
// The maximum of ℓ(θ) - (g(θ) - c)² / 2s² is also the maximum of ℓ among the points that have its
// own g. So pulling g towards c gives an exact point of the profile with no constraint to keep, for
// a parameter and a formula alike. The arm goes outward in steps that raise r = √(2 (ℓ_top - ℓ))
// evenly, and then closes in on the r that ends the interval.
#pragma once

#include <optional>
#include <vector>

#include <span>
#include "momenta/math.hpp"

namespace momenta::detail {

class ProfileArm {
 public:
  /// `along` is g, or its coordinate if it has bounds, times the side: so it rises outward.
  struct Point {
    double along;
    double log_likelihood;
    std::vector<double> at;
  };

  struct Pull {
    double centre, width;
    std::vector<double> start;
  };

  enum class State {
    kGoing,
    kCrossed,  ///< It has fallen far enough, at end().
    kStopped,  ///< The quantity can go no farther than end().
    kOpen,     ///< It never falls far enough.
    kLost,     ///< Fits fail on the way.
  };

  /// `scale` is about a standard error. With `is_logarithm`, a step multiplies the distance from a
  /// bound; and with `leaves_bound`, the top is on that bound, where the profile is level.
  ProfileArm(Point top, double scale, double goal, bool is_logarithm, bool leaves_bound);

  State state() const { return state_; }
  double end() const { return end_; }

  /// Outward, without the top.
  std::span<const Point> points() const { return std::span(points_).subspan(1); }

  Pull next() const;

  /// Where the last pull led, or nothing if its fit failed.
  void take(std::optional<Point> found);

  double root_deviance(double log_likelihood) const;

 private:
  /// The place of the first point beyond the goal, or the number of points.
  std::size_t first_beyond() const;
  double crossing(std::size_t beyond) const;
  void go_outward();

  std::vector<Point> points_;
  double scale_, goal_;
  bool is_logarithm_, leaves_bound_;
  double step_;
  State state_ = State::kGoing;
  double end_ = kMissing;
  int rounds_ = 0;
  int failures_ = 0;
  int level_steps_ = 0;    ///< In a row,
  int stalled_steps_ = 0;  ///< and likewise.
};

}  // namespace momenta::detail
