// Columns in memory.
#include "src/files/data_frame.hpp"

#include <limits>

#include "src/files/read_data.hpp"
#include "tests/files/support.hpp"

namespace momenta::detail {
namespace {

Date january(unsigned day) {
  return {std::chrono::sys_days(std::chrono::year(2024) / std::chrono::January / day)};
}

TEST(DataFrame, TakesNumbersDatesAndTexts) {
  const std::vector<double> seen{0.1 + 0.2, -999, std::numeric_limits<double>::quiet_NaN(), 4};
  const std::vector<double> sites{7, 1.5, 7, 1.5};
  const std::vector<TypedColumn> columns{
      {"site", sites},
      {"t", TypedColumn::Dates{january(2), january(1), january(16), january(8)}},
      {"Y", seen},
      {"u", TypedColumn::Texts{"TRUE", " 2 ", "3", "4e0"}}};
  const DataFile file =
      read_columns(columns, {.inputs = 1, .columns = {{"run", "site"}}, .missing = {"-999"}});
  EXPECT_EQ(file.names, (std::vector<std::string>{"7", "1.5"}));
  EXPECT_EQ(file.data.times, (std::vector<double>{1, 15, 0, 7}));
  EXPECT_EQ(file.data.inputs, (std::vector<double>{1, 3, 2, 4}));
  EXPECT_EQ(testing::PrintToString(file.data.observations), "{ 0.3, nan, nan, 4 }");
  EXPECT_EQ(file.data.observations[0], 0.1 + 0.2);
  EXPECT_EQ(file.place(1).prefix(), "data, row 2: ");
}

TEST(DataFrame, RefusesColumnsOfDifferentLengths) {
  const std::vector<TypedColumn> columns{{"t", TypedColumn::Texts{"1", "2"}},
                                         {"y", TypedColumn::Texts{"1"}}};
  EXPECT_TRUE(
      refuses([&] { read_columns(columns, {}); }, "'y' has 1 row, and those before it have 2"));
}

}  // namespace
}  // namespace momenta::detail
