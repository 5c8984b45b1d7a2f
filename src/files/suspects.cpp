#include "src/files/suspects.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <map>
#include <unordered_map>
#include <variant>

#include "src/files/date.hpp"
#include "src/files/number.hpp"
#include "src/files/text.hpp"
#include "src/text/encoding.hpp"

namespace momenta::detail {
namespace {

// A table shows its habits early.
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

/// Also with plain letters for full-width ones and for the accented ones of Latin-1, however those
/// are encoded, and with no full stop at the end. `name` is valid UTF-8.
std::string folded_name(std::string_view name) {
  constexpr std::string_view kFromU00C0 =
      "aaaaaa.ceeeeiiii.nooooo..uuuuy..aaaaaa.ceeeeiiii.nooooo..uuuuy.y";
  constexpr std::uint32_t kFullWidthShift = 0xff01 - '!';
  std::string plain;
  for (std::size_t length = 0; !name.empty(); name.remove_prefix(length)) {
    length = utf8_length(name);
    const std::uint32_t code = code_point(name.substr(0, length));
    if (code >= 0xc0 && code <= 0xff && kFromU00C0[code - 0xc0] != '.') {
      plain += kFromU00C0[code - 0xc0];
    } else if (code >= '!' + kFullWidthShift && code <= '~' + kFullWidthShift) {
      plain += static_cast<char>(code - kFullWidthShift);
    } else if (code < 0x300 || code > 0x36f) {  // Those are the combining accents.
      plain += name.substr(0, length);
    }
  }
  if (plain.ends_with('.')) plain.pop_back();
  return folded(plain);
}

std::span<const std::size_t> searched(const DataTable& table) {
  return std::span(table.columns.unused)
      .first(std::min(table.columns.unused.size(), kMostColumnsSearched));
}

/// The cells of the unused columns, row by row.
std::vector<std::vector<KeptValue>> unused_cells(const DataTable& table) {
  std::vector<std::vector<KeptValue>> cells;
  for (const auto rows = table.rows(); cells.size() < kMostRowsSearched && rows->next();) {
    std::vector<KeptValue>& row = cells.emplace_back();
    for (const std::size_t column : searched(table)) row.push_back(rows->value(column).kept());
  }
  return cells;
}

bool is_nonzero_number(const KeptValue& field) {
  if (const auto* number = std::get_if<double>(&field)) return *number != 0;
  const auto* text = std::get_if<std::string>(&field);
  return text != nullptr && starts_as_number(*text) &&
         text->find_first_of("123456789") != std::string::npos;
}

bool holds_date(const DataCell& cell) {
  if (cell.text() == nullptr) return cell.date() != nullptr;
  return !parse_number(*cell.text()) && parse_date(*cell.text()).any();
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

void warn_of_code(const DataTable& table, std::size_t column, std::span<const double> all,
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
    file.warnings.push_back(words(table.place(file.lines[row], column).prefix(), value,
                                  " is far from all other values; if it stands for no value, give ",
                                  table.options.spelling.given("missing", words(value))));
  }
}

/// A name's letters, each with the marks that combine with it: accents, the vowels and finals of
/// Hangul, and the voicing of kana.
std::vector<std::string_view> letters_of(std::string_view name) {
  std::vector<std::string_view> letters;
  for (; !name.empty(); name.remove_prefix(utf8_length(name))) {
    const std::string_view own = name.substr(0, utf8_length(name));
    const std::uint32_t code = code_point(own);
    const bool combines = (code >= 0x300 && code <= 0x36f) || (code >= 0x1160 && code <= 0x11ff) ||
                          code == 0x3099 || code == 0x309a;
    if (combines && !letters.empty()) {
      letters.back() = {letters.back().data(), letters.back().size() + own.size()};
    } else {
      letters.push_back(own);
    }
  }
  return letters;
}

/// Without Unicode's tables, any one character beyond ASCII may be a letter with its marks.
void warn_of_two_forms(const DataTable& table, DataFile& file) {
  constexpr std::size_t kMostTried = 200;
  const auto has_marks = [](std::string_view letter) {
    return letter.size() > utf8_length(letter);
  };
  const auto may_compose = [&](std::string_view apart, std::string_view whole) {
    return apart == whole || (has_marks(apart) && !has_marks(whole) && whole.size() > 1);
  };
  std::vector<std::vector<std::string_view>> names;
  for (const std::string& name :
       std::span(file.names).first(std::min(file.names.size(), kMostRowsSearched)))
    names.push_back(letters_of(name));
  for (std::size_t run = 0, tried = 0; run < names.size() && tried < kMostTried; ++run) {
    if (std::ranges::none_of(names[run], has_marks)) continue;
    ++tried;
    for (std::size_t other = 0; other < names.size(); ++other) {
      if (other == run || !std::ranges::equal(names[run], names[other], may_compose)) continue;
      file.warnings.push_back(
          words(table.place().prefix(), "the runs ", shown(file.names[other]), " and ",
                shown(file.names[run]),
                " may differ only in whether Unicode joins marks to their letters, and are kept "
                "apart; if they are one, spell them alike"));
      return;
    }
  }
}

void warn_of_alike_names(const DataTable& table, DataFile& file) {
  std::unordered_map<std::string, std::size_t> seen;
  for (std::size_t run = 0; run < std::min(file.names.size(), kMostRowsSearched); ++run) {
    const auto [other, is_new] = seen.emplace(folded_name(file.names[run]), run);
    if (is_new) continue;
    file.warnings.push_back(words(table.place().prefix(), "the runs ",
                                  shown(file.names[other->second]), " and ", shown(file.names[run]),
                                  " differ only in case, spaces, accents, width or a last full "
                                  "stop, and are kept apart; if they are one, spell them alike"));
    return;
  }
  warn_of_two_forms(table, file);
}

void warn_of_events(const DataTable& table, DataFile& file) {
  const std::size_t width = table.columns.observations.size();
  const std::vector<double>& observations = file.data.observations;
  const auto is_nan = [](double y) { return std::isnan(y); };
  if (width == 0 || searched(table).empty() || std::ranges::none_of(observations, is_nan)) return;
  const auto cells = unused_cells(table);
  for (std::size_t k = 0; k < searched(table).size(); ++k) {
    std::array<std::size_t, 2> rows{};  // With an observation, and with none.
    std::array<std::size_t, 2> events{};
    for (std::size_t row = 0; row < cells.size(); ++row) {
      const int kind =
          std::ranges::all_of(std::span(observations).subspan(row * width, width), is_nan) ? 1 : 0;
      ++rows[kind];
      events[kind] += is_nonzero_number(cells[row][k]) ? 1 : 0;
    }
    const std::size_t column = searched(table)[k];
    const bool is_named =
        is_one_of(folded(table.names[column], true), {"dose", "amt", "amount", "evid", "event"});
    if (events[1] == 0 ||
        (is_named ? events[0] == rows[0] : 10 * events[0] > rows[0] || rows[0] == 0))
      continue;
    file.warnings.push_back(
        table.place(table.header.line, column).prefix() +
        "this column is ignored, but has values on rows with no observation, as doses or events "
        "do; to use it, make it an input of the model, and apply it with `after`");
  }
}

void warn_of_unused_times(const DataTable& table, DataFile& file) {
  const auto rows = table.rows();
  if (table.columns.time || !rows->next()) return;
  const Spelling& spelling = table.options.spelling;
  for (const std::size_t column : searched(table)) {
    if (!names_times(table.names[column]) && !holds_date(rows->value(column))) continue;
    file.warnings.push_back(words(table.place(table.header.line, column).prefix(),
                                  "this column is ignored, and ", spelling.name("dt"),
                                  " spaces the rows evenly; to use its times, give ",
                                  spelling.entry("column", "t", "NAME")));
    return;
  }
}

}  // namespace

std::optional<std::string> find_run_column(const DataTable& table, std::span<const double> times,
                                           std::span<const std::size_t> runs) {
  const std::size_t rows = std::min(times.size(), kMostRowsSearched);
  // The number of groups, if times run one way within each, and otherwise 0.
  const auto orderly_groups = [&](const auto& label) -> std::size_t {
    std::map<std::pair<std::size_t, KeptValue>, double> last;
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
  if (searched(table).empty() || !table.options.layout.empty()) return std::nullopt;
  const auto is_named = [&](std::size_t column) {
    return !table.columns.run && names_subjects(table.names[column]);
  };
  const std::size_t plain = orderly_groups([](std::size_t /*row*/) { return KeptValue(); });
  if (plain > 0 && std::ranges::none_of(searched(table), is_named)) return std::nullopt;
  const auto cells = unused_cells(table);
  for (const bool by_name : {true, false}) {
    for (std::size_t k = 0; k < searched(table).size(); ++k) {
      if (by_name ? !is_named(searched(table)[k]) : plain > 0) continue;
      if (is_one_of(table.names[searched(table)[k]], {"EVID", "MDV", "AMT", "ADDL", "II", "CMT"}))
        continue;
      std::size_t groups = orderly_groups([&](std::size_t row) { return cells[row][k]; });
      if (by_name && groups == 0) {  // A dose may share its time with a measurement.
        const auto differs = [&](const auto& row) { return row[k] != cells[0][k]; };
        groups = std::ranges::any_of(cells, differs) ? 2 : 0;
      }
      if (groups > 1 && 2 * groups <= rows) return table.names[searched(table)[k]];
    }
  }
  return std::nullopt;
}

void warn_of_suspects(const DataTable& table, DataFile& file) {
  const Columns& columns = table.columns;
  for (std::size_t k = 0; k < std::min(columns.observations.size(), kMostColumnsSearched); ++k)
    warn_of_code(table, columns.observations[k], file.data.observations, k,
                 columns.observations.size(), file);
  warn_of_alike_names(table, file);
  if (const std::string advice = nonmem_advice(table.name_views(), table.options);
      !advice.empty()) {
    file.warnings.push_back(table.header.prefix() + "every row is read as it stands. " + advice);
  } else if (table.options.layout.empty()) {
    warn_of_events(table, file);
  }
  warn_of_unused_times(table, file);
}

}  // namespace momenta::detail
