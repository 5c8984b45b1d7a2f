#include "src/files/data_frame.hpp"

#include <cmath>

namespace momenta::detail {
namespace {

CellValue field_of(double number) { return std::isnan(number) ? CellValue() : number; }
CellValue field_of(const std::optional<Date>& date) { return date ? *date : CellValue(); }
CellValue field_of(const std::string& text) { return text; }

}  // namespace

class DataFrame::Cursor final : public TableRows {
 public:
  explicit Cursor(const DataFrame& frame) : TableRows(frame), frame_(frame) {}

  /// As in a file, a row with no value at all is skipped, unless its place is its time.
  bool next() override {
    const bool skips_empty = frame_.columns.time || frame_.columns.run;
    while (line_ < frame_.length_) {
      ++line_;
      if (!skips_empty || !is_empty()) return true;
    }
    return false;
  }

 private:
  CellValue field(std::size_t column) const override {
    return std::visit([&](const auto& cells) { return field_of(cells[line_ - 1]); },
                      frame_.typed_[column].cells);
  }

  bool is_empty() const {
    for (std::size_t column = 0; column < frame_.typed_.size(); ++column) {
      if (value(column).field != CellValue()) return false;
    }
    return true;
  }

  const DataFrame& frame_;
};

DataFrame::DataFrame(std::span<const TypedColumn> typed, const ReadOptions& read_options,
                     std::vector<std::string>& warnings)
    : DataTable({.file = "data", .in_data_frame = true}, {}, {}, read_options), typed_(typed) {
  for (const TypedColumn& column : typed) {
    const std::size_t length = std::visit([](const auto& all) { return all.size(); }, column.cells);
    if (!names.empty() && length != length_)
      refuse_at(header, "the column ", shown(column.name), " has ", counted(length, "row"),
                ", and those before it have ", length_);
    length_ = length;
    names.push_back(column.name);
  }
  columns = Roles(options).assign(name_views(), header, warnings);
}

std::unique_ptr<TableRows> DataFrame::rows() const { return std::make_unique<Cursor>(*this); }

}  // namespace momenta::detail
