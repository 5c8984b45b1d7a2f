#include "src/formula/enclosure.hpp"

#include <map>
#include <set>

#include "momenta/more_laws.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

/// max() keeps its first argument beside a NaN, which is what bounds that do not hold may give.
Expression most_of(const Expression& a, const Expression& b) {
  return Graph::is_zero(a) ? b : Graph::is_zero(b) ? a : max(a, b);
}

Expression infinite_if(const Condition& switches) { return where(switches, kInfinity, 0); }

/// As bandwidths do: cos(t)^n has peaks of width 1 / √n.
Enclosure enclose_product(const Enclosure& a, const Enclosure& b, bool is_square) {
  const Expression scales = Graph::is_zero(a.scales) || Graph::is_zero(b.scales)
                                ? a.scales + b.scales
                                : sqrt(square(a.scales) + square(b.scales));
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
    case Op::kReciprocal: {
      const Condition has_pole = u.low < 0 && u.high > 0;
      return {where(has_pole, -kInfinity, at_high), where(has_pole, kInfinity, at_low), beside(0)};
    }
    case Op::kScaledSum: return {u.low, u.high};
    case Op::kLogFactorialRest:  // It rises as a logarithm does.
      return {at_low, at_high, beside(-1)};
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
    default: refuse("a law's sampler cannot be part of a model's formulas");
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
    default: refuse("a law's sampler cannot be part of a model's formulas");
  }
}

/// It falls with its first argument, and rises with its second and with x, whose rest is the last.
Enclosure enclose_incomplete_beta(const std::vector<Enclosure>& of) {
  const Expression most = incomplete_beta(of[0].low, of[1].high, of[2].high, of[3].low);
  return {incomplete_beta(of[0].high, of[1].low, of[2].low, of[3].high), most};
}

Enclosure enclose_choice(const std::vector<Enclosure>& of) {
  const Condition surely = of[0].low > 0;
  const Condition possibly = of[0].high > 0;
  const auto either = [&](Expression Enclosure::*part, const Expression& of_both) {
    const Expression otherwise = Graph::id(of[0].low) == Graph::id(of[0].high)
                                     ? of[2].*part
                                     : where(possibly, of_both, of[2].*part);
    return where(surely, of[1].*part, otherwise);
  };
  return {either(&Enclosure::low, min(of[1].low, of[2].low)),
          either(&Enclosure::high, max(of[1].high, of[2].high)),
          most_of(of[0].scales, where(surely, of[1].scales, of[2].scales))};
}

/// f = factor * wrapped(angle).
struct Wrapping {
  double factor;
  Expression angle;
};

std::optional<Wrapping> wrapping_of(const Expression& f) {
  const Node& node = Graph::node(f);
  for (std::size_t k = 0; k < 2 && node.op == Op::kSum; ++k) {
    if (Graph::node(node.arguments[k]).op != Op::kFloor) continue;
    const double factor = Graph::scale(node.arguments[k]) / kTurn;
    const Expression angle = node.arguments[1 - k] / factor;
    if (Graph::id(wrapped(angle)) == Graph::id(f)) return {{Graph::scale(f) * factor, angle}};
  }
  return std::nullopt;
}

/// |wrapped(u)| has no jump, its slope is 1, and it repeats as a cosine does.
Enclosure enclose_distance_on_circle(const Enclosure& u, double factor) {
  const Expression middle = abs(wrapped(0.5 * (u.low + u.high)));
  return {std::abs(factor) * max(middle - 0.5 * u.width(), Expression(0)),
          std::abs(factor) * min(middle + 0.5 * u.width(), Expression(0.5 * kTurn)),
          most_of(u.scales, u.width())};
}

class Encloser {
 public:
  explicit Encloser(const Stretch& stretch) : stretch_(stretch) {}

  /// softplus() and its kin are written with exp(-|u|) and a switch at u = 0, against overflow.
  /// They are as smooth as tanh u, and so that switch is given the scale of u.
  void find_soft_switches(const Expression& given, std::set<int>& seen) {
    const Expression f = simplified(given);
    const Node& node = Graph::node(f);
    if (!moves(node) || !seen.insert(Graph::id(f)).second) return;
    if (node.op == Op::kExp && Graph::node(node.arguments[0]).op == Op::kAbs) {
      const Expression u = Graph::node(node.arguments[0]).arguments[0];
      soft_[Graph::id(u)] = Graph::scale(node.arguments[0]) * u;
    }
    for (const Expression& argument : node.arguments) find_soft_switches(argument, seen);
  }

