// How a message names an option, so that its reader can type it as it stands.
#pragma once

#include <algorithm>
#include <string>
#include <string_view>

#include "src/text/message.hpp"

namespace momenta::detail {

/// Each function takes an option's own name, which is its flag without the dashes. A value in
/// capitals, such as NAME, stands for one of the reader's choice.
class Spelling {
 public:
  static constexpr Spelling flags() { return Spelling(false); }
  static constexpr Spelling keywords() { return Spelling(true); }

  /// To speak of it: --max-pieces, or max_pieces.
  std::string name(std::string_view option) const {
    std::string text(option);
    if (keywords_) std::ranges::replace(text, '-', '_');
    return keywords_ ? text : "--" + text;
  }

  /// To ask for a value of it: --max-pieces, or max_pieces=.
  std::string given(std::string_view option) const { return name(option) + (keywords_ ? "=" : ""); }

  /// --decimal comma, or decimal="comma".
  std::string given(std::string_view option, std::string_view value) const {
    return name(option) + (keywords_ ? "=" : " ") + literal(value);
  }

  /// --decimal point or comma, or decimal="point" or "comma".
  std::string either(std::string_view option, std::string_view one, std::string_view other) const {
    return given(option, one) + " or " + literal(other);
  }

  /// --column run=NAME, or column={"run": NAME}.
  std::string entry(std::string_view option, std::string_view key, std::string_view value) const {
    return keywords_ ? words(name(option), "={\"", key, "\": ", literal(value), "}")
                     : words(name(option), " ", key, "=", value);
  }

  /// A switch: --pooled, or pooled=True.
  std::string on(std::string_view option) const {
    return name(option) + (keywords_ ? "=True" : "");
  }

  /// A command with two options, as spelled above: filter A B, or filter(..., A, B).
  std::string call(std::string_view command, std::string_view one, std::string_view other) const {
    return keywords_ ? words(command, "(..., ", one, ", ", other, ")")
                     : words(command, " ", one, " ", other);
  }

 private:
  constexpr explicit Spelling(bool keywords) : keywords_(keywords) {}

  std::string literal(std::string_view value) const {
    const bool is_word = !value.empty() && value[0] >= 'a' && value[0] <= 'z';
    return keywords_ && is_word ? words('"', value, '"') : std::string(value);
  }

  bool keywords_;
};

}  // namespace momenta::detail
