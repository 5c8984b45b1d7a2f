#include "src/model/file/syntax.hpp"

#include <algorithm>
#include <array>
#include <string>
#include <utility>
#include "src/text/strings.hpp"

namespace momenta::detail::file {
namespace {

constexpr auto kKeywords = std::to_array<std::string_view>(
    {"param", "input", "state", "let", "next", "observe", "after", "report"});

/// Of a token between two operands; nothing if it is no operator.
std::optional<Precedence> infix_precedence(const Token& token) {
  const auto among = [&](std::initializer_list<std::string_view> signs) {
    return std::ranges::count(signs, token.text) > 0;
  };
  if (token.is("or")) return Precedence::kOr;
  if (token.is("and")) return Precedence::kAnd;
  if (among({"<", "<=", ">", ">=", "==", "!="})) return Precedence::kComparison;
  if (among({"+", "-"})) return Precedence::kSum;
  if (among({"*", "/"})) return Precedence::kProduct;
  if (token.is("^")) return Precedence::kPower;
  return std::nullopt;
}

Precedence tighter(Precedence level) { return Precedence(static_cast<int>(level) + 1); }

std::string in_words(const Token& token) {
  return token.kind == Token::Kind::kEnd ? "the end of the line" : shown(token.text);
}

[[noreturn]] void refuse_depth(const Place& place) {
  refuse_at(place, "the formula is more than ", kMostDepth, " operations deep");
}

Term joined(Term::Kind kind, const Token& token, std::vector<Term> parts, const Place& start) {
  int depth = 0;
  for (const Term& part : parts) depth = std::max(depth, part.depth + 1);
  if (depth > kMostDepth) refuse_depth(token.place);
  return {kind, token, std::move(parts), start, depth};
}

/// Precedence climbing. Brackets balance within a statement, so its end is never passed.
class Parser {
 public:
  explicit Parser(std::span<const Token>& tokens) : tokens_(tokens) {}

  Statement statement() {
    Statement read{take()};
    const Token& keyword = read.keyword;
    if (keyword.is("time") && peek().is("in")) {
      read.relation = take();
      if (peek().kind != Token::Kind::kName) refuse_token("a unit such as days");
      read.right = {Term::Kind::kName, take()};
      end();
      return read;
    }
    if (std::ranges::count(kKeywords, keyword.text) > 0) {
      read.subjects = subjects(keyword);
    } else {
      check_equation(keyword);
    }
    if (!keyword.is("input")) {
      const bool takes_law = keyword.is("state") || keyword.is("next") || keyword.is("observe");
      if (!peek().is("=") && !(takes_law && peek().is("~")))
        refuse_token(takes_law ? "'~' and a law, or '=' and a formula" : "'='");
      read.relation = take();
      read.right = formula();
    }
    if (keyword.is("param") && accept("in")) read.subjects[0].range = range();
    if (keyword.is("param") && accept("~")) read.prior = formula();
    if (read.prior && peek().is("in")) refuse_at(peek().place, "the range goes before the prior");
    end();
    return read;
  }

  Term lone_formula() {
    Term read = formula();
    end();
    if (!tokens_.empty()) refuse_token("nothing more");
    return read;
  }

 private:
  const Token& peek() const { return tokens_.front(); }

  const Token& take() {
    const Token& token = peek();
    tokens_ = tokens_.subspan(1);
    return token;
  }

  void end() {
    if (peek().kind != Token::Kind::kEnd) refuse_token("the end of the line");
    take();
  }

  bool accept(std::string_view word) {
    const bool found = peek().is(word);
    if (found) take();
    return found;
  }

  [[noreturn]] void refuse_token(std::string_view expected) const {
    refuse_at(peek().place, "expected ", expected, ", but found ", in_words(peek()));
  }

  void check_equation(const Token& first) const {
    if (infix_precedence(first)) {
      refuse_at(first.place, "a statement cannot start with ", shown(first.text),
                ": a line goes on only while a bracket is open");
    }
    if (first.kind == Token::Kind::kName && first.text.starts_with('d')) {
      if (peek().is("/")) refuse_at(peek().place, "write ", first.text, " = (...) * dt");
      if (peek().kind != Token::Kind::kName) return;
    }
    if (first.kind == Token::Kind::kName && (peek().is("=") || peek().is("~"))) {
      refuse_at(first.place, "say what ", shown(first.text), " is: start the line with ",
                peek().is("=") ? "param, let, state or next" : "state, next or observe");
    }
    refuse_name_at(first.place, "statement", first.text, {kKeywords.begin(), kKeywords.end()});
  }

