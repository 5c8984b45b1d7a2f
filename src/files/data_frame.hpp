// A table whose columns are in memory, each of one type.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "src/files/table.hpp"

namespace momenta::detail {

struct TypedColumn {
  using Numbers = std::span<const double>;  ///< NaN is no value,
  using Dates = std::vector<std::optional<Date>>;
  using Texts = std::vector<std::string>;  ///< and so is an empty text.

  std::string name;
  std::variant<Numbers, Dates, Texts> cells;
};

class DataFrame final : public DataTable {
 public:
  /// It refers to `typed` and `read_options`. Refuses columns of different lengths.
  DataFrame(std::span<const TypedColumn> typed, const ReadOptions& read_options,
            std::vector<std::string>& warnings);

  std::unique_ptr<TableRows> rows() const override;
  std::size_t expected_rows() const override { return length_; }

 private:
  class Cursor;

  std::span<const TypedColumn> typed_;
  std::size_t length_ = 0;
};

}  // namespace momenta::detail
