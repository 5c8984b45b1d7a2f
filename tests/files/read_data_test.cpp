#include "src/files/read_data.hpp"

#include <cmath>
#include <cstdio>
#include <fstream>

#include "src/files/scanner.hpp"
#include "tests/files/support.hpp"

namespace momenta::detail {
namespace {

using Values = std::vector<double>;
using Indices = std::vector<std::size_t>;
using Names = std::vector<std::string>;

DataFile parse(std::string_view text, const ReadOptions& options = {}) {
  return parse_data(text, "f.csv", options);
}

Values observed(std::string_view text, const ReadOptions& options = {}) {
  return parse(text, options).data.observations;
}

Values times_of(const Names& dates, const std::string& unit = "") {
  std::string text = "t,y\n";
  for (const auto& date : dates) text += date + ",0\n";
  return parse(text, {.time_unit = unit}).data.times;
}

testing::AssertionResult refused(std::string_view text, std::string_view message,
                                 const ReadOptions& options = {}) {
  return refuses([&] { parse(text, options); }, message);
}

testing::AssertionResult warned(std::string_view text, std::string_view message,
                                const ReadOptions& options = {}) {
  const Names warnings = parse(text, options).warnings;
  return testing::AssertionResult(warnings.size() == 1 &&
                                  warnings[0].find(message) != std::string::npos)
         << testing::PrintToString(warnings);
}

/// Latin-1 `text` in units of `width` bytes.
std::string widened(std::string_view text, std::size_t width, bool big_endian) {
  std::string bytes(text.size() * width, '\0');
  for (std::size_t i = 0; i < text.size(); ++i) {
    bytes[i * width + (big_endian ? width - 1 : 0)] = text[i];
  }
  return bytes;
}

TEST(Layout, EveryWayOfSavingGivesTheSameData) {
  for (const char* text : {
           "t,y\n0.5,1\n2,-1234.5\n",
           "\xef\xbb\xbft,y\r\n0.5,1\r\n2,-1234.5",
           "t,y\r0.5,1\r2,-1234.5\r\x1a",
           "sep=;\nt;y\n0,5;1\n2;-1.234,5\n;\n;\n",
           "t;y\n0.5;1\n2;-1'234.5\n",
           "t\ty\n0,5\t1\n2\t\u22121\u00a0234,5\n",
           "t|y\n.5|+1\n2.|-1.2345E+3\n",
           "t,y\n\"0,5\",1\n2,\"-1234,5\"\n",
           " T , \"Y\" \n\n 0.5 ,\" 1 \"\n  \n2, \"-1,234.5\"\n",
           "Plot of y on t\n\"by; me, 2024\n\nt,y\n0.5,1\n2,-1234.5\n",
           "# holds x, t, y\nt,y\n0.5,1\n2,-1234.5\n",
           "# t y\n5.0e-01 1.0e+00\n  2.0e+00   -1.2345e+03 \n",
           "\"\",\"t\",\"y\"\n\"1\",0.5,1\n\"2\",2,-1234.5\n",
           "y1,\"a\nnote\",t\nTRUE,\"x,\"\"\ny\",0.5\n-1234.5,5\" caf\xe9,2\n",
           "t,y\n0.5,1,\n2,-1234.5,\n",
           "t,y,\n0.5,1\n2,-1234.5\n",
           "T,t,y\n20,0.5,1\n10,2,-1234.5\n",
       }) {
    SCOPED_TRACE(text);
    const DataFile file = parse(text);
    EXPECT_EQ(file.data.times, (Values{0.5, 2}));
    EXPECT_EQ(file.data.observations, (Values{1, -1234.5}));
    EXPECT_EQ(file.names, Names{"0"});
    EXPECT_EQ(file.warnings, Names{});
  }
}

TEST(Layout, GroupsInterleavedRuns) {
  const DataFile file =
      parse("run,t,x1,y,u\nb,1,9,10,5\na,0,9,20,6\n\nb,1,9,30,7\na,3,9,40,8\n", {.inputs = 1});
  EXPECT_EQ(file.names, (Names{"b", "a"}));
  EXPECT_EQ(file.data.offsets, (Indices{0, 2, 4}));
  EXPECT_EQ(file.data.times, (Values{1, 1, 0, 3}));
  EXPECT_EQ(file.data.observations, (Values{10, 30, 20, 40}));
  EXPECT_EQ(file.data.inputs, (Values{5, 7, 6, 8}));
  EXPECT_EQ(file.input_order, (Indices{0, 2, 1, 3}));
  EXPECT_EQ(file.lines, (Indices{2, 5, 3, 6}));
}

TEST(Layout, TellsManyRunsApart) {
  std::string text = "run,t,y\n";
  for (int i = 0; i < 2000; ++i)
    text += std::to_string(i % 1000) + ",0," + std::to_string(i) + "\n";
  const DataFile file = parse(text);
  ASSERT_EQ(file.names.size(), 1000U);
  for (int run = 0; run < 1000; ++run) EXPECT_EQ(file.data.observations[2 * run + 1], run + 1000);
}

TEST(Layout, CountsLinesInsideQuotes) {
  EXPECT_EQ(parse("t,y,note\r\n0,1,\"a\r\nb\"\r\n1,2,\r\n").lines, (Indices{2, 4}));
}

TEST(Layout, NoRowVanishesAsAComment) {
  EXPECT_EQ(observed("t,y\n0,1\n#1,2\n# a, \"b\n2,3\n"), (Values{1, 3}));
  EXPECT_TRUE(warned("t,y\n0,1\n#1,2\n", "line 3: skipped as a comment"));
  EXPECT_EQ(parse("run,t,y\n#1,0,1\n#2,0,2\n").names, (Names{"#1", "#2"}));
  EXPECT_TRUE(warned("run,t,y\n#1,0,1\n", "line 2: starts with #"));
  EXPECT_TRUE(std::isnan(observed("y,t\n#N/A,0\n").at(0)));
  EXPECT_TRUE(refused("t,y\n0,1\n#REF!,2\n", "line 3, column 1 ('t'): '#REF!' is a spreadsheet"));
}

TEST(Layout, RefusesMalformedTables) {
  EXPECT_TRUE(refused("", "f.csv: the file is empty"));
  EXPECT_TRUE(refused("t,y\n\n", "line 1: no rows"));
  EXPECT_TRUE(refused("0,1\n1,2\n", "line 1: the file has no header"));
  EXPECT_TRUE(refused("0,1\nt,y\n1,2\n", "line 1: this looks like a row of data"));
  EXPECT_TRUE(refused("t,y\n0,1\nt,y\n", "line 3, column 1 ('t'): the header is repeated"));
  EXPECT_TRUE(refused("t,y\n0,1\n1\n", "line 3, column 2 ('y'): the row has 1 field"));
  EXPECT_TRUE(refused("t,y\n0,1,5\n", "line 2, column 3: the row has 3 fields"));
  EXPECT_TRUE(refused("t,y,note\n0,1,\n1,1,234,\n", "4 fields but the rows above have 3"));
  EXPECT_TRUE(refused("t,y\n0,\"1\n1,2\n", "line 2, column 2 ('y'): a quote is opened"));
  EXPECT_TRUE(refused("t,y\n0,\"1\"2\n", "text follows a closing quote"));
  EXPECT_TRUE(refused("run,t,y\na,0,1\n,1,2\n", "line 3, column 1 ('run'): the run has no name"));
  EXPECT_TRUE(refused("PK\x03\x04", "workbook"));
  EXPECT_TRUE(refused("run,t,y\na,1,2\nTotal,1,2\n", "'Total' looks like a summary"));
}

TEST(Layout, HasLimits) {
  const std::string longest = "0,1," + std::string(kMaxLineBytes - 4, 'x');
  EXPECT_EQ(observed("t,y,note\n" + longest + "\r\n1,2,\n"), (Values{1, 2}));
  EXPECT_TRUE(refused("t,y,note\n" + longest + "x\n", "longer than the limit of 1048576 bytes"));
  EXPECT_TRUE(refused("t,y,note\n0,1,\"" + longest + "\"\n", "1048576 bytes"));
  EXPECT_TRUE(refused("t,y\n0,1\n#\"" + longest + "\n", "1048576 bytes"));
  const std::string commas(kMaxColumns - 2, ',');
  EXPECT_EQ(observed("t,y" + commas + "\n0,1" + commas), Values{1});
  EXPECT_TRUE(refused("t,y," + commas + "\n", "line 1: the limit is 16384 columns"));
}

TEST(Columns, FollowTheirRoles) {
  const DataFile file = parse("Year,y2,site,y1\n1871,2,Nile,1\n",
                              {.observations = 2,
                               .inputs = 1,
                               .columns = {{"t", "year"}, {"run", "site"}, {"u1", "year"}}});
  EXPECT_EQ(file.names, Names{"Nile"});
  EXPECT_EQ(file.data.observations, (Values{1, 2}));
  EXPECT_EQ(file.data.inputs, Values{1871});
  EXPECT_TRUE(warned("t,y1,y2\n0,1,2\n", "column 3 ('y2'): ignored"));
}

TEST(Columns, ObservationsMayBeUnwanted) {
  const Data data = parse("t,u1\n0,5\n", {.inputs = 1, .needs_observations = false}).data;
  EXPECT_EQ(data.inputs, Values{5});
  EXPECT_TRUE(std::isnan(data.observations.at(0)));
}

TEST(Columns, RefusalsNameTheNearest) {
  EXPECT_TRUE(
      refused("Nile\nt;site;volume\n0;a;1\n",
              "line 2: no column 'volum' among 't', 'site', 'volume'. The nearest is 'volume'",
              {.columns = {{"y", "volum"}}}));
  EXPECT_TRUE(refused("t,y\n0,1\n", "no column 'id'", {.columns = {{"run", "id"}}}));
  EXPECT_TRUE(refused("t,y\n0,1\n", "did you mean 'run'", {.columns = {{"rnu", "id"}}}));
  EXPECT_TRUE(refused("t,y\n0,1\n", "both t and y", {.columns = {{"y", "t"}}}));
  EXPECT_TRUE(refused("t,y,y\n0,1,2\n", "column 3 ('y'): this duplicates column 2"));
  EXPECT_TRUE(refused("t,y,y1\n0,1,2\n", "duplicates"));
  EXPECT_TRUE(refused("t,Y,y1\n0,1,2\n", "duplicates"));
}

TEST(Encodings, AreDecodedToUtf8) {
  const std::string latin = "run,t,y\nZ\xfcrich,0,1\n";
  for (const std::string& bytes :
       {"\xff\xfe" + widened(latin, 2, false), "\xfe\xff" + widened(latin, 2, true),
        widened(latin, 2, false), widened(latin, 2, true),
        std::string("\xff\xfe\0\0", 4) + widened(latin, 4, false)}) {
    EXPECT_EQ(parse(bytes).names, Names{"Zürich"});
  }
  EXPECT_EQ(parse(latin, {.encoding = "windows-1252"}).names, Names{"Zürich"});
  EXPECT_TRUE(refused(latin, "'Z\\xfcrich' is not UTF-8: name the file's code page"));
  EXPECT_TRUE(refused(latin, "line 2: the text is not valid ascii", {.encoding = "ascii"}));
  EXPECT_TRUE(refused(latin, "'klingon' is unknown", {.encoding = "klingon"}));
}

TEST(Numbers, AreMissingComponentByComponent) {
  const Values y = observed("t,y1,y2\n0,,1\n1,2,NA\n2,nan,\"\"\n", {.observations = 2});
  EXPECT_EQ(testing::PrintToString(y), "{ nan, 1, 2, nan, nan, nan }");
}

TEST(Numbers, AreExact) {
  EXPECT_EQ(observed("t;y\n0;0,30000000000000004\n0;1,7976931348623157e308\n"),
            (Values{0.1 + 0.2, 1.7976931348623157e308}));
}

TEST(Numbers, ThousandsAreNeverGuessedSilently) {
  EXPECT_EQ(observed("t,y\n0,1.234\n"), Values{1.234});
  EXPECT_EQ(observed("t;y\n0;1.234\n1;0.5\n"), (Values{1.234, 0.5}));
  EXPECT_EQ(observed("t;y\n0;1,234\n"), Values{1.234});
  EXPECT_TRUE(warned("t;y\n0;1,234\n", "give --decimal point"));
  EXPECT_TRUE(warned("t\ty\n0\t1.234\n", "give --decimal comma"));
  for (const char* text : {"t;y\n0;1.234\n", "t;y\n0,5;1.234\n", "t,y\n0,\"1,234\"\n"}) {
    EXPECT_TRUE(refused(text, "is ambiguous"));
  }
  EXPECT_EQ(observed("t;y\n0;1.234\n", {.decimal = "comma"}), Values{1234});
  EXPECT_EQ(observed("t;y\n0;1.234\n", {.decimal = "point"}), Values{1.234});
  EXPECT_TRUE(
      refused("t;y\n0;0,5\n1;0.5\n", "'0.5' does not fit the decimal comma of '0,5' on line 2"));
}

TEST(Numbers, RefusalsNameTheCause) {
  for (const std::string text :
       {"abc", "1 2", "5%", "(5)", "5-", "1.2.3", "--1", "0x10", "1e999"}) {
    EXPECT_TRUE(refused("t,y\n0," + text, "column 2 ('y'): the observation '" + text + "' is not"));
  }
  EXPECT_TRUE(refused("t,y\n0,-Inf\n", "the observation '-Inf' is infinite"));
  EXPECT_TRUE(refused("t,y\ninf,1\n", "the time 'inf' is infinite"));
  EXPECT_TRUE(refused("t,y\n,1\n", "f.csv, line 2, column 1 ('t'): the time is missing"));
  EXPECT_TRUE(refused("t,y,u\n0,1,NA\n", "the input is missing", {.inputs = 1}));
  EXPECT_TRUE(refused("run,t,y\na,2,1\nb,0,1\na,1.5,1\n",
                      "line 4, column 2 ('t'): the time 1.5 is before the 2 on line 2"));
}

TEST(Dates, CountFromTheEarliest) {
  const DataFile file = parse("run,t,y\na,2024-03-01,1\nb,2024/2/28,2\nb,2024-02-29 12:00,3\n");
  EXPECT_TRUE(file.dates);
  EXPECT_EQ(file.data.times, (Values{2, 0, 1.5}));
  EXPECT_EQ(times_of({"2024-03-31T01:00+01:00", "2024-03-31 03:00:00 +0200", "2024-03-31T02:30Z",
                      "2024-03-31T00:00-03"},
                     "hours"),
            (Values{0, 1, 2.5, 3}));
  EXPECT_EQ(times_of({"1969-12-31T23:59:59.9", "1970-01-01T00:00:00.2"}, "second"),
            (Values{0, 0.3}));
}

TEST(Dates, MonthlyDataAreWholeMonthsApart) {
  EXPECT_EQ(times_of({"2023-12", "2024-02", "2024-03"}, "months"), (Values{0, 2, 3}));
  EXPECT_EQ(times_of({"2024-01-31", "2024-02-29", "2024-04-30"}, "months"), (Values{0, 1, 3}));
  EXPECT_EQ(times_of({"1871-01-01", "1970-01-01"}, "years"), (Values{0, 99}));
  EXPECT_DOUBLE_EQ(times_of({"2024-01-01", "2024-01-02"}, "years").at(1), 1 / 365.25);
}

TEST(Dates, AreNeverGuessed) {
  for (const std::string date : {"2023-02-29", "2024-01-01T25:00", "12:30"}) {
    EXPECT_TRUE(refused("t,y\n" + date + ",1\n", "valid date")) << date;
  }
  EXPECT_TRUE(refused("t,y\n0,1\n2024-01-01,1\n", "the times above are numbers"));
  EXPECT_TRUE(refused("t,y\n2024-01-01,1\n5,1\n", "'5' is not a valid date"));
  EXPECT_TRUE(refused("t,y\n2024-01-01,1\n2024-01-02T00:00Z,1\n", "has a time zone"));
  EXPECT_TRUE(refused("t,y\n2024-01-02,1\n2024-01-01,1\n", "before that on line 2"));
  EXPECT_TRUE(refused("t,y\n2024-01-01,1\n", "did you mean 'hours'", {.time_unit = "huors"}));
  EXPECT_TRUE(warned("t,y\n20240131,1\n20240201,1\n", "plain numbers"));
  EXPECT_TRUE(warned("t,y\n45322,1\n", "plain numbers"));
  EXPECT_TRUE(warned("t,y\n0,1\n", "no effect", {.time_unit = "hours"}));
}

using Reading = InDirectory;

TEST_F(Reading, AFileOrStandardInput) {
  std::ofstream(path("a.csv")) << "t,y\n0,7\n";
  EXPECT_EQ(read_data(path("a.csv"), {}).data.observations, Values{7});
  ASSERT_NE(std::freopen(path("a.csv").c_str(), "r", stdin), nullptr);
  EXPECT_EQ(read_data("-", {}).data.observations, Values{7});
}

TEST_F(Reading, RefusesWhatIsNoTable) {
  EXPECT_TRUE(refuses([&] { read_data(path("none"), {}); }, "none: No such file"));
  EXPECT_TRUE(refuses([&] { read_data(path(""), {}); }, "Is a directory"));
  EXPECT_TRUE(refuses([] { read_data("/dev/zero", {}); }, "line 1: the line is longer"));
}

}  // namespace
}  // namespace momenta::detail
