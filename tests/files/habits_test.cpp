// Files as people keep them.
#include <algorithm>
#include <cmath>

#include "src/files/read_data.hpp"
#include "tests/files/support.hpp"

namespace momenta::detail {
namespace {

using Numbers = std::vector<double>;

DataFile kept(const std::string& text, const ReadOptions& options = {}) {
  return parse_data(text, "f.csv", options);
}

std::string warnings_of(const std::string& text) {
  std::string all;
  for (const std::string& warning : kept(text).warnings) all += warning;
  return all;
}

#define EXPECT_WARNS(text, part) \
  EXPECT_PRED_FORMAT2(::testing::IsSubstring, part, warnings_of(text))

TEST(Habits, DatesInAnySpelling) {
  const auto hours_to = [](const std::string& date, const std::string& order = "") {
    return kept("t;y\n2023-01-01;1\n" + date + ";2\n", {.time_unit = "hours", .date_order = order})
        .data.times[1];
  };
  for (const char* date : {"31/01/2023", "1/31/2023", "31.01.2023", "31-1-2023",
                           "31\u00a0Jan\u00a02023", "31 Jan 2023", "31-JAN-23", "January 31, 2023",
                           "Tue, 31st January 2023", "2023.01.31", "Jan. 31, 2023 12:00 AM"})
    EXPECT_EQ(hours_to(date), 30 * 24) << date;
  for (const char* date : {"Apr 2023", "2023 Q2", "Q2 2023", "2023-Q2", "2023Q2", "04/2023"})
    EXPECT_EQ(hours_to(date), 90 * 24) << date;
  EXPECT_EQ(hours_to("1 Jan 2023 12:30 pm"), 12.5);
  EXPECT_EQ(hours_to("1/1/2023 3 PM"), 15);
  EXPECT_EQ(hours_to("02/01/23", "dmy"), 24);
  EXPECT_EQ(hours_to("02/01/2023", "mdy"), 31 * 24);
  EXPECT_TRUE(refuses([&] { hours_to("02/01/2023"); }, "no date settles it: give --date-order"));
  EXPECT_TRUE(refuses([&] { hours_to("31/01/23"); }, "has no year of four digits"));
  EXPECT_TRUE(
      refuses([&] { hours_to("31/01/2023", "mdy"); }, "has its day first, unlike --date-order"));
  for (const char* date : {"30 Feb 2023", "Oct 21", "2023 Q5", "1 Jan 2023 13:00 PM"})
    EXPECT_TRUE(refuses([&] { hours_to(date); }, "is not a valid date")) << date;
}

TEST(Habits, OneDateSettlesTheOrderForAll) {
  EXPECT_EQ(kept("t,y\n1/1/2023,1\n1/2/2023,1\n1/13/2023,1\n2/1/2023,1\n").data.times,
            (Numbers{0, 1, 12, 31}));
  EXPECT_EQ(kept("t,y\n1/1/2023,1\n2/1/2023,1\n13/1/2023,1\n1/2/2023,1\n").data.times,
            (Numbers{0, 1, 12, 31}));
  EXPECT_TRUE(
      refuses([] { kept("t,y\n13/1/2023,1\n1/14/2023,1\n"); }, "unlike '13/1/2023' on line 2"));
}

TEST(Habits, LayoutsGiveTheCleanFilesRows) {
  const std::vector<std::pair<std::string, ReadOptions>> files{
      {"t,y\n3,7\n2,6\n1,5\n", {}},
      {"t,y\n1,5\n2,6\n3,7\n\nSource: a survey, 2023\n2023 \u00a9 \"us\n", {}},
      {"\"t\" \"y\"\n\"1\" 1 5\n\"2\" 2 6\n\"7\" 3 7\n", {}},
      {"t\ty\na\t1\t5\nb\t2\t6\nc\t3\t7\n", {}},
      {"y\n5\n6\n7\n\n", {.dt = 1}},
      {"t,north\n1,5\n2,6\n3,7\n", {.wide = true}}};
  for (const auto& [text, options] : files) {
    const Data data = kept(text, options).data;
    EXPECT_EQ(data.times, (Numbers{1, 2, 3})) << text;
    EXPECT_EQ(data.observations, (Numbers{5, 6, 7})) << text;
  }
  const DataFile wide = kept("t,a,b\n1,5,8\n2,6,9\n", {.wide = true});
  EXPECT_EQ(wide.names, (std::vector<std::string>{"a", "b"}));
  EXPECT_EQ(wide.data.observations, (Numbers{5, 6, 8, 9}));
  EXPECT_EQ(kept("run,t,y,born\na,2023-01-05,1,2023-01-03\nb,2023-01-02,1,2023-01-01\n",
                 {.columns = {{"t0", "born"}}})
                .data.starts,
            (Numbers{2, 0}));
}

TEST(Habits, MissingValuesKeepTheirPlaces) {
  const Data data =
      kept("y\n5\n\n.\n-999.0\nn.d.\n6\n", {.missing = {"-999", "n.d."}, .dt = 0.5, .t0 = 1}).data;
  EXPECT_EQ(data.times, (Numbers{1.5, 2, 2.5, 3, 3.5, 4}));
  EXPECT_EQ(std::ranges::count_if(data.observations, [](double y) { return std::isnan(y); }), 4);
}

TEST(Habits, DatesMayCountFromAGivenOne) {
  const std::string text = "t,y\n2024-03-01,1\n2024-04-01,2\n";
  EXPECT_EQ(kept(text, {.origin = "2024-02-01"}).data.times, (Numbers{29, 60}));
  EXPECT_EQ(kept(text, {.time_unit = "months", .origin = "Jan 2023"}).data.times,
            (Numbers{14, 15}));
  EXPECT_TRUE(refuses([&] { kept(text, {.origin = "1/2/2024"}); }, "has two readings"));
  EXPECT_TRUE(refuses([&] { kept(text, {.origin = "2024-02-01T00:00Z"}); }, "time zone"));
  EXPECT_TRUE(refuses([] { kept("t,y\n1,1\n", {.origin = "2024-02-01"}); }, "--t0 is a date"));
}

TEST(Habits, TimesUnderAnotherNameAreNotPassedOver) {
  EXPECT_TRUE(refuses([] { kept("Date,tp,y\n2024-03-01,0,1\n"); }, "The nearest is 'Date'"));
  for (const char* text : {"week,y\n1,1\n", "seen,y\n2024-03-01,1\n"})
    EXPECT_EQ(kept(text, {.dt = 7}).warnings.size(), 1U) << text;
  EXPECT_TRUE(kept("depth,y\n2024,1\n", {.dt = 7}).warnings.empty());
}

TEST(Habits, WhatIsSuspectDrawsAMessage) {
  EXPECT_WARNS("t,y\n1,5\n2,-999\n3,7\n4,-999\n", "give --missing -999");
  EXPECT_WARNS("patient,t,y\nA,1,5\nB,1,6\nA,2,7\nB,2,8\n",
               "the column 'patient' seems to separate runs");
  EXPECT_WARNS("x,cage,t,y\n.1,A,1,5\n.2,B,1,6\n.3,A,2,7\n.4,B,2,8\n", "the column 'cage' seems");
  for (const std::string alike : {"siteé", "Site é.", "Site e\u0301", "\uff33ite É"})
    EXPECT_WARNS("run,t,y\nSite é,1,5\n" + alike + ",1,6\n", "differ only in case, spaces");
  EXPECT_EQ(warnings_of("run,t,y\n1.1,1,5\n11,1,6\n東,1,7\n西,1,8\n"), "");
  EXPECT_WARNS("t,y,mg\n1,,100\n2,5,0\n3,6,\n", "apply it with `after`");
  EXPECT_TRUE(refuses([] { kept("well,t,y\nA,1,5\nA,2,6\nB,1,7\nB,2,8\n"); },
                      "the column 'well' seems to separate runs"));
  EXPECT_TRUE(refuses([] { kept("t,y\n1,<0.05\n"); }, "Censored"));
  EXPECT_TRUE(refuses([] { kept("y\n1\n"); }, "--dt gives the times"));
  EXPECT_TRUE(refuses([] { kept("t,y\n1,1,5\n2,2,5\n"); }, "the row has 3 fields"));
  EXPECT_TRUE(refuses([] { kept("t,y\n1,1\nnotes\n2,2\n"); }, "the row has 1 field"));
  EXPECT_EQ(warnings_of("t,y,x\n1,90,0.5\n1,,0.6\n2,99,0.7\n3,70,0.8\n"), "");
}

}  // namespace
}  // namespace momenta::detail
