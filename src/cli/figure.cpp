#include "src/cli/figure.hpp"

#include <fmt/format.h>

#include "src/files/text.hpp"

namespace momenta::detail {
namespace {

// In pixels. The left margin holds the labels of the ticks.
constexpr double kPageWidth = 900;
constexpr double kLeftMargin = 70;
constexpr double kRightMargin = 25;
constexpr double kPanelHeight = 230;

}  // namespace

std::vector<Tick> Axis::ticks(int most) const {
  if (!named.empty()) return named;
  const double least = (high - low) / most;
  const double power = std::pow(10, std::floor(std::log10(least)));
  const double step = power * (least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
  std::vector<Tick> all;
  for (int k = 0; k <= most; ++k) {
    const double tick = (std::ceil(low / step) + k) * step;
    if (tick <= high) all.push_back({tick, fmt::format("{:.10g}", tick + 0.0)});
  }
  return all;
}

void Figure::add_panel(std::string_view label, std::string_view x_label, const Axis& x,
                       const Axis& y, int column, int columns) {
  if (column == 0) bottom_ += kPanelHeight;
  const double width = (kPageWidth - kRightMargin) / columns;
  x_ = {column * width + kLeftMargin, (column + 1) * width, x.low, x.high};
  y_ = {bottom_ - 38, bottom_ - kPanelHeight + 26, y.low, y.high};
  legend_end_ = x_.to;
  const auto mark = [&](const std::string& line, double at_x, double at_y, const char* anchor,
                        const std::string& text) {
    body_ += fmt::format(
        "<path d='{}' stroke='#e8e8e8'/><text x='{:.1f}' y='{:.1f}' "
        "text-anchor='{}'>{}</text>\n",
        line, at_x, at_y, anchor, text);
  };
  for (const auto& [tick, text] : y.ticks(6))
    mark(fmt::format("M{:.1f} {:.1f}H{:.1f}", x_.from, y_(tick), x_.to), x_.from - 6, y_(tick) + 4,
         "end", text);
  for (const auto& [tick, text] : x.ticks(columns == 1 ? 10 : 6))
    mark(fmt::format("M{:.1f} {}V{}", x_(tick), y_.to, y_.from), x_(tick), y_.from + 15, "middle",
         text);
  body_ += fmt::format(
      "<path d='M{0:.1f} {1}H{2:.1f}V{3}H{0:.1f}Z' fill='none' stroke='#888'/><text x='{0:.1f}' "
      "y='{4}' font-weight='bold'>{5}</text>"
      "<text x='{6:.1f}' y='{7}' text-anchor='middle' fill='#555'>{8}</text>\n",
      x_.from, y_.to, x_.to, y_.from, y_.to - 7, xml_text(label), (x_.from + x_.to) / 2,
      y_.from + 30, xml_text(x_label));
}

void Figure::points(Values x, Values y) {
  body_ += "<path stroke='#222' stroke-width='3.5' stroke-linecap='round' d='";
  for (std::size_t k = 0; k < x.size(); ++k) {
    if (std::isfinite(y[k])) body_ += fmt::format("M{:.1f} {:.1f}h0", x_(x[k]), y_(y[k]));
  }
  body_ += "'/>\n";
}

std::string Figure::path(Values x, Values y, bool backwards) const {
  std::string text;
  for (std::size_t k = 0; k < x.size(); ++k) {
    const std::size_t at = backwards ? x.size() - 1 - k : k;
    if (std::isfinite(y[at]))
      text += fmt::format("{:.1f},{:.1f} ", x_(x[at]), std::clamp(y_(y[at]), y_.to, y_.from));
  }
  return text;
}

void Figure::line(Values x, Values y, std::string_view colour) {
  body_ += fmt::format(
      "<polyline points='{}' fill='none' stroke='{}' stroke-width='1.5' "
      "stroke-linejoin='round'/>\n",
      path(x, y, false), colour);
}

void Figure::band(Values x, Values low, Values high, std::string_view colour) {
  body_ += fmt::format("<polygon points='{}{}' fill='{}' fill-opacity='0.22'/>\n",
                       path(x, low, false), path(x, high, true), colour);
}

void Figure::box(double left, double right, double bottom, double top, std::string_view colour,
                 double opacity) {
  const auto across = [&](double x) { return std::clamp(x_(x), x_.from, x_.to); };
  const auto up = [&](double y) { return std::clamp(y_(y), y_.to, y_.from); };
  body_ += fmt::format(
      "<path d='M{0:.1f} {1:.1f}H{2:.1f}V{3:.1f}H{0:.1f}Z' fill='{4}' fill-opacity='{5:.2f}' "
      "shape-rendering='crispEdges'/>\n",
      across(left), up(bottom), across(right), up(top), colour, opacity);
}

void Figure::key(std::string_view text, std::string_view colour) {
  constexpr double kLetterWidth = 6.6;  // On average, in a sans-serif font of size 12.
  legend_end_ -= kLetterWidth * static_cast<double>(text.size());
  body_ += fmt::format(
      "<text x='{:.1f}' y='{}'>{}</text><path d='M{:.1f} {}h12' stroke='{}' stroke-width='5'/>\n",
      legend_end_, y_.to - 7, xml_text(text), legend_end_ - 16, y_.to - 11, colour);
  legend_end_ -= 28;
}

std::string Figure::svg(std::string_view title) const {
  return fmt::format(
      "<svg xmlns='http://www.w3.org/2000/svg' width='{0}' height='{1}' viewBox='0 0 {0} {1}' "
      "font-family='sans-serif' font-size='12'>\n<rect width='{0}' height='{1}' fill='white'/>\n"
      "<text x='{2}' y='22' font-size='16'>{3}</text>\n{4}</svg>\n",
      kPageWidth, bottom_ + 5, kLeftMargin, xml_text(title), body_);
}

}  // namespace momenta::detail
