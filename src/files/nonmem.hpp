// Dosing records in NONMEM's layout, as docs/files.md describes them.
#pragma once

#include "src/files/kept_table.hpp"
#include "src/files/number.hpp"

namespace momenta::detail {

/// Fills `table` with the rows that count, and with one for each repeated dose.
void read_dosing_records(const DataTable& source, const NumberReader& numbers, TableRows& rows,
                         KeptTable& table);

}  // namespace momenta::detail
