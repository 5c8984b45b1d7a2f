// Numbers the runs of a table by their names, in order of first appearance.
#pragma once

#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "src/files/table.hpp"

namespace momenta::detail {

/// Parts are joined by slashes; or by tabs if one holds a slash, which could make two runs one.
DataCell run_name(const TableRows& rows, std::size_t first, std::span<const std::size_t> more,
                  std::string& storage);

/// A hash table with linear probing. Every row may start a run, and std::unordered_map would then
/// allocate a node for each.
class RunNames {
 public:
  /// The run that `cell` names. Refuses a name that is empty or is not text.
  std::size_t index_of(const DataCell& cell);

  std::vector<std::string> take() { return std::move(names_); }

 private:
  static constexpr std::size_t kVacant = -1;

  struct Slot {
    std::size_t hash = 0;
    std::size_t run = kVacant;
  };

  std::size_t index_of(std::string_view text, const DataCell& cell);
  void grow();

  std::vector<std::string> names_;
  std::vector<Slot> slots_ = std::vector<Slot>(16);  ///< A power of two, at most half in use.
};

}  // namespace momenta::detail
