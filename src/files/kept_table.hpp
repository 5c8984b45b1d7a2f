// A table whose cells are held in memory, so that its rows and columns can be changed.
#pragma once

#include <cmath>

#include "src/files/table.hpp"

namespace momenta::detail {

class KeptTable final : public DataTable {
 public:
  struct Row {
    std::size_t line;
    std::vector<KeptValue> cells;
  };

  /// With the names and roles of `source`, and no rows. It refers to `read_options`.
  KeptTable(const DataTable& source, const ReadOptions& read_options)
      : DataTable(source.header, source.names, source.columns, read_options) {}

  /// Appends the present row of a pass over the source.
  Row& keep(const TableRows& row, std::size_t width) {
    Row& own = kept.emplace_back(Row{row.line(), {}});
    for (std::size_t column = 0; column < width; ++column)
      own.cells.push_back(row.name(column).kept());
    return own;
  }

  DataCell value(const Row& row, std::size_t column) const {
    DataCell cell{field_of(row, column), *this, row.line, column};
    if (auto* text = std::get_if<std::string_view>(&cell.field)) *text = trim(*text);
    return cell;
  }

  /// A number as a cell holds it.
  static KeptValue cell_of(double number) { return std::isnan(number) ? KeptValue() : number; }

  std::unique_ptr<TableRows> rows() const override { return std::make_unique<Pass>(*this); }
  std::size_t expected_rows() const override { return kept.size(); }

  std::vector<Row> kept;

 private:
  static CellValue field_of(const Row& row, std::size_t column) {
    return std::visit([](const auto& own) { return CellValue(own); }, row.cells[column]);
  }

  class Pass final : public TableRows {
   public:
    explicit Pass(const KeptTable& table) : TableRows(table), all_(table.kept) {}

    bool next() override {
      if (done_ == all_.size()) return false;
      line_ = all_[done_++].line;
      return true;
    }

   private:
    CellValue field(std::size_t column) const override { return field_of(all_[done_ - 1], column); }

    const std::vector<Row>& all_;
    std::size_t done_ = 0;
  };
};

}  // namespace momenta::detail
