#include "src/text/message.hpp"

#include <algorithm>
#include <cctype>
#include <numeric>

namespace momenta::detail {
namespace {

/// Levenshtein's distance, blind to case.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  const auto lower = [](char c) { return std::tolower(static_cast<unsigned char>(c)); };
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 0; j < b.size(); ++j) {
      const std::size_t replaced = diagonal + (lower(letter) == lower(b[j]) ? 0 : 1);
      diagonal = row[j + 1];
      row[j + 1] = std::min({replaced, row[j] + 1, row[j + 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::string_view nearest_name(std::string_view name, const std::vector<std::string_view>& known) {
  return *std::ranges::min_element(
      known, {}, [&](std::string_view candidate) { return edit_distance(name, candidate); });
}

std::string unknown_name(std::string_view kind, std::string_view name,
                         const std::vector<std::string_view>& known) {
  if (known.empty()) return words("unknown ", kind, " '", name, "': there are none");
  const auto nearest = nearest_name(name, known);
  std::string list;
  for (const auto candidate : known) list.append(list.empty() ? "" : ", ").append(candidate);
  return words("unknown ", kind, " '", name, "': did you mean '", nearest, "'? The choices are ",
               list);
}

}  // namespace momenta::detail
