#include "src/cli/plot.hpp"

#include <fmt/format.h>

#include <cmath>
#include <functional>

#include "src/files/text.hpp"

namespace momenta::detail {
namespace {

constexpr double kPageWidth = 900;
constexpr double kLeft = 90;
constexpr double kRight = kPageWidth - 25;
constexpr double kTitleHeight = 20;
constexpr double kPanelHeight = 220;

/// Maps values to pixels.
struct Axis {
  double from;
  double to;
  double low = kInfinity;
  double high = -kInfinity;

  void include(double value) {
    low = min(low, value);
    high = max(high, value);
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

  /// Multiples of 1, 2 or 5 times a power of ten.
  std::vector<double> ticks(int most) const {
    const double least = (high - low) / most;
    const double power = std::pow(10, std::floor(std::log10(least)));
    const double step = power * (least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
    std::vector<double> all;
    for (int k = 0; k <= most; ++k) {
      const double tick = (std::ceil(low / step) + k) * step;
      if (tick <= high) all.push_back(tick);
    }
    return all;
  }
};

class Figure {
 public:
  using Curve = std::function<double(std::size_t row)>;

  Figure(const std::vector<double>& times, std::size_t first, std::size_t end)
      : times_(times), first_(first), end_(end) {
    time_.include(times[first]);
    time_.include(times[end - 1]);
    time_.pad(0.01);
  }

  void add_points(const std::string& label, const Curve& value) {
    const Axis axis = add_panel(label, value, value);
    for (std::size_t row = first_; row < end_; ++row) {
      if (std::isnan(value(row))) continue;
      body_ += fmt::format("<circle cx='{:.1f}' cy='{:.1f}' r='2' fill='#444'/>\n",
                           time_(times_[row]), axis(value(row)));
    }
  }

  void add_band(const std::string& label, const Curve& mean, const Curve& variance,
                const Range& range) {
    const Curve low = [&](std::size_t row) {
      return std::max(mean(row) - 2 * std::sqrt(variance(row)), range.lower);
    };
    const Curve high = [&](std::size_t row) {
      return std::min(mean(row) + 2 * std::sqrt(variance(row)), range.upper);
    };
    const Axis axis = add_panel(label, low, high);
    body_ += fmt::format("<polygon points='{}{}' fill='#0072b2' fill-opacity='0.25'/>\n",
                         points(axis, low, false), points(axis, high, true));
    body_ +=
        fmt::format("<polyline points='{}' fill='none' stroke='#0072b2' stroke-width='1.5'/>\n",
                    points(axis, mean, false));
  }

  std::string svg(const std::string& title) const {
    return fmt::format(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{0}' height='{1}' viewBox='0 0 {0} {1}' "
        "font-family='sans-serif' font-size='12'>\n<rect width='{0}' height='{1}' fill='white'/>\n"
        "<text x='{2}' y='20' font-size='15'>{3}</text>\n{4}<text x='{5}' "
        "y='{6}'>t</text>\n</svg>\n",
        kPageWidth, bottom_ + 20, kLeft, xml_text(title), body_, (kLeft + kRight) / 2,
        bottom_ + 12);
  }

 private:
  Axis add_panel(const std::string& label, const Curve& low, const Curve& high) {
    Axis axis{bottom_ + kPanelHeight - 20, bottom_ + 28};
    bottom_ += kPanelHeight;
    for (std::size_t row = first_; row < end_; ++row) {
      axis.include(low(row));
      axis.include(high(row));
    }
    axis.pad(0.05);
    const auto mark = [&](const std::string& line, double x, double y, const char* anchor,
                          double tick) {
      body_ += fmt::format(
          "<path d='{}' stroke='#e4e4e4'/><text x='{:.1f}' y='{:.1f}' "
          "text-anchor='{}'>{:.10g}</text>\n",
          line, x, y, anchor, tick + 0.0);
    };
    for (const double tick : axis.ticks(6))
      mark(fmt::format("M{} {:.1f}H{}", kLeft, axis(tick), kRight), kLeft - 6, axis(tick) + 4,
           "end", tick);
    for (const double tick : time_.ticks(10))
      mark(fmt::format("M{:.1f} {}V{}", time_(tick), axis.to, axis.from), time_(tick),
           axis.from + 15, "middle", tick);
    body_ += fmt::format(
        "<path d='M{0} {1}H{2}V{3}H{0}Z' fill='none' stroke='#888'/><text x='{0}' "
        "y='{4}'>{5}</text>\n",
        kLeft, axis.to, kRight, axis.from, axis.to - 6, xml_text(label));
    return axis;
  }

  std::string points(const Axis& axis, const Curve& value, bool backwards) const {
    std::string text;
    for (std::size_t k = first_; k < end_; ++k) {
      const std::size_t row = backwards ? first_ + end_ - 1 - k : k;
      if (!std::isnan(value(row)))
        text += fmt::format("{:.1f},{:.1f} ", time_(times_[row]), axis(value(row)));
    }
    return text;
  }

  const std::vector<double>& times_;
  std::size_t first_;
  std::size_t end_;
  Axis time_{kLeft, kRight};
  double bottom_ = kTitleHeight;
  std::string body_;
};

}  // namespace

std::string plot_run(const ModelInfo& info, const DataFile& file, const FilterResult& result,
                     std::size_t run) {
  const Data& data = file.data;
  const std::size_t d = info.states;
  Figure figure(data.times, data.offsets[run], data.offsets[run + 1]);
  for (int k = 0; k < info.observations; ++k) {
    figure.add_points(
        !info.observation_names.empty() ? info.observation_names[k]
        : info.observations == 1        ? "observation"
                                        : fmt::format("observation {}", k + 1),
        [&](std::size_t row) { return data.observations[row * info.observations + k]; });
  }
  for (std::size_t i = 0; i < d; ++i) {
    figure.add_band(
        (info.state_names.empty() ? fmt::format("state {}", i + 1) : info.state_names[i]) +
            ": mean ± 2 sd",
        [&](std::size_t row) { return result.means[row * d + i]; },
        [&](std::size_t row) { return result.covariances[(row * d + i) * d + i]; }, info.ranges[i]);
  }
  return figure.svg(fmt::format("{}, run {}", info.name, file.names[run]));
}

}  // namespace momenta::detail
