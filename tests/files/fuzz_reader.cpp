// A libFuzzer target: any bytes are either refused in valid UTF-8 or read into consistent data,
// and that data, written out plainly, reads back the same. The first two bytes choose the options.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <sstream>

#include "momenta/error.hpp"
#include "src/files/read_data.hpp"
#include "src/files/text.hpp"
#include "src/text/encoding.hpp"

namespace momenta::detail {
namespace {

void require(bool condition, const char* property) {
  if (condition) return;
  std::fprintf(stderr, "violated: %s\n", property);
  std::abort();
}

ReadOptions options_from(unsigned bits) {
  const auto bit = [&](int i) { return (bits >> i & 1U) != 0; };
  ReadOptions options;
  options.observations = bit(0) ? 2 : 1;
  options.inputs = bit(1) ? 1 : 0;
  options.needs_observations = !bit(2);
  if (bit(3)) options.columns = {{"run", "id"}};
  if (bit(4)) options.time_unit = "months";
  if (bit(5)) options.encoding = "windows-1252";
  if (bit(6)) options.delimiter = "space";
  if (bit(7)) options.decimal = "comma";
  if (bit(8)) options.dt = 0.5;
  if (bit(9)) options.date_order = "dmy";
  if (bit(10)) options.missing = {"-99"};
  options.wide = bit(11) && options.observations == 1 && options.needs_observations;
  if (options.wide) return options;
  if (bit(12)) options.columns = {{"t", "a,b"}, {"run", "c,d"}};
  if (bit(12) && bit(4)) options.time_unit = "rows";
  if (bit(13)) options.input_rules.assign(options.inputs, {.takes_last = true});
  options.across = bit(14) && options.observations == 1;
  if (options.across) return options;
  if (bit(15)) options.layout = "nonmem";
  if (bit(15) && bit(1)) options.input_names = {"AMT"};
  if (bit(13) && options.observations == 1)
    options.computed = {{"y", {"DV"}, [](std::span<const double> x) { return 1 / x[0]; }}};
  return options;
}

void check_shape(const DataFile& file, const ReadOptions& options) {
  const Data& data = file.data;
  const std::size_t rows = data.times.size();
  const auto finite = [](double value) { return std::isfinite(value); };
  const auto infinite = [](double value) { return std::isinf(value); };
  require(rows > 0 && data.offsets.back() == rows && file.lines.size() == rows, "rows");
  require(data.observations.size() == rows * options.observations, "observations");
  require(data.inputs.size() == rows * options.inputs, "inputs");
  require(std::ranges::all_of(data.times, finite) && std::ranges::all_of(data.inputs, finite) &&
              std::ranges::none_of(data.observations, infinite),
          "finite values");
  require(file.names.size() == data.runs() && std::ranges::all_of(file.names, is_utf8), "names");
  require(std::ranges::all_of(file.warnings, is_utf8), "warnings");
  for (std::size_t run = 0; run < data.runs(); ++run) {
    require(std::is_sorted(data.times.begin() + data.offsets[run],
                           data.times.begin() + data.offsets[run + 1]),
            "times in order");
  }
  require(file.input_order.size() == rows, "a place for each row");
  const auto line_of = [&](std::size_t row) { return file.lines.at(row); };
  bool was_turned = false;
  for (std::size_t run = 0; run < data.runs(); ++run)
    was_turned = was_turned || line_of(data.offsets[run]) > line_of(data.offsets[run + 1] - 1);
  require(options.wide || !options.layout.empty() || was_turned ||
              std::ranges::is_sorted(file.input_order, {}, line_of),
          "input_order follows the file");
}

void check_round_trip(const DataFile& file) {
  const Data& data = file.data;
  std::ostringstream text;
  text.precision(17);
  text << "run,t\n";
  for (std::size_t run = 0; run < data.runs(); ++run) {
    require(is_utf8(xml_text(file.names[run])), "XML in UTF-8");
    for (std::size_t row = data.offsets[run]; row < data.offsets[run + 1]; ++row) {
      text << csv_text(file.names[run]) << ',' << data.times[row] << '\n';
    }
  }
  const DataFile again = parse_data(text.str(), "again.csv", {.needs_observations = false});
  require(again.names == file.names && again.data.offsets == data.offsets &&
              again.data.times == data.times,
          "round trip");
}

void check(std::string_view bytes, const ReadOptions& options) {
  DataFile file;
  try {
    file = parse_data(bytes, "fuzz.csv", options);
  } catch (const InvalidArgument& error) {
    const std::string_view message = error.what();
    require(message.starts_with("fuzz.csv") && is_utf8(message), "a refusal names the file");
    return;
  }
  check_shape(file, options);
  check_round_trip(file);
}

}  // namespace
}  // namespace momenta::detail

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size < 2) return 0;
  momenta::detail::check({reinterpret_cast<const char*>(data) + 2, size - 2},
                         momenta::detail::options_from(data[0] | data[1] << 8U));
  return 0;
}
