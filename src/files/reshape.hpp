// From the layouts that fields use to a plain table: a row for each time, and a column for each
// role.
#pragma once

#include "src/files/kept_table.hpp"
#include "src/files/number.hpp"

namespace momenta::detail {

bool reshapes(const ReadOptions& options);

/// With the columns that its layout implies. Refuses what cannot be combined.
ReadOptions with_layout(ReadOptions options);

/// Those by which to read the plain table.
ReadOptions after_reshaping(ReadOptions options);

/// The result refers to `plain`.
KeptTable reshape(const DataTable& source, const DecimalMark& mark, const ReadOptions& plain,
                  std::vector<std::string>& warnings);

}  // namespace momenta::detail
