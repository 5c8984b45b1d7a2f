#include "src/files/text.hpp"

#include <gtest/gtest.h>

#include "src/files/read_data.hpp"

namespace momenta::detail {
namespace {

TEST(CsvText, LeavesOrdinaryNamesAndWholeNumbers) {
  for (const char* name : {"0", "42", "-7", "site 3", "Zürich", "e5", "1a", "'tis", "a=b", "May"}) {
    EXPECT_EQ(csv_text(name), name);
  }
}

TEST(CsvText, GuardsWhatASpreadsheetWouldRunOrRewrite) {
  for (const std::string name : {"=1+1", "+a", "-a", "@SUM(A1)", " =1", "＝1", "007", "1.50", "1e5",
                                 "3/4", "SEPT2", "TRUE", "#N/A", "1234567890123456", "'=1"}) {
    EXPECT_EQ(csv_text(name), "'" + name);
  }
}

TEST(CsvText, Quotes) {
  EXPECT_EQ(csv_text("a,\"b\""), "\"a,\"\"b\"\"\"");
  EXPECT_EQ(csv_text("a;=1"), "\"a;=1\"");
  EXPECT_EQ(csv_text("\t=1"), "\"'\t=1\"");
}

TEST(CsvText, ReadsBackAsTheSameName) {
  const std::vector<std::string> names{"=1", "'=1", "''=1", "'",    "'a",   "a",  " a ", "7",
                                       "'7", "007", "#1",   "a\"b", "a\nb", "a,", "NA",  "\r=1"};
  std::string text = "run,t,y\n";
  for (const auto& name : names) text += csv_text(name) + ",0,1\n";
  const DataFile file = parse_data(text, "f.csv", {});
  EXPECT_EQ(file.names, names);
  EXPECT_EQ(file.warnings.size(), 1) << "some differ only in spaces";
}

TEST(XmlText, EscapesMarkupAndReplacesWhatXmlForbids) {
  EXPECT_EQ(xml_text("<a b=\"c\">&'é\n"), "&lt;a b=&quot;c&quot;&gt;&amp;&#39;é&#10;");
  EXPECT_EQ(xml_text("\x01\xff\xef\xbf\xbf!"), "\ufffd\ufffd\ufffd!");
}

TEST(ParseNumber, IsStrict) {
  EXPECT_EQ(parse_number("-1.5e3"), -1500);
  EXPECT_EQ(parse_number("+.5"), 0.5);
  EXPECT_EQ(parse_number("5e-324"), 5e-324);
  for (const char* text :
       {"", " 1", "1 ", "1,5", "1x", "0x10", "+-1", "1e", "nan", "inf", "1e999"}) {
    EXPECT_EQ(parse_number(text), std::nullopt) << text;
  }
}

}  // namespace
}  // namespace momenta::detail
