#include "src/methods/mesh/layout.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace momenta::detail {
namespace {

constexpr int kFewestCells = 8;

/// To a whole power of the base.
double rounded_down(double x, double base) {
  return std::pow(base, std::floor(std::log(x) / std::log(base)));
}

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

Family::Member Family::covering(const Demand& demand) const {
  Member member{kInfinity, {anchor, anchor}, {demand.low, demand.high}};
  // Near a bound, wishes may go with the distance from it. Gaps that grow from there grant those.
  const auto from_bound = [&](const Wish& wish, int side) {
    const double far = side == 0 ? wish.high - range.lower : range.upper - wish.low;
    return wish.gap - kGrading * far;
  };
  const auto side_of = [&](const Wish& wish) {
    return wish.low - range.lower < range.upper - wish.high ? 0 : 1;
  };
  const auto is_by_bound = [&](const Wish& wish) {
    return from_bound(wish, side_of(wish)) > 0.1 * wish.gap;
  };
  const auto multiple_of = [&](const Wish& wish) {
    return wish.gap / unit(0.5 * (wish.low + wish.high));
  };
  for (const Wish& wish : demand.wishes) {
    if (is_by_bound(wish)) continue;
    member.multiple = min(member.multiple, multiple_of(wish));
    member.core = {std::min(member.core[0], wish.low + wish.gap),
                   std::max(member.core[1], wish.high - wish.gap)};
  }
  member.multiple = rounded_down(min(member.multiple, 4.0), std::numbers::sqrt2);
  for (const Wish& wish : demand.wishes) {
    if (!is_by_bound(wish)) continue;
    double& gap = member.bound_gaps[side_of(wish)];
    gap = std::min(gap, from_bound(wish, side_of(wish)));
  }
  return member;
}

std::optional<Demand> Family::demand_of(const Member& member, int most) const {
  constexpr int kCellsAtATime = 8;
  Demand all;
  for (const int side : {0, 1}) {
    const double sign = 2 * side - 1;
    const double bound = side == 0 ? range.lower : range.upper;
    double x = anchor;
    double gap = 0;
    for (int k = 0; k == 0 || k % kCellsAtATime != 0 || sign * x < sign * member.core[side]; ++k) {
      const double room = sign * (bound - x);
      if (room == 0) break;
      gap = min(member.multiple * unit(x), room);
      gap = min(member.multiple * unit(x + 0.5 * sign * gap), room);
      if (!(gap > 0 && gap < kInfinity) || std::ssize(all.wishes) > most) return std::nullopt;
      const double next = gap == room ? bound : x + sign * gap;
      if (gap == room) gap = max(gap, member.multiple * unit(x));
      all.wishes.push_back({std::min(x, next), std::max(x, next), gap});
      x = next;
    }
    const double needed = sign * (member.ends[side] - x);
    double tail = kCellsAtATime * gap;
    while (tail > 0 && tail < needed) tail *= 4;
    (side == 0 ? all.low : all.high) = std::clamp(x + sign * tail, range.lower, range.upper);
    if (member.bound_gaps[side] < (x == bound && gap > 0 ? gap : kInfinity))
      all.wishes.push_back({bound, bound, rounded_down(member.bound_gaps[side], 4)});
  }
  return all;
}

}  // namespace momenta::detail
