// Text on its way into and out of other formats.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace momenta::detail {

/// Room for any double in its shortest form, which takes up to 24 characters.
inline constexpr std::size_t kLongestNumber = 32;

/// `name` as a CSV field that a spreadsheet keeps as text. An apostrophe guards whatever it would
/// run as a formula or rewrite as a number or a date; plain whole numbers need none.
std::string csv_text(std::string_view name);

/// The name in an unquoted field: `field` without the apostrophe, if csv_text put one there.
std::string_view without_text_guard(std::string_view field);

/// `text` for an element or a quoted attribute of XML or HTML. What XML cannot hold becomes U+FFFD.
std::string xml_text(std::string_view text);

/// The value of `text` if the whole of it is a finite decimal number, like -1.5e3, in any locale.
std::optional<double> parse_number(std::string_view text);

/// The shortest digits that read back as `value`.
std::string number_text(double value);

}  // namespace momenta::detail
