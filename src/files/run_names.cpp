#include "src/files/run_names.hpp"

#include <algorithm>
#include <functional>

#include "src/files/text.hpp"
#include "src/text/encoding.hpp"

namespace momenta::detail {
namespace {

void check_name(std::string_view text, const DataCell& cell) {
  if (trim(text).empty()) refuse_at(cell.place(), "the run has no name; every row needs one");
  if (!is_utf8(text)) {
    refuse_at(cell.place(), "the name ", shown(text),
              " is not UTF-8: ", cell.table.options.encoding_advice());
  }
  for (std::string_view rest = text; !rest.empty(); rest.remove_prefix(utf8_length(rest))) {
    if (rest[0] != '\t' && !is_line_end(rest[0]) &&
        steers_terminal(code_point(rest.substr(0, utf8_length(rest)))))
      refuse_at(cell.place(), "the name ", shown(text), " holds a control character");
  }
}

}  // namespace

std::size_t RunNames::index_of(const DataCell& cell) {
  return cell.text() != nullptr ? index_of(*cell.text(), cell) : index_of(cell.spelled(), cell);
}

std::size_t RunNames::index_of(std::string_view text, const DataCell& cell) {
  const std::string_view name = without_text_guard(text);
  const std::size_t hash = std::hash<std::string_view>{}(name);
  const std::size_t mask = slots_.size() - 1;
  std::size_t i = hash & mask;
  for (; slots_[i].run != kVacant; i = (i + 1) & mask) {
    if (slots_[i].hash == hash && names_[slots_[i].run] == name) return slots_[i].run;
  }
  check_name(text, cell);
  slots_[i] = {hash, names_.size()};
  names_.emplace_back(name);
  if (2 * names_.size() > slots_.size()) grow();
  return names_.size() - 1;
}

void RunNames::grow() {
  const auto old_slots = std::exchange(slots_, std::vector<Slot>(2 * slots_.size()));
  const std::size_t mask = slots_.size() - 1;
  for (const Slot& slot : old_slots) {
    if (slot.run == kVacant) continue;
    std::size_t i = slot.hash & mask;
    while (slots_[i].run != kVacant) i = (i + 1) & mask;
    slots_[i] = slot;
  }
}

DataCell run_name(const TableRows& rows, std::size_t first, std::span<const std::size_t> more,
                  std::string& storage) {
  if (more.empty()) return rows.name(first);
  if (rows.joined(first, more, '/', storage).spelled().empty() ||
      std::ranges::count(storage, '/') == std::ssize(more))
    return {std::string_view(storage), rows.name(first).table, rows.line(), first};
  return rows.joined(first, more, '\t', storage);
}

}  // namespace momenta::detail
