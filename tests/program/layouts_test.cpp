// Each layout must give what the same rows give as a plain table, which is written out here.
#include "tests/program/program.hpp"

namespace momenta::testing {
namespace {

class Layouts : public Program {
 protected:
  void SetUp() override {
    Program::SetUp();
    write("m.model", kWalk);
  }

  Outcome filtered(const std::string& table, const std::string& flags = "") const {
    write("d.csv", table);
    return shell("momenta filter d.csv --model m.model " + flags);
  }

  void expect_as(const std::string& table, const std::string& flags,
                 const std::string& plain) const {
    const Outcome found = filtered(table, flags);
    EXPECT_EQ(found.err, "") << table;
    EXPECT_EQ(found.out, filtered(plain).out) << table;
  }

  std::string dates(const std::string& table, const std::string& flags) const {
    return filtered(table, flags + " --dates | sed 's/.*,//' | tr '\\n' ' '").out;
  }

  static constexpr auto kWalk = "state x ~ Normal(0, 4)\ndx = dW\nobserve y ~ Normal(x, 1)\n";
};

TEST_F(Layouts, DosingRecords) {
  write("m.model", std::string("input AMT, WT\n") + kWalk + "after x = x + AMT / WT\n");
  const std::string records =
      "C,ID,TIME,AMT,DV,MDV,ADDL,II,WT\n.,7,0,5,0,.,9,2,1\nC,7,1,.,oops,0,.,.,1\n.,7,2,.,3,0,.,.,"
      "1\n.,7,5,.,99,1,.,.,2\n.,8,1,.,4,0,.,.,2\n";
  expect_as(records, "--layout nonmem",
            "run,t,y,AMT,WT\n7,0,,5,1\n7,2,3,0,1\n7,2,,5,2\n7,4,,5,2\n7,5,,0,2\n8,1,4,0,2\n");
  EXPECT_SAYS(filtered(records).err, "--layout nonmem");
  EXPECT_SAYS(filtered("ID,t,y,DV,EVID,AMT,WT\n1,0,1,1,1,0,1\n").err, "--layout nonmem");
  for (const auto& [column, event] :
       {std::pair{"RATE", "an infusion"}, {"SS", "steady state"}, {"EVID", "a reset"}})
    EXPECT_SAYS(
        filtered(std::string("ID,TIME,AMT,DV,WT,") + column + "\n1,0,5,.,1,4\n", "--layout nonmem")
            .err,
        event);
  EXPECT_SAYS(filtered("ID,TIME,AMT,DV,WT,CMT\n1,0,5,.,1,1\n1,1,5,.,1,2\n", "--layout nonmem").err,
              "second compartment");
  EXPECT_SAYS(filtered("ID,TIME,AMT,DV,WT,ADDL\n1,0,5,.,1,1\n", "--layout nonmem").err,
              "positive interval");
  write("m.model", kWalk);
  EXPECT_SAYS(filtered("ID,TIME,AMT,DV\n1,0,5,.\n", "--layout nonmem").err, "this is a dose");
}

TEST_F(Layouts, AHeaderMayEndInMoreEmptyFieldsThanItsRows) {
  expect_as("t,z,,,\n0,1\n1,3\n", "--compute y=2*z", "t,y\n0,2\n1,6\n");
  expect_as("ID,TIME,DV,,,\n7,0,1\n7,1,3\n", "--layout nonmem", "run,t,y\n7,0,1\n7,1,3\n");
}

TEST_F(Layouts, ARoleInSeveralColumns) {
  expect_as("date,time,y\n2022-05-30,23:00,1\n2022-05-31,01:30,2\n",
            "--column t=date,time --time-unit hours", "t,y\n0,1\n2.5,2\n");
  expect_as("id,visit,t,y\n1,11,0,1\n11,1,0,2\n", "--column run=id,visit",
            "run,t,y\n1/11,0,1\n11/1,0,2\n");
  expect_as("a,b,\"a,b\",y\n7,8,1,2\n", "--column t=a,b", "t,y\n1,2\n");
  EXPECT_EQ(
      json::parse(
          filtered("a,b,t,y\nx/y,z,0,1\nx,y/z,0,1\n", "--column run=a,b --json -").out)["runs"]
          .size(),
      2);
  EXPECT_SAYS(filtered("a,b,t,y\nx,,0,1\n", "--column run=a,b").err, "has no name");
  EXPECT_SAYS(filtered("a,b,y\n1,234,1\n", "--column t=a,b").err, "must make dates");
  EXPECT_SAYS(filtered("a,b,t,y\n1,1,0,1\nSum,1,0,1\n", "--column run=a,b").err, "a summary");
}

TEST_F(Layouts, ComputedColumns) {
  expect_as("min;y;n\n30;3,0;2\n90;;2\n120;1,5;3\n", "--compute t=min/60 --compute y=y/n",
            "t,y\n0.5,1.5\n1.5,\n2,0.5\n");
  expect_as("t,a\n1,4\n2,-1\n", "--compute 'y=where(a > 0, sqrt(a), t)'", "t,y\n1,2\n2,2\n");
  EXPECT_SAYS(filtered("t,a\n1,0\n", "--compute 'y=log(a)'").err,
              "line 2: the formula for y has no finite");
  EXPECT_SAYS(filtered("t,a\n1,0\n", "--compute y=b").err, "--compute reads 'b'");
  EXPECT_SAYS(filtered("t,y\n1,0\n", "--compute z=y").err, "unknown --compute column 'z'");
}

TEST_F(Layouts, MissingInputs) {
  write("m.model",
        "input u, e\nstate x = 0\ndx = u * dt + dW\nobserve y ~ Normal(x, e)\nobserve z ~ "
        "Normal(x, 1)\n");
  const std::string gaps = "t,y,z,u,e\n1,,1,2,\n2,1,1,,3\n";
  expect_as(gaps, "--fill u=last", "t,y,z,u,e\n1,,1,2,9\n2,1,1,2,3\n");
  expect_as(gaps, "--fill u=-1", "t,y,z,u,e\n1,,1,2,9\n2,1,1,-1,3\n");
  EXPECT_SAYS(
      filtered(gaps).err,
      "line 3, column 4 ('u'): the input is missing; say what that means with --fill u=VALUE");
  EXPECT_SAYS(filtered(gaps, "--fill u=0 --predictions").err, "--fill e=");
  EXPECT_SAYS(filtered("t,y,z,u,e\n1,1,1,2,\n").err, "--fill e=");
  EXPECT_SAYS(filtered("run,t,y,z,u,e\na,1,1,1,2,1\nb,1,1,1,,1\n", "--fill u=last").err,
              "no earlier value");
}

TEST_F(Layouts, YearsAcrossThePage) {
  const std::string table = "Source: a survey\n\nLand;Code;1;2;4\nUp;U;1,5;;2\nDown;D;3;4;5\n";
  expect_as(table, "--across", "run,t,y\nUp,1,1.5\nUp,2,\nUp,4,2\nDown,1,3\nDown,2,4\nDown,4,5\n");
  EXPECT_SAYS(filtered(table, "--across --column run=Code").out, "\nD,4,");
  EXPECT_SAYS(filtered(table).err, "--across");
  EXPECT_SAYS(filtered(table + "Total;T;4,5;4;7\n", "--across").err, "a summary");
}

TEST_F(Layouts, CalendarsAreLocal) {
  const std::string plain = "t,y\n0,1\n1,2\n";
  expect_as("t,y\n2021-03-01T00:00+01:00,1\n2021-04-01T00:00+02:00,2\n", "--time-unit months",
            plain);
  const std::string night = "t,y\n2021-03-27T09:00+01:00,1\n2021-03-28T09:00+02:00,2\n";
  expect_as(night, "", plain);
  expect_as(night, "--time-unit hours", "t,y\n0,1\n23,2\n");
  expect_as("t,y\n2021-03-27T01:00+01:00,1\n2021-03-28T02:00+02:00,2\n", "", plain);
  EXPECT_EQ(dates(night, "--forecast 1"),
            "date 2021-03-27T09:00:00+01:00 2021-03-28T09:00:00+02:00 2021-03-29T09:00:00+02:00 ");
  EXPECT_EQ(dates("t,y\n2023-11-30,1\n2023-12-31,1\n", "--time-unit years --forecast 2"),
            "date 2023-11-30 2023-12-31 2024-01-31 2024-02-29 ");
  EXPECT_SAYS(filtered(plain, "--dates").err, "needs times that are dates");
}

TEST_F(Layouts, TradingDaysAndSeconds) {
  const std::string seconds =
      "t,y\n2021-03-27 09:00:00,1\n2021-03-27 09:00:02,2\n2021-03-27 09:00:04,2\n";
  EXPECT_SAYS(filtered(seconds).err, "only 1/43200 apart; --time-unit");
  write("m.model", std::string("time in seconds\n") + kWalk);
  expect_as(seconds, "", "t,y\n0,1\n2,2\n4,2\n");
  write("m.model",
        "state time ~ Normal(0, 1)\nnext time ~ Normal(time, 1)\nobserve y ~ Normal(time, 1)\n");
  const std::string days = "t,y\n2024-01-05,1\n2024-01-08,2\n2024-01-09,3\n2024-01-10,4\n";
  EXPECT_SAYS(filtered(days).err, "--time-unit rows");
  expect_as(days, "--time-unit rows", "t,y\n0,1\n1,2\n2,3\n3,4\n");
  EXPECT_SAYS(dates(days, "--time-unit rows --forecast 3"), "2024-01-11 2024-01-12 2024-01-15 ");
}

TEST_F(Layouts, RunsAcrossThePageKeepTheirPartsApart) {
  const Outcome found = filtered("a,b,2001,2002\nx/y,z,1,2\nx,y/z,3,4\n",
                                 "--across --column run=a,b --t0 2000 --json -");
  EXPECT_EQ(json::parse(found.out)["runs"].size(), 2);
}

TEST_F(Layouts, PlotsShowDates) {
  filtered("t,y\n2024-01-01,1\n2024-02-01,2\n2024-03-01,2\n",
           "--time-unit months --forecast 2 --plot p.svg");
  EXPECT_SAYS(read("p.svg"), ">2024-04-01</text>");
}

TEST_F(Layouts, DataThatCannotBeTheModelsDrawsOneWarning) {
  const std::string ships = "t,y\n1,1\n2,2\n2,900\n3,3\n3,901\n";
  const Outcome mixed = filtered(ships);
  EXPECT_EQ(mixed.status, 0);
  EXPECT_EQ(std::ranges::count(mixed.err, '\n'), 1);
  for (const char* part :
       {"line 4: the data is far more surprising", "--column run=NAME", "share a time"})
    EXPECT_SAYS(mixed.err, part);
  EXPECT_SAYS(shell("momenta smooth d.csv --model m.model --paths 2").err, "surprising");

  write("m.model",
        "state h in circle ~ Normal(0, 0.1)\ndh = 0.02 * dW\nobserve y ~ WrappedNormal(h, 0.01)\n");
  EXPECT_SAYS(filtered("t,y\n1,0\n2,0\n3,15\n4,14\n").err, "in degrees");

  write("m.model",
        "param r = 1 in (0, inf)\nparam q = 1\nstate x ~ Normal(0, 4)\ndx = dW\nobserve y ~ "
        "Normal(x, r)\n");
  EXPECT_SAYS(filtered(ships).err, "the parameters are far off");
  EXPECT_EQ(shell("momenta fit d.csv --model m.model --free r").err, "");
  EXPECT_SAYS(shell("momenta fit d.csv --model m.model --free q").err, "once fitted");
}

TEST_F(Layouts, SimulatedDataIsNoSurprise) {
  for (const std::string model : {"ou", "stochastic-volatility", "double-well"})
    EXPECT_EQ(shell("model=" + model +
                    "; momenta simulate --runs 50 --steps 200 --model $model"
                    " | momenta filter - --tolerance 0.1 --model $model")
                  .err,
              "");
}

TEST_F(Layouts, AForecastSaysThatItHoldsTheLastObservation) {
  write("m.model", "state x = 0\nnext x ~ Normal(last(y, 0), 1)\nobserve y ~ Normal(x, 1)\n");
  EXPECT_EQ(filtered("t,y\n1,1\n2,2\n", "--forecast 1").err, "");
  EXPECT_SAYS(filtered("t,y\n1,1\n2,2\n", "--forecast 2").err, "last(y) stays as the data left it");
}

TEST_F(Layouts, MessagesNameTheRealCause) {
  EXPECT_SAYS(filtered(std::string(1100, '\n') + "t,y\n1,2\n").err,
              "line 1101: the header must be within");
  EXPECT_SAYS(filtered("run,t,y\na\u202eb\u202c,1,2\n").err, R"(a\xe2\x80\xaeb)");
  EXPECT_SAYS(filtered("run,t,y\n\u010da,1,2\nc\u030ca,1,2\n").err, "joins marks to their letters");
  EXPECT_SAYS(shell("momenta filter \"$(printf 'a\\033b')\" --model m.model").err, R"(a\x1bb)");
  EXPECT_SAYS(filtered("t,y\n1,2\n", "--quantiles 0.5,0.5").out, "loglik,q_x_0.5\n");
  std::string runs = "run,t,y\n";
  for (int run = 0; run < 20'000; ++run) runs += std::to_string(run) + ",1,2\n";
  EXPECT_SAYS(filtered(runs, "--forecast 10000000").err, "forecast fewer rows");
  write("m.model", "state x ~ Normal(0, 1)\nobserve y ~ Poisson(exp(x))\n");
  EXPECT_SAYS(filtered("t,y\n1,2.244\n").err, "2.244 is not a whole number");
  write("m.model", "state x = 1\ndx = x * dt + dW\nobserve y ~ Normal(x, 1)\n");
  EXPECT_SAYS(filtered("t,y\n1,2\n2,2\n1e12,2\n").err, "since the row before is too long");
  EXPECT_SAYS(shell("momenta study --model ou --runs 2 --checkpoint whole >/dev/null; head -c -9 "
                    "whole > cut; momenta study --model ou --runs 2 --checkpoint cut")
                  .err,
              "cut short");
}

}  // namespace
}  // namespace momenta::testing
