#include "src/text/message.hpp"

#include <algorithm>
#include <cctype>

namespace momenta::detail {
namespace {

/// In lower case, and without a flag's dashes.
std::string plain(std::string_view name) {
  std::string text(name.substr(std::min(name.find_first_not_of('-'), name.size())));
  for (char& c : text) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return text;
}

/// The fewest insertions, deletions, replacements and swaps of neighbours.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector rows(3, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i) {
    std::rotate(rows.begin(), rows.end() - 1, rows.end());  // The latest first.
    for (std::size_t j = 0; j <= b.size(); ++j) {
      std::size_t& edits = rows[0][j] = i + j;
      if (i == 0 || j == 0) continue;
      edits = std::min(
          {rows[1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1), rows[1][j] + 1, rows[0][j - 1] + 1});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        edits = std::min(edits, rows[2][j - 2] + 1);
    }
  }
  return rows[0].back();
}

}  // namespace

std::string_view near_name(std::string_view name, const std::vector<std::string_view>& known) {
  constexpr std::size_t kLettersAnEdit = 3;  // A shorter name may have one, if a letter is left.
  const std::string given = plain(name);
  std::string_view nearest;
  std::size_t fewest = std::string::npos;
  for (const std::string_view candidate : known) {
    const std::string own = plain(candidate);
    const auto [shorter, longer] = std::minmax({given.size(), own.size()});
    const std::size_t edits = edit_distance(given, own);
    const bool is_slip =
        edits < longer && edits <= std::max<std::size_t>(1, longer / kLettersAnEdit);
    const bool is_cut = shorter >= kLettersAnEdit && edits == longer - shorter &&
                        given.substr(0, shorter) == own.substr(0, shorter);
    if (edits >= fewest || !(is_slip || is_cut)) continue;
    fewest = edits;
    nearest = candidate;
  }
  return nearest;
}

std::string unknown_name(std::string_view kind, std::string_view name,
                         const std::vector<std::string_view>& known) {
  if (known.empty()) return words("unknown ", kind, " '", name, "': there are none");
  const std::string_view near = near_name(name, known);
  std::string list;
  for (const auto candidate : known) list.append(list.empty() ? "" : ", ").append(candidate);
  return words("unknown ", kind, " '", name,
               "': ", near.empty() ? "the" : words("did you mean '", near, "'? The"),
               " choices are ", list);
}

}  // namespace momenta::detail
