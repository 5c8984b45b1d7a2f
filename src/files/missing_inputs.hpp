// Inputs that a table leaves out.
#pragma once

#include "src/files/read_data.hpp"

namespace momenta::detail {

/// Replaces each NaN as its input's rule says, or refuses it. The rows are in order within runs.
void fill_inputs(const DataTable& table, DataFile& file);

}  // namespace momenta::detail
