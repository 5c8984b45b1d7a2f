// What a table that can be read may still mean otherwise.
#pragma once

#include <optional>
#include <string>

#include "src/files/read_data.hpp"
#include "src/files/table.hpp"

namespace momenta::detail {

/// The name of an unused column that plainly separates runs, if there is one. `times` and `runs`
/// are of the rows in the table's order.
std::optional<std::string> find_run_column(const DataTable& table, std::span<const double> times,
                                           std::span<const std::size_t> runs);

/// Warns of codes for a missing value, of run names that are nearly alike, and of an unused column
/// of events or of times. The rows are still in the table's order.
void warn_of_suspects(const DataTable& table, DataFile& file);

}  // namespace momenta::detail
