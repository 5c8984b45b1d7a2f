#include "src/formula/enclosure.hpp"

#include <map>

#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

/// The bounds need hold only if `scales` is finite: otherwise the stretch is too long in any case.
struct Enclosure {
  Expression low, high;
  Expression scales{};

  Expression width() const { return high - low; }
  Expression distance_from(double point) const {
    return max(max(low - point, point - high), Expression(0));
  }
};

Expression infinite_if(const Condition& switches) { return where(switches, kInfinity, 0); }

/// As bandwidths do: cos(t)^n has peaks of width 1 / √n.
Enclosure enclose_product(const Enclosure& a, const Enclosure& b, bool is_square) {
  const Expression scales = sqrt(square(a.scales) + square(b.scales));
  if (is_square) return {square(a.distance_from(0)), square(max(-a.low, a.high)), scales};
  const std::array corners{a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high};
  return {min(min(corners[0], corners[1]), min(corners[2], corners[3])),
          max(max(corners[0], corners[1]), max(corners[2], corners[3])), scales};
}

/// f(u), with the scales of that operation alone.
Enclosure enclose_function(Op op, const Enclosure& u) {
  // An exponential that is everywhere this many e-folds down may vary twice as fast, and so on.
  constexpr double kFarDown = 8;
  const Expression at_low = Graph::make(op, {u.low});
  const Expression at_high = Graph::make(op, {u.high});
  const auto beside = [&](double singularity) {
    return where(u.width() > 0, u.width() / u.distance_from(singularity), 0);
  };
  const Expression beside_origin = u.width() / max(u.distance_from(0), Expression(1));
  switch (op) {
    case Op::kReciprocal: return {at_high, at_low, beside(0)};
    case Op::kSqrt:
    case Op::kLog: return {at_low, at_high, beside(0)};
    case Op::kLog1p: return {at_low, at_high, beside(-1)};
    case Op::kExp:
    case Op::kExpm1:
      return {at_low, at_high, u.width() / (1 + max(-u.high, Expression(0)) / kFarDown)};
    case Op::kTanh:
    case Op::kAtan: return {at_low, at_high, beside_origin};
    case Op::kErfc: return {at_high, at_low, beside_origin};
    case Op::kSin:
    case Op::kCos: {  // A curve with |f''| <= 1 leaves its chord by width² / 8 at most.
      const Expression sag = square(u.width()) / 8;
      return {max(min(at_low, at_high) - sag, Expression(-1)),
              min(max(at_low, at_high) + sag, Expression(1)), u.width()};
    }
    case Op::kAbs:
      return {u.distance_from(0), max(at_low, at_high), infinite_if(u.low < 0 && u.high > 0)};
    case Op::kFloor: return {at_low, at_high, infinite_if(at_low < at_high)};
    default: refuse("a law's own functions cannot be part of a drift or a dispersion");
  }
}

/// The same for a op b.
Enclosure enclose_operation(Op op, const Enclosure& a, const Enclosure& b) {
  const auto truth = [](const Condition& surely, const Condition& possibly) -> Enclosure {
    return {surely.indicator, possibly.indicator, infinite_if(possibly && !surely)};
  };
  switch (op) {
    case Op::kLess: return truth(a.high < b.low, a.low < b.high);
    case Op::kAtMost: return truth(a.high <= b.low, a.low <= b.high);
    case Op::kEqual:
      return truth(a.high <= b.low && b.high <= a.low, a.low <= b.high && b.low <= a.high);
    case Op::kMax:
      return {max(a.low, b.low), max(a.high, b.high),
              infinite_if(a.low < b.high && b.low < a.high)};
    case Op::kSum: return {a.low + b.low, a.high + b.high};
    default: refuse("a law's own functions cannot be part of a drift or a dispersion");
  }
}

class Encloser {
 public:
  Encloser(const Expression& earliest, const Expression& latest) : time_{earliest, latest} {}

  Enclosure operator()(const Expression& given) {
    const Expression f = simplified(given);
    if (!Graph::node(f).uses(Symbol::kTime)) return {f, f};
    auto entry = known_.find(Graph::id(f));
    if (entry == known_.end()) entry = known_.emplace(Graph::id(f), enclose(Graph::node(f))).first;
    const auto& [low, high, scales] = entry->second;
    const double factor = Graph::scale(f);
    return {factor * (factor > 0 ? low : high), factor * (factor > 0 ? high : low), scales};
  }

 private:
  /// max() keeps its first argument beside a NaN, which is what bounds that do not hold may give.
  Enclosure enclose(const Node& node) {
    if (node.op == Op::kSymbol) return time_;
    std::vector<Enclosure> of;
    of.reserve(node.arguments.size());
    for (const Expression& argument : node.arguments) of.push_back((*this)(argument));
    if (node.op == Op::kProduct)
      return enclose_product(of[0], of[1],
                             Graph::id(node.arguments[0]) == Graph::id(node.arguments[1]));
    if (node.op == Op::kWhere) {
      const Condition holds = of[0].low > 0;
      return {where(holds, of[1].low, of[2].low), where(holds, of[1].high, of[2].high),
              max(of[0].scales, where(holds, of[1].scales, of[2].scales))};
    }
    Enclosure own = of.size() == 1 ? enclose_function(node.op, of[0])
                                   : enclose_operation(node.op, of[0], of[1]);
    own.scales = max(max(of.front().scales, of.back().scales), own.scales);
    return own;
  }

  Enclosure time_;
  std::map<int, Enclosure> known_;
};

}  // namespace

Expression scales_spanned(std::span<const Expression> formulas, const Expression& earliest,
                          const Expression& latest) {
  Encloser enclose(earliest, latest);
  Expression most;
  for (const Expression& f : formulas) {
    const Expression own = enclose(f).scales;
    if (!Graph::is_zero(own)) most = max(most, own);
  }
  return most;
}

}  // namespace momenta::detail
