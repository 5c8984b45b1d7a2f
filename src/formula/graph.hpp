// The formulas behind Expression: a graph in which each distinct subformula is one node.
//
// Zeros and ones vanish as formulas are built, and numeric factors ride along in the Expression.
// That is all the algebra there is. Nothing is expanded or regrouped, so (x - mu) keeps the digits
// that the model's author meant it to keep.
//
// Even that much moves last bits, and a floor or a comparison can turn a last bit into a whole
// unit. So a model's formulas are also recorded as *written*, operation by operation, each such
// node with its simplified twin beside it. All work is done on the twins, but a floor or a
// comparison keeps its written argument, which is compiled to round just as C++ on doubles does.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <unordered_map>
#include <vector>

#include "kernels/program/operations.hpp"
#include "momenta/expression.hpp"
#include "src/formula/exponents.hpp"

namespace momenta::detail {

enum class Symbol : std::uint8_t {
  // These differ from node to node,
  kState,
  kOffset,  ///< x - origin.
  kWeight,
  kUniformVariate,
  kNormalVariate,
  // these from step to step,
  kTime,
  kInterval,
  kInput,
  kSeen,  ///< This and the next are recalls, and count as inputs too.
  kLast,
  kObserved,
  kPresent,
  kOrigin,    ///< Of the rule's nodes.
  kCentre,    ///< The new frame's mean,
  kInverse,   ///< its inverse factor,
  kLive,      ///< and 1 for each of its axes that has any variance.
  kVariance,  ///< Of each state, before the step.
  kLinear,    ///< The exact step of a linear diffusion, as kernels/linear/flow.hpp leaves it.
  // and these from run to run.
  kParameter,
};

/// How often a formula has to be evaluated.
enum class Tier : std::uint8_t { kRun, kStep, kNode };

struct Node {
  Op op = Op::kOne;
  Symbol symbol{};
  int index = 0;  ///< A symbol's index, or a derivative's axis.
  std::vector<Expression> arguments{};
  Tier tier = Tier::kRun;
  AxisSet axes{};      ///< A bit for each state, and for time, on which it depends,
  unsigned kinds = 0;  ///< and for each kind of Symbol.
  int depth = 0;
  std::optional<Expression> twin{};  ///< Of a written node, and only of one.

  bool uses(Symbol kind) const { return (kinds >> static_cast<int>(kind) & 1U) != 0; }
};

class Graph {
 public:
  Graph();

  Expression symbol(Symbol kind, int index = 0);
  std::vector<Expression> symbols(Symbol kind, int count);

  /// op(arguments), simplified. Numbers need no graph, and give a number.
  static Expression make(Op op, std::vector<Expression> arguments, int index = 0);

  /// The symbol as a model's formulas start from it.
  Expression written_symbol(Symbol kind, int index = 0);

  /// op(arguments) as written, where some argument is, with its simplified twin.
  static Expression record(Op op, std::vector<Expression> arguments, const Expression& twin);

  static bool is_written(const Expression& e) { return node(e).twin.has_value(); }
  static Expression negated(const Expression& e) { return scaled(e, -e.scale_); }

  /// Notes that a formula is atan2(y, x), whose branches are one smooth function,
  static Expression note_angle(const Expression& angle, const Expression& y, const Expression& x);

  /// and gives y and x back.
  static std::optional<std::array<Expression, 2>> angle_parts(const Expression& e);

  /// Null for a number.
  static Graph* owner(const Expression& e) { return is_number(e) ? nullptr : e.graph_; }

  // An expression is scale(e) times unit(e); a number's unit is node 0, which is one.
  static int id(const Expression& e) { return e.node_; }
  static double scale(const Expression& e) { return e.scale_; }
  static Expression unit(const Expression& e) { return scaled(e, 1); }
  static const Node& node(const Expression& e) {
    static const Node one;
    return is_number(e) ? one : e.graph_->nodes_[e.node_];
  }
  static bool is_number(const Expression& e) { return e.node_ == 0; }
  static bool is_zero(const Expression& e) { return e.scale_ == 0; }

  /// Forgets, when it ends, the nodes made during its life. The order of nodes decides the order of
  /// operands and so the last bit of a result, which must not depend on what was compiled before.
  class Scope {
   public:
    explicit Scope(Graph& graph) : graph_(graph), size_(graph.nodes_.size()) {}
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope();

   private:
    Graph& graph_;
    std::size_t size_;
  };

 private:
  static Expression scaled(Expression e, double scale);
  static Expression sum(const Expression& a, const Expression& b);
  static Expression product(const Expression& a, const Expression& b);
  static Expression function(Op op, const Expression& x);
  static Expression intern(Op op, std::vector<Expression> arguments, int index = 0,
                           std::optional<Expression> twin = {});
  Expression intern(Node node);

  std::deque<Node> nodes_;  ///< A deque, so that references to nodes outlive additions.
  std::unordered_multimap<std::uint64_t, int> ids_;  ///< By a hash of each node.
  std::map<int, std::array<Expression, 2>> angles_;
};

/// Whether the operation is constant between its jumps.
inline bool is_step(Op op) { return op == Op::kFloor || (op >= Op::kLess && op <= Op::kEqual); }

/// The same value, but stored with its numeric factor in it, so that its uses need not apply that.
inline Expression stored(const Expression& e) { return Graph::make(Op::kScaledSum, {e}); }

/// The sum of the terms, with multiples of one node merged first.
Expression total(const std::vector<Expression>& terms);

}  // namespace momenta::detail
