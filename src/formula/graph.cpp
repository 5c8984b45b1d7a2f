#include "src/formula/graph.hpp"

#include <algorithm>
#include <bit>
#include <tuple>
#include <utility>

#include "src/text/message.hpp"

namespace momenta::detail {

Graph::Graph() : nodes_(1) {}

Graph::Scope::~Scope() {
  graph_.nodes_.resize(size_);
  std::erase_if(graph_.ids_, [&](const auto& entry) { return entry.second >= int(size_); });
  graph_.angles_.erase(graph_.angles_.lower_bound(int(size_)), graph_.angles_.end());
}

Expression Graph::note_angle(const Expression& angle, const Expression& y, const Expression& x) {
  if (!is_number(angle) && angle.scale_ == 1) angle.graph_->angles_[angle.node_] = {y, x};
  return angle;
}

std::optional<std::array<Expression, 2>> Graph::angle_parts(const Expression& e) {
  if (is_number(e) || !e.graph_->angles_.contains(e.node_)) return std::nullopt;
  return e.graph_->angles_[e.node_];
}

Expression Graph::symbol(Symbol kind, int index) {
  Node leaf{.op = Op::kSymbol, .symbol = kind, .index = index};
  leaf.tier = kind < Symbol::kTime        ? Tier::kNode
              : kind < Symbol::kParameter ? Tier::kStep
                                          : Tier::kRun;
  leaf.kinds = 1U << static_cast<int>(kind);
  if (kind == Symbol::kSeen || kind == Symbol::kLast)
    leaf.kinds |= 1U << static_cast<int>(Symbol::kInput);
  if (kind == Symbol::kState) leaf.axes.set(index);
  if (kind == Symbol::kTime) leaf.axes.set(kTimeAxis);
  return intern(std::move(leaf));
}

Expression Graph::written_symbol(Symbol kind, int index) {
  const Expression plain = symbol(kind, index);
  Node leaf = node(plain);
  leaf.twin = plain;
  return intern(std::move(leaf));
}

Expression Graph::record(Op op, std::vector<Expression> arguments, const Expression& twin) {
  return intern(op, std::move(arguments), 0, twin);
}

std::vector<Expression> Graph::symbols(Symbol kind, int count) {
  std::vector<Expression> all(count);
  for (int i = 0; i < count; ++i) all[i] = symbol(kind, i);
  return all;
}

Expression Graph::intern(Node node) {
  constexpr std::size_t kMostNodes = 2'000'000;  // Far more than a program can hold.
  if (nodes_.size() >= kMostNodes)
    refuse("the model's formulas are too large: lower the order or the expansion order");
  const auto head = [](const Node& of) {
    return std::tuple(of.op, of.symbol, of.index, of.twin.has_value());
  };
  const auto bits = [](const Expression& e) {
    return std::pair(e.node_, std::bit_cast<std::uint64_t>(e.scale_));
  };
  std::uint64_t hash = std::uint64_t(node.op) << 48 | std::uint64_t(node.symbol) << 40 | node.index;
  for (const Expression& argument : node.arguments) {
    constexpr std::uint64_t kOdd = 0x9e3779b97f4a7c15;
    hash = (std::rotl(hash * kOdd, 29) + bits(argument).first) * kOdd + bits(argument).second;
  }
  const auto [first, last] = ids_.equal_range(hash);
  const auto found = std::find_if(first, last, [&](const auto& entry) {
    const Node& other = nodes_[entry.second];
    return head(other) == head(node) &&
           std::ranges::equal(other.arguments, node.arguments, {}, bits, bits);
  });
  Expression result = 1;
  result.graph_ = this;
  result.node_ = found != last ? found->second : int(nodes_.size());
  if (found != last) return result;
  ids_.emplace(hash, result.node_);
  nodes_.push_back(std::move(node));
  return result;
}

Expression Graph::intern(Op op, std::vector<Expression> arguments, int index,
                         std::optional<Expression> twin) {
  Node made{.op = op, .index = index, .twin = twin};
  Graph* graph = nullptr;
  for (const Expression& argument : arguments) {
    if (is_number(argument)) continue;
    if (graph != nullptr && graph != argument.graph_) {
      refuse("a model kept a scalar from the tracing of another model");
    }
    graph = argument.graph_;
    made.tier = std::max(made.tier, node(argument).tier);
    made.axes |= node(argument).axes;
    made.kinds |= node(argument).kinds;
    made.depth = std::max(made.depth, node(argument).depth + 1);
  }
  made.arguments = std::move(arguments);
  return graph->intern(std::move(made));
}

Expression Graph::scaled(Expression e, double scale) {
  e.scale_ = scale;
  return scale == 0 ? Expression() : e;
}

Expression Graph::sum(const Expression& a, const Expression& b) {
  if (is_zero(a) || is_zero(b)) return is_zero(a) ? b : a;
  if (a.node_ == b.node_) return scaled(a, a.scale_ + b.scale_);
  return a.node_ > b.node_ ? intern(Op::kSum, {a, b}) : intern(Op::kSum, {b, a});
}

Expression Graph::product(const Expression& a, const Expression& b) {
  if (is_zero(a) || is_zero(b)) return 0;
  const double scale = a.scale_ * b.scale_;
  if (is_number(a) || is_number(b)) return scaled(is_number(a) ? b : a, scale);
  // A dispersion sigma sqrt(x) has the smooth diffusion sigma² x, also where a node strays below 0.
  const auto is_root = [](const Expression& e) {
    return node(e).op == Op::kSqrt && node(e).tier == Tier::kNode;
  };
  if (a.node_ == b.node_) {
    const std::vector<Expression>& parts = node(a).arguments;
    if (is_root(a)) return scale * parts[0];
    if (node(a).op == Op::kProduct && std::ranges::any_of(parts, is_root)) {
      return scale * square(parts[0]) * square(parts[1]);
    }
  }
  // Factors that are the same at every node gather on one side, to be multiplied only once.
  const auto [slow, fast] = node(a).tier < node(b).tier ? std::pair(a, b) : std::pair(b, a);
  if (node(slow).tier < node(fast).tier && node(fast).op == Op::kProduct) {
    const std::vector<Expression>& parts = node(fast).arguments;
    for (const int i : {0, 1}) {
      if (node(parts[i]).tier < node(fast).tier)
        return scale * (unit(slow) * parts[i]) * parts[1 - i];
    }
  }
  const bool ordered = a.node_ < b.node_;
  return scaled(intern(Op::kProduct, {unit(ordered ? a : b), unit(ordered ? b : a)}), scale);
}

Expression Graph::function(Op op, const Expression& x) {
  if (is_number(x)) return call(op, {x.scale_});
  if (is_written(x)) return intern(op, {x});
  // Rates and variances given as exponentials keep their logarithms exactly.
  if (node(x).op == Op::kExp) {
    const Expression exponent = node(x).arguments[0];
    if (op == Op::kLog) return exponent + std::log(x.scale_);
    if (op == Op::kReciprocal) return exp(-exponent) / x.scale_;
  }
  if (op == Op::kReciprocal) return scaled(intern(op, {unit(x)}), 1 / x.scale_);
  return intern(op, {x});
}

Expression Graph::make(Op op, std::vector<Expression> arguments, int index) {
  const Expression first = arguments[0];
  switch (op) {
    case Op::kSum: return sum(first, arguments[1]);
    case Op::kProduct: return product(first, arguments[1]);
    case Op::kDerivative:
      if (!node(first).axes[index]) return 0;
      return scaled(intern(op, {unit(first)}, index), first.scale_);
    case Op::kWhere:
      if (is_number(first)) return arguments[is_zero(first) ? 2 : 1];
      if (arguments[1].node_ == arguments[2].node_ && arguments[1].scale_ == arguments[2].scale_) {
        return arguments[1];
      }
      return intern(op, std::move(arguments));
    case Op::kScaledSum:
      return first.scale_ == 1 || node(first).tier != Tier::kNode ? first : intern(op, {first});
    case Op::kMax:
      if (is_number(first) && is_number(arguments[1]))
        return max(first.scale_, arguments[1].scale_);
      [[fallthrough]];
    case Op::kDrawCount: return intern(op, std::move(arguments));
    case Op::kLess:
    case Op::kAtMost:
    case Op::kEqual:
    case Op::kIncompleteBeta: {
      if (!std::ranges::all_of(arguments, is_number)) return intern(op, std::move(arguments));
      CallArguments numbers{};
      std::ranges::transform(arguments, numbers.begin(), scale);
      return call(op, numbers);
    }
    default: return function(op, first);
  }
}

Expression total(const std::vector<Expression>& terms) {
  std::map<int, Expression> merged;
  for (const Expression& term : terms) merged[Graph::id(term)] += term;
  Expression sum;
  for (const auto& entry : merged) sum += entry.second;
  return sum;
}

}  // namespace momenta::detail