  const Expression* soft_switch_of(const Node& node) const {
    if (node.op != Op::kAbs && node.op != Op::kMax && node.op != Op::kLess) return nullptr;
    const Expression first = simplified(node.arguments.front());
    const Expression last = simplified(node.arguments.back());
    if (node.op != Op::kAbs && !Graph::is_zero(first) && !Graph::is_zero(last)) return nullptr;
    const auto found = soft_.find(Graph::id(Graph::is_zero(first) ? last : first));
    return found == soft_.end() ? nullptr : &found->second;
  }

  Enclosure operator()(const Expression& given) {
    const Expression f = simplified(given);
    if (!moves(Graph::node(f))) return {f, f};
    auto entry = known_.find(Graph::id(f));
    if (entry == known_.end()) entry = known_.emplace(Graph::id(f), of_node(Graph::node(f))).first;
    const auto& [low, high, scales] = entry->second;
    const double factor = Graph::scale(f);
    return {factor * (factor > 0 ? low : high), factor * (factor > 0 ? high : low), scales};
  }

 private:
  bool moves(const Node& node) const {
    return node.uses(stretch_.symbol) || (stretch_.times && node.uses(Symbol::kTime));
  }

  Enclosure of_node(const Node& node) {
    if (node.op == Op::kSymbol && node.symbol != stretch_.symbol && stretch_.times)
      return {(*stretch_.times)[0], (*stretch_.times)[1]};
    if (node.op == Op::kSymbol && node.index == 0) return {stretch_.low, stretch_.high};
    if (node.op == Op::kSymbol)
      return {stretch_.others[node.index - 1][0], stretch_.others[node.index - 1][1]};
    const bool is_square =
        node.op == Op::kProduct && Graph::id(node.arguments[0]) == Graph::id(node.arguments[1]);
    const bool is_even = is_square || node.op == Op::kAbs || node.op == Op::kCos;
    const auto wrapping = is_even ? wrapping_of(simplified(node.arguments[0])) : std::nullopt;
    std::vector<Enclosure> of;
    of.reserve(node.arguments.size());
    for (const Expression& argument : node.arguments) {
      of.push_back(wrapping ? enclose_distance_on_circle((*this)(wrapping->angle), wrapping->factor)
                            : (*this)(argument));
    }
    if (node.op == Op::kProduct) return enclose_product(of[0], of[1], is_square);
    if (node.op == Op::kWhere) return enclose_choice(of);
    Enclosure own = node.op == Op::kIncompleteBeta ? enclose_incomplete_beta(of)
                    : of.size() == 1               ? enclose_function(node.op, of[0])
                                                   : enclose_operation(node.op, of[0], of[1]);
    if (const Expression* u = soft_switch_of(node))
      own.scales = enclose_function(Op::kTanh, (*this)(*u)).scales;
    Expression inner;
    for (const Enclosure& argument : of) inner = most_of(inner, argument.scales);
    own.scales = most_of(inner, own.scales);
    return own;
  }

  Stretch stretch_;
  std::map<int, Expression> soft_;
  std::map<int, Enclosure> known_;
};

}  // namespace

Enclosure enclose(const Expression& formula, const Stretch& stretch) {
  return Encloser(stretch)(formula);
}

std::set<int> soft_switches(const Expression& formula) {
  Encloser finder({Symbol::kState, 0, 0});
  std::set<int> seen;
  std::set<int> found;
  finder.find_soft_switches(formula, seen);
  seen.clear();
  for (std::vector open{formula}; !open.empty();) {
    const Expression f = simplified(open.back());
    const Node& node = Graph::node(f);
    open.pop_back();
    if (!seen.insert(Graph::id(f)).second) continue;
    if (finder.soft_switch_of(node) != nullptr) found.insert(Graph::id(f));
    open.insert(open.end(), node.arguments.begin(), node.arguments.end());
  }
  return found;
}

Expression scales_spanned(std::span<const Expression> formulas, const Stretch& stretch) {
  Encloser enclosure_of(stretch);
  std::set<int> seen;
  for (const Expression& f : formulas) enclosure_of.find_soft_switches(f, seen);
  Expression most;
  for (const Expression& f : formulas) most = most_of(most, enclosure_of(f).scales);
  return most;
}

}  // namespace momenta::detail
