// What a file that can be read may still mean otherwise.
#pragma once

#include <optional>
#include <string>

#include "src/files/header.hpp"
#include "src/files/read_data.hpp"

namespace momenta::detail {

/// The name of an unused column that plainly separates runs, if there is one. `times` and `runs`
/// are of the rows in file order.
std::optional<std::string> find_run_column(const Header& header, std::span<const double> times,
                                           std::span<const std::size_t> runs);

/// Warns of codes for a missing value, of run names that are nearly alike, and of an unused column
/// of events or of times. The file's rows are still in file order.
void warn_of_suspects(const Header& header, DataFile& file);

}  // namespace momenta::detail
