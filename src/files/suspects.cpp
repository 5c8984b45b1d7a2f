#include "src/files/suspects.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <unordered_map>

#include "src/files/date.hpp"
#include "src/files/number.hpp"
#include "src/files/rows.hpp"
#include "src/files/text.hpp"

namespace momenta::detail {
namespace {

// A file shows its habits early.
constexpr std::size_t kMostRowsSearched = 20'000;
constexpr std::size_t kMostColumnsSearched = 64;

/// In lower case, with no spaces, and with no _ or . either if `bare`.
std::string folded(std::string_view text, bool bare = false) {
  std::string result;
  for (const char c : trim(text)) {
    if (c != ' ' && c != '\t' && !(bare && (c == '_' || c == '.')))
      result += c >= 'A' && c <= 'Z' ? char(c - 'A' + 'a') : c;
  }
  return result;
}

std::span<const std::size_t> searched(const Header& header) {
  return std::span(header.columns.unused)
      .first(std::min(header.columns.unused.size(), kMostColumnsSearched));
}

/// The cells of the unused columns, row by row.
std::vector<std::vector<std::string>> unused_cells(const Header& header) {
  std::vector<std::vector<std::string>> cells;
  for (Rows rows(header); cells.size() < kMostRowsSearched && rows.next();) {
    std::vector<std::string>& row = cells.emplace_back();
    for (const std::size_t column : searched(header)) row.emplace_back(rows.value(column).text);
  }
  return cells;
}

bool names_subjects(std::string_view name) {
  std::string bare = folded(name, true);
  if (bare.size() > 2 && bare.ends_with("id")) bare.resize(bare.size() - 2);
  return is_one_of(bare, {"id", "subject", "subj", "usubj", "patient", "participant", "individual",
                          "animal", "series"});
}

/// Whether its digits are all nines, or it is one of the limits that loggers write.
bool looks_like_code(double value) {
  const std::string digits = words(std::abs(value));
  const bool is_nines =
      digits.find_first_not_of("9.") == std::string::npos && std::ranges::count(digits, '9') >= 2;
  const double size = std::abs(value);
  return is_nines || size == 888 || size == 8888 || size == 32767 || size == 32768 ||
         size == 65535 || size >= 1e20;
}

void warn_of_code(const Header& header, std::size_t column, std::span<const double> all,
                  std::size_t first, std::size_t stride, DataFile& file) {
  constexpr double kHuge = std::numeric_limits<double>::infinity();
  const auto extremes_without = [&](double left_out) {
    std::pair range{kHuge, -kHuge};
    for (std::size_t at = first; at < all.size(); at += stride) {
      if (all[at] != left_out)
        range = {std::fmin(range.first, all[at]), std::fmax(range.second, all[at])};
    }
    return range;
  };
  const auto [lowest, highest] = extremes_without(kHuge);
  for (const double value : {lowest, highest}) {
    if (!std::isfinite(value) || !looks_like_code(value)) continue;
    const auto [low, high] = extremes_without(value);
    const bool has_wrong_sign = value < 0 && low >= 0;
    if (!(low < high) ||
        !(has_wrong_sign || std::max(low - value, value - high) > 2 * (high - low)))
      continue;
    std::size_t row = 0;
    while (all[first + row * stride] != value) ++row;
    file.warnings.push_back(
        words(header.place(file.lines[row], column).prefix(), value,
              " is far from all other values; if it stands for no value, give --missing ", value));
  }
}

void warn_of_alike_names(const Header& header, DataFile& file) {
  std::unordered_map<std::string, std::size_t> seen;
  for (std::size_t run = 0; run < std::min(file.names.size(), kMostRowsSearched); ++run) {
    const auto [other, is_new] = seen.emplace(folded(file.names[run]), run);
    if (is_new) continue;
    file.warnings.push_back(words(Place{header.file}.prefix(), "the runs ",
                                  shown(file.names[other->second]), " and ", shown(file.names[run]),
                                  " differ only in case or in spaces, and are kept apart; if they "
                                  "are one, spell them alike"));
    return;
  }
}

void warn_of_events(const Header& header, DataFile& file) {
  const std::size_t width = header.columns.observations.size();
  const std::vector<double>& observations = file.data.observations;
  const auto is_nan = [](double y) { return std::isnan(y); };
  if (width == 0 || searched(header).empty() || std::ranges::none_of(observations, is_nan)) return;
  const auto cells = unused_cells(header);
  for (std::size_t k = 0; k < searched(header).size(); ++k) {
    std::array<std::size_t, 2> rows{};  // With an observation, and with none.
    std::array<std::size_t, 2> events{};
    for (std::size_t row = 0; row < cells.size(); ++row) {
      const int kind =
          std::ranges::all_of(std::span(observations).subspan(row * width, width), is_nan) ? 1 : 0;
      ++rows[kind];
      const std::string& text = cells[row][k];
      events[kind] +=
          starts_as_number(text) && text.find_first_of("123456789") != std::string::npos ? 1 : 0;
    }
    const std::size_t column = searched(header)[k];
    const bool is_named =
        is_one_of(folded(header.names[column], true), {"dose", "amt", "amount", "evid", "event"});
    if (events[1] == 0 ||
        (is_named ? events[0] == rows[0] : 10 * events[0] > rows[0] || rows[0] == 0))
      continue;
    file.warnings.push_back(
        header.place(header.line, column).prefix() +
        "this column is ignored, but has values on rows with no observation, as doses or events "
        "do; to use it, make it an input of the model, and apply it with `after`");
  }
}

void warn_of_unused_times(const Header& header, DataFile& file) {
  Rows rows(header);
  if (header.columns.time || !rows.next()) return;
  for (const std::size_t column : searched(header)) {
    const std::string_view first = rows.value(column).text;
    if (!names_times(header.names[column]) && (parse_number(first) || !parse_date(first).any()))
      continue;
    file.warnings.push_back(header.place(header.line, column).prefix() +
                            "this column is ignored, and --dt spaces the rows evenly; to use its "
                            "times, give --column t=NAME");
    return;
  }
}

}  // namespace

std::optional<std::string> find_run_column(const Header& header, std::span<const double> times,
                                           std::span<const std::size_t> runs) {
  const std::size_t rows = std::min(times.size(), kMostRowsSearched);
  // The number of groups, if times run one way within each, and otherwise 0.
  const auto orderly_groups = [&](const auto& label) -> std::size_t {
    std::map<std::pair<std::size_t, std::string_view>, double> last;
    bool rises = false;
    bool falls = false;
    for (std::size_t row = 0; row < rows; ++row) {
      const auto [entry, is_new] = last.emplace(std::pair{runs[row], label(row)}, times[row]);
      rises = rises || (!is_new && times[row] >= entry->second);
      falls = falls || (!is_new && times[row] <= entry->second);
      entry->second = times[row];
    }
    return rises && falls ? 0 : last.size();
  };
  if (searched(header).empty()) return std::nullopt;
  const auto is_named = [&](std::size_t column) {
    return !header.columns.run && names_subjects(header.names[column]);
  };
  const std::size_t plain = orderly_groups([](std::size_t /*row*/) { return std::string_view(); });
  if (plain > 0 && std::ranges::none_of(searched(header), is_named)) return std::nullopt;
  const auto cells = unused_cells(header);
  for (const bool by_name : {true, false}) {
    for (std::size_t k = 0; k < searched(header).size(); ++k) {
      if (by_name ? !is_named(searched(header)[k]) : plain > 0) continue;
      std::size_t groups =
          orderly_groups([&](std::size_t row) { return std::string_view(cells[row][k]); });
      if (by_name && groups == 0) {  // A dose may share its time with a measurement.
        const auto differs = [&](const auto& row) { return row[k] != cells[0][k]; };
        groups = std::ranges::any_of(cells, differs) ? 2 : 0;
      }
      if (groups > 1 && 2 * groups <= rows) return header.names[searched(header)[k]];
    }
  }
  return std::nullopt;
}

void warn_of_suspects(const Header& header, DataFile& file) {
  const Columns& columns = header.columns;
  for (std::size_t k = 0; k < std::min(columns.observations.size(), kMostColumnsSearched); ++k)
    warn_of_code(header, columns.observations[k], file.data.observations, k,
                 columns.observations.size(), file);
  warn_of_alike_names(header, file);
  warn_of_events(header, file);
  warn_of_unused_times(header, file);
}

}  // namespace momenta::detail
