#include "src/model/file/tokens.hpp"

#include <array>
#include <charconv>
#include <utility>

#include "src/text/encoding.hpp"
#include "src/text/strings.hpp"

namespace momenta::detail::file {
namespace {

using Spelling = std::pair<std::string_view, std::string_view>;

/// What other languages write, and what comes with an equation that is copied from a paper.
constexpr auto kOtherSpellings = std::to_array<Spelling>({{"**", "^"},
                                                          {"−", "-"},
                                                          {"–", "-"},
                                                          {"‐", "-"},
                                                          {"‑", "-"},
                                                          {"×", "*"},
                                                          {"·", "*"},
                                                          {"⋅", "*"},
                                                          {"∗", "*"},
                                                          {"÷", "/"},
                                                          {"∼", "~"},
                                                          {"≤", "<="},
                                                          {"≥", ">="},
                                                          {"≠", "!="},
                                                          {"²", "²"},
                                                          {"³", "³"},
                                                          {"∈", "in"},
                                                          {"∞", "inf"}});

constexpr auto kSigns = std::to_array<std::string_view>(
    {"<=", ">=", "==", "!=", "<", ">", "=", "~", "+", "-", "*", "/", "^", ",", "(", ")", "[", "]"});

constexpr auto kSpaces = std::to_array<std::string_view>(
    {" ", "\t", "\f", kNoBreakSpace, "\u2009", "\u200b", "\u202f", "\u3000", "\ufeff"});

constexpr auto kAdvice =
    std::to_array<Spelling>({{"&", ": write `and`"},
                             {"|", ": write `or`, or abs(x)"},
                             {"!", ": write `not`"},
                             {";", ": write one statement a line"},
                             {"%", ": a comment starts with #"},
                             {"\\", ": a line goes on while a bracket is open"},
                             {"{", ": write ( or ["},
                             {"√", ": write sqrt(x)"}});

/// The bytes of the letter that `text` starts with, in any alphabet; 0 if it starts with none.
std::size_t letter_length(std::string_view text) {
  const char c = text[0];
  if (c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z')) return 1;
  // UTF-8 sorts as its code points do.
  const std::string_view letter = text.substr(0, utf8_length(text));
  const auto among = [&](std::string_view first, std::string_view last) {
    return first <= letter && letter <= last;
  };
  const bool found = (among("À", "\u1fff") && letter != "×" && letter != "÷") || letter == "µ" ||
                     among("₀", "₉") || among("\u3040", "\ud7a3");
  return found ? letter.size() : 0;
}

class Lexer {
 public:
  Lexer(std::string_view text, std::string_view path) : rest_(text), place_{path, 1, 1} {}

  std::vector<Token> run() {
    while (!rest_.empty()) step();
    if (!open_.empty())
      refuse_at(open_.back().place, "this bracket ", shown(open_.back().text), " is never closed");
    end_statement();
    return std::move(tokens_);
  }

 private:
  void step() {
    if (is_line_end(rest_[0])) return end_line();
    if (rest_[0] == '#') {
      rest_.remove_prefix(std::min(rest_.find_first_of("\r\n"), rest_.size()));
      return;
    }
    for (const std::string_view space : kSpaces) {
      if (rest_.starts_with(space)) return pass(space.size());
    }
    if (is_digit(rest_[0]) || (rest_[0] == '.' && rest_.size() > 1 && is_digit(rest_[1])))
      return read_number();
    if (letter_length(rest_) > 0) return read_name();
    for (const auto& [written, plain] : kOtherSpellings) {
      if (rest_.starts_with(written)) return add_sign(plain, written.size());
    }
    for (const std::string_view sign : kSigns) {
      if (rest_.starts_with(sign)) return add_sign(sign, sign.size());
    }
    refuse_character();
  }

  void pass(std::size_t bytes) {
    const auto starts_character = [](char c) { return (c & 0xc0) != 0x80; };
    place_.column += std::ranges::count_if(rest_.substr(0, bytes), starts_character);
    rest_.remove_prefix(bytes);
  }

  void add(Token::Kind kind, std::string_view text, std::size_t bytes, double number = 0) {
    tokens_.push_back({kind, text, place_, number});
    pass(bytes);
    after_last_ = place_;
  }

  void end_statement() {
    if (!tokens_.empty() && tokens_.back().kind != Token::Kind::kEnd)
      tokens_.push_back({.place = after_last_});
  }

  void end_line() {
    if (open_.empty()) end_statement();
    rest_.remove_prefix(rest_.starts_with("\r\n") ? 2 : 1);
    place_ = {place_.file, place_.line + 1, 1};
  }

  void read_number() {
    double value = 0;
    const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), value);
    const std::string_view digits(rest_.data(), end);
    if (error != std::errc()) refuse_at(place_, shown(digits), " is beyond the range of a double");
    add(Token::Kind::kNumber, digits, digits.size(), value);
  }

  void read_name() {
    std::size_t size = 0;
    while (size < rest_.size()) {
      const std::size_t more = is_digit(rest_[size]) ? 1 : letter_length(rest_.substr(size));
      if (more == 0) break;
      size += more;
    }
    const std::string_view name = rest_.substr(0, size);
    add(Token::Kind::kName, name == "π" ? "pi" : name, size);
  }

  void add_sign(std::string_view sign, std::size_t bytes) {
    if (sign == "²" || sign == "³") {
      add(Token::Kind::kSign, "^", 0);
      return add(Token::Kind::kNumber, sign == "²" ? "2" : "3", bytes, sign == "²" ? 2 : 3);
    }
    add(letter_length(sign) > 0 ? Token::Kind::kName : Token::Kind::kSign, sign, bytes);
    // A range may open with one kind of bracket and close with the other.
    const Token& token = tokens_.back();
    if (token.is("(") || token.is("[")) {
      if (open_.size() == kMostBrackets)
        refuse_at(token.place, "more than ", kMostBrackets, " brackets are open at once");
      open_.push_back(token);
    } else if (token.is(")") || token.is("]")) {
      if (open_.empty()) refuse_at(token.place, "this bracket ", shown(sign), " closes nothing");
      open_.pop_back();
    }
  }

  [[noreturn]] void refuse_character() const {
    const std::size_t length = utf8_length(rest_);
    if (length == 0)
      refuse_at(place_, "the byte ", shown(rest_.substr(0, 1)), " is not UTF-8: save the file so");
    const std::string_view character = rest_.substr(0, length);
    const auto* advice = std::ranges::find(kAdvice, character, &Spelling::first);
    refuse_at(place_, "unexpected character ", shown(character),
              advice == kAdvice.end() ? "" : advice->second);
  }

  std::string_view rest_;
  Place place_;
  Place after_last_;
  std::vector<Token> tokens_;
  std::vector<Token> open_;
};

}  // namespace

std::vector<Token> tokenise(std::string_view text, std::string_view path) {
  return Lexer(text, path).run();
}

}  // namespace momenta::detail::file
