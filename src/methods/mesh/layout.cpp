#include "src/methods/mesh/layout.hpp"

#include <algorithm>
#include <cmath>

namespace momenta::detail {
namespace {

/// Of a gap over its neighbour. The rule's error from an uneven map goes as the square of this.
constexpr double kGrading = 0.35;

constexpr int kFewestCells = 8;

/// The widest gap that the wishes allow, at points that come in rising order.
class Gaps {
 public:
  explicit Gaps(std::vector<Wish> wishes) : wishes_(std::move(wishes)) {
    std::ranges::sort(wishes_, {}, &Wish::low);
    tightest_.resize(wishes_.size());
    for (std::size_t k = wishes_.size(); k-- > 0;) {
      const bool is_tighter =
          k + 1 == wishes_.size() ||
          from(wishes_[k], wishes_[k].low) < from(*tightest_[k + 1], wishes_[k].low);
      tightest_[k] = is_tighter ? &wishes_[k] : tightest_[k + 1];
    }
  }

  double at(double x) {
    for (; next_ < wishes_.size() && wishes_[next_].low <= x; ++next_)
      open_.push_back(&wishes_[next_]);
    double gap = next_ < wishes_.size() ? from(*tightest_[next_], x) : kInfinity;
    std::erase_if(open_, [&](const Wish* wish) {
      if (wish->high >= x) gap = std::min(gap, wish->gap);
      if (wish->high < x && (behind_ == nullptr || from(*wish, x) < from(*behind_, x)))
        behind_ = wish;
      return wish->high < x;
    });
    return behind_ == nullptr ? gap : std::min(gap, from(*behind_, x));
  }

 private:
  static double from(const Wish& wish, double x) {
    return wish.gap + kGrading * std::max({wish.low - x, x - wish.high, 0.0});
  }

  std::vector<Wish> wishes_;
  std::vector<const Wish*> tightest_;  ///< Of those from each on.
  std::vector<const Wish*> open_;
  const Wish* behind_ = nullptr;
  std::size_t next_ = 0;
};

}  // namespace

Knots lay_out(const Demand& demand, int most) {
  constexpr int kSteps = 4;  // For each cell.
  const double widest = (demand.high - demand.low) / kFewestCells;
  Gaps gaps(demand.wishes);
  std::vector<double> marks{demand.low};
  while (marks.back() < demand.high) {
    if (std::ssize(marks) > kSteps * most) return {};
    marks.push_back(marks.back() + std::min(widest, gaps.at(marks.back())) / kSteps);
  }
  const std::size_t last = marks.size() - 1;
  const double steps =
      static_cast<double>(last) - (marks[last] - demand.high) / (marks[last] - marks[last - 1]);
  const int cells = static_cast<int>(std::ceil(steps / kSteps));
  Knots knots(cells + 1, demand.high);
  for (int k = 0; k < cells; ++k) {
    const double place = steps * k / cells;
    const auto before = static_cast<std::size_t>(place);
    knots[k] = std::lerp(marks[before], marks[before + 1], place - static_cast<double>(before));
  }
  return knots;
}

std::optional<Demand> Family::covering(const Demand& demand, int most) const {
  constexpr int kCellsAtATime = 8;
  constexpr double kMultiplesInAnOctave = 2;
  double multiple = kInfinity;
  std::array<double, 2> core{anchor, anchor};
  for (const Wish& wish : demand.wishes) {
    multiple = min(multiple, wish.gap / unit(0.5 * (wish.low + wish.high)));
  }
  if (!(multiple > 0 && multiple < kInfinity)) return std::nullopt;
  multiple =
      std::exp2(std::floor(kMultiplesInAnOctave * std::log2(multiple)) / kMultiplesInAnOctave);
  for (const Wish& wish : demand.wishes)
    core = {std::min(core[0], wish.low + wish.gap), std::max(core[1], wish.high - wish.gap)};

  Demand member;
  for (const double side : {-1, 1}) {
    const double bound = side < 0 ? range.lower : range.upper;
    double x = anchor;
    double gap = 0;
    for (int k = 0; k == 0 || k % kCellsAtATime != 0 || side * x < side * core[side > 0]; ++k) {
      const double room = side * (bound - x);
      if (room == 0) break;
      gap = min(multiple * unit(x), room);
      gap = min(multiple * unit(x + 0.5 * side * gap), room);
      if (!(gap > 0) || std::ssize(member.wishes) > most) return std::nullopt;
      const double next = gap == room ? bound : x + side * gap;
      member.wishes.push_back(
          {std::min(x, next), std::max(x, next), gap == room ? max(gap, multiple * unit(x)) : gap});
      x = next;
    }
    // The tail's length is a power of four.
    const double needed = side * ((side < 0 ? demand.low : demand.high) - x);
    double tail = kCellsAtATime * gap;
    while (tail > 0 && tail < needed) tail *= 4;
    (side < 0 ? member.low : member.high) = std::clamp(x + side * tail, range.lower, range.upper);
  }
  return member;
}

}  // namespace momenta::detail
