// Panels of an SVG page, with axes, and the marks that go in them.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "momenta/math.hpp"

namespace momenta::detail {

// Colours that stay apart with any colour vision.
inline constexpr const char* kBlue = "#0072b2";
inline constexpr const char* kOrange = "#d55e00";
inline constexpr const char* kGreen = "#009e73";
inline constexpr const char* kGrey = "#888";

struct Tick {
  double value;
  std::string text;
};

/// Maps values to pixels.
struct Axis {
  double from = 0;
  double to = 0;
  double low = kInfinity;
  double high = -kInfinity;
  std::vector<Tick> named{};  ///< If there are any, they take the place of round numbers.

  void include(double value) {
    if (!std::isfinite(value)) return;
    low = min(low, value);
    high = max(high, value);
  }
  void include(std::span<const double> values) {
    for (const double value : values) include(value);
  }
  void pad(double share) {
    if (low > high) low = high = 0;
    const double margin = low == high ? max(1.0, std::abs(low) / 10) : share * (high - low);
    low -= margin;
    high += margin;
  }
  double operator()(double value) const {
    return from + (value - low) / (high - low) * (to - from);
  }

  /// Round numbers are multiples of 1, 2 or 5 times a power of ten.
  std::vector<Tick> ticks(int most) const;
};

class Figure {
 public:
  using Values = std::span<const double>;

  /// Later marks go in this panel. It is column `column` of so many, and the first starts a new
  /// row.
  void add_panel(std::string_view label, std::string_view x_label, const Axis& x, const Axis& y,
                 int column = 0, int columns = 1);

  // These skip values that are not finite.
  void points(Values x, Values y);
  void line(Values x, Values y, std::string_view colour);
  void band(Values x, Values low, Values high, std::string_view colour);

  /// It is cut to the panel.
  void box(double left, double right, double bottom, double top, std::string_view colour,
           double opacity);

  /// Adds to the panel's legend, from the right.
  void key(std::string_view text, std::string_view colour);

  std::string svg(std::string_view title) const;

 private:
  std::string path(Values x, Values y, bool backwards) const;

  Axis x_, y_;
  double bottom_ = 30;
  double legend_end_ = 0;
  std::string body_;
};

}  // namespace momenta::detail
