// The statements of a model file as trees, with no meaning given to their names yet.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "src/model/file/tokens.hpp"

namespace momenta::detail::file {

/// How many operations may be stacked on one another, so that no recursion exhausts its stack.
inline constexpr int kMostDepth = 1000;

struct Term {
  enum class Kind { kNumber, kName, kCall, kList, kOperation };

  Kind kind = Kind::kNumber;
  Token token{};  ///< The number, the name, the list's bracket or the operator.
  std::vector<Term> parts{};
  Place start{};
  int depth = 0;
};

enum class Precedence { kOr, kAnd, kNot, kComparison, kSum, kProduct, kSign, kPower, kAtom };
Precedence precedence(const Term& term);

struct WrittenRange {
  Token opening;  ///< A bracket, or `circle`.
  Token closing{};
  std::vector<Term> ends{};
};

/// A name that a statement is about.
struct Subject {
  Token name;
  std::optional<WrittenRange> range{};
};

struct Statement {
  Token keyword;  ///< For an equation, the `dNAME` itself.
  std::vector<Subject> subjects{};
  Token relation{};  ///< `=`, `~` or the `in` of a unit of time, unless the statement declares
                     ///< inputs.
  Term right{};
  std::optional<Term> prior{};
};

/// Removes the first statement from `tokens`.
Statement parse_statement(std::span<const Token>& tokens);

/// Tokens that are one formula, or one law, and nothing else.
Term parse_formula(std::span<const Token> tokens);

}  // namespace momenta::detail::file