  /// A range holds for all the names before it that have none.
  std::vector<Subject> subjects(const Token& keyword) {
    const bool several = !is_one_of(keyword.text, {"param", "let", "after", "report"});
    constexpr std::size_t kMostNames = 1000;
    std::vector<Subject> list;
    do {
      if (peek().kind != Token::Kind::kName) refuse_token("a name");
      if (list.size() == kMostNames) refuse_at(peek().place, "more than ", kMostNames, " names");
      list.push_back({take()});
      if (!keyword.is("state") || !accept("in")) continue;
      const WrittenRange written = range();
      for (Subject& subject : list) subject.range = subject.range.value_or(written);
    } while (several && accept(","));
    return list;
  }

  WrittenRange range() {
    if (peek().is("circle")) return {take()};
    if (!peek().is("(") && !peek().is("[")) refuse_token("a range such as (0, inf) or [0, 1]");
    WrittenRange written{take()};
    written.ends.push_back(formula());
    if (!accept(",")) refuse_token("',' and the range's upper end");
    written.ends.push_back(formula());
    if (!peek().is(")") && !peek().is("]")) refuse_token("')' or ']'");
    written.closing = take();
    return written;
  }

  Term formula(Precedence loosest = Precedence::kOr) {
    if (++nesting_ > kMostDepth) refuse_depth(peek().place);
    Term left = operand();
    bool compared = false;
    for (auto level = infix_precedence(peek()); level && *level >= loosest;
         level = infix_precedence(peek())) {
      const Token& sign = take();
      if (*level == Precedence::kComparison && std::exchange(compared, true))
        refuse_at(sign.place, "comparisons cannot be chained: join them with `and`");
      const Place start = left.start;
      std::vector<Term> parts(2);
      parts[0] = std::move(left);
      parts[1] = formula(*level == Precedence::kPower ? *level : tighter(*level));
      left = joined(Term::Kind::kOperation, sign, std::move(parts), start);
    }
    --nesting_;
    return left;
  }

  Term operand() {
    if (peek().is("-") || peek().is("+") || peek().is("not")) {
      const Token& sign = take();
      std::vector<Term> parts;
      parts.push_back(formula(sign.is("not") ? Precedence::kNot : Precedence::kSign));
      return joined(Term::Kind::kOperation, sign, std::move(parts), sign.place);
    }
    Term term = atom();
    const bool follows = peek().kind == Token::Kind::kNumber || peek().is("(") ||
                         (peek().kind == Token::Kind::kName && !infix_precedence(peek()) &&
                          !peek().is("in") && std::ranges::count(kKeywords, peek().text) == 0);
    if (follows) refuse_at(peek().place, "a '*' or a ',' is missing before ", in_words(peek()));
    return term;
  }

  Term atom() {
    const bool is_value = peek().kind == Token::Kind::kNumber ||
                          (peek().kind == Token::Kind::kName && !infix_precedence(peek()));
    if (!is_value && !peek().is("(") && !peek().is("[")) refuse_token("a number, a name or '('");
    const Token& first = take();
    if (first.kind == Token::Kind::kNumber) return {Term::Kind::kNumber, first, {}, first.place};
    if (first.is("[")) return joined(Term::Kind::kList, first, items(first), first.place);
    if (first.is("(")) {
      Term inner = formula();
      close(first);
      inner.start = first.place;
      return inner;
    }
    if (!peek().is("(")) return {Term::Kind::kName, first, {}, first.place};
    return joined(Term::Kind::kCall, first, items(take()), first.place);
  }

  std::vector<Term> items(const Token& opening) {
    std::vector<Term> list;
    while (!peek().is(")") && !peek().is("]")) {
      list.push_back(formula());
      if (peek().is("="))
        refuse_at(peek().place, "arguments go by position, not by name; to compare, write ==");
      if (!accept(",")) break;
    }
    close(opening);
    return list;
  }

  void close(const Token& opening) {
    const std::string_view closing = opening.is("(") ? ")" : "]";
    if (accept(closing)) return;
    refuse_token(words("'", closing, "' to close the bracket at line ", opening.place.line,
                       ", column ", opening.place.column));
  }

  std::span<const Token>& tokens_;
  int nesting_ = 0;
};

}  // namespace

Precedence precedence(const Term& term) {
  if (term.kind != Term::Kind::kOperation) return Precedence::kAtom;
  if (term.parts.size() == 2) return infix_precedence(term.token).value_or(Precedence::kAtom);
  return term.token.is("not") ? Precedence::kNot : Precedence::kSign;
}

Statement parse_statement(std::span<const Token>& tokens) { return Parser(tokens).statement(); }

Term parse_formula(std::span<const Token> tokens) {
  if (tokens.empty()) refuse("it is empty");
  return Parser(tokens).lone_formula();
}

}  // namespace momenta::detail::file
