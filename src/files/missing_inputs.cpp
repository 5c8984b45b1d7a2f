#include "src/files/missing_inputs.hpp"

#include <cmath>

namespace momenta::detail {
namespace {

[[noreturn]] void refuse_gap(const DataTable& table, std::size_t line, int input, bool takes_last) {
  const ReadOptions& options = table.options;
  const Place place = table.place(line, table.columns.inputs[input]);
  if (takes_last)
    refuse_at(place, "the input is missing, and its run has no earlier value to take");
  const std::string role = options.input_role(input);
  const std::string layout = nonmem_advice(table.name_views(), options);
  refuse_at(place, "the input is missing; say what that means with ",
            options.spelling.entry("fill", role, "VALUE"), " or ",
            options.spelling.entry("fill", role, "last"), layout.empty() ? "" : ". ", layout);
}

}  // namespace

void fill_inputs(const DataTable& table, DataFile& file) {
  const ReadOptions& options = table.options;
  Data& data = file.data;
  for (int k = 0; k < options.inputs; ++k) {
    const InputRule rule = options.input_rules.empty() ? InputRule{} : options.input_rules[k];
    const auto at = [&](std::size_t row) -> double& {
      return data.inputs[row * options.inputs + k];
    };
    const auto is_read = [&](std::size_t row) {
      return !rule.readers || std::ranges::any_of(*rule.readers, [&](int reader) {
        return !std::isnan(data.observations[row * options.observations + reader]);
      });
    };
    // Where nothing reads it any value would do, but a real one keeps the formulas finite.
    double spare = 1;
    for (std::size_t row = data.times.size(); row > 0; --row)
      spare = std::isnan(at(row - 1)) ? spare : at(row - 1);
    for (std::size_t run = 0; run < data.runs(); ++run) {
      bool has_last = false;
      for (std::size_t row = data.offsets[run]; row < data.offsets[run + 1]; ++row) {
        if (!std::isnan(at(row))) {
          spare = at(row);
          has_last = true;
        } else if (rule.value || (rule.takes_last && has_last) || !is_read(row)) {
          at(row) = rule.value.value_or(spare);
        } else {
          refuse_gap(table, file.lines[row], k, rule.takes_last);
        }
      }
    }
  }
}

}  // namespace momenta::detail
