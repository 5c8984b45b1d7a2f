// The commands that follow a fit.
#include "tests/program/program.hpp"

namespace momenta::testing {
namespace {

class Uncertainty : public Program {
 protected:
  void SetUp() override {
    Program::SetUp();
    write("m.model",
          "param m = 0 ~ Normal(1, 0.25)\nparam r = 7 in (0, inf)\nreport twice = 2 * m\n"
          "state x = m\nobserve y ~ Normal(x, r)\nreport next = x + 1");
    write("d.csv", "t,y\n1,1\n2,2\n3,3\n4,6\n");
  }

  static std::string on_data(const std::string& command) {
    return "momenta " + command + " d.csv --model m.model ";
  }
  std::string first_line(const std::string& command) const {
    return shell(command + " 2>/dev/null | head -n 1").out;
  }
};

TEST_F(Uncertainty, AFitsFileHasItsReportsAndGoesWithWhatItHeld) {
  write("held.csv", "m,r\n0,1\n");
  const json top = summary(on_data("fit") + "--free m --params held.csv -o fit.csv")["runs"][0];
  EXPECT_NEAR(top["estimates"]["twice"], 6, 1e-3);
  EXPECT_NEAR(top["std_errors"]["twice"], 1, 1e-3);
  const std::string again = on_data("filter") + "--params held.csv --params fit.csv";
  EXPECT_NEAR(summary(again)["runs"][0]["log_likelihood"], top["log_likelihood"], 1e-9);
  EXPECT_EQ(
      summary(on_data("filter") + "--params fit.csv --param r=2")["runs"][0]["parameters"]["r"], 2);
  EXPECT_EQ(first_line(again + " --quantiles 0.5"),
            "run,t,mean_x,var_x,mean_next,var_next,loglik,q_x_0.5,q_next_0.5\n");
  EXPECT_NEAR(summary(on_data("fit") + "--free m --param r=1 --map")["runs"][0]["estimates"]["m"],
              2, 1e-3);
}

TEST_F(Uncertainty, ProfilesHaveIntervalsCurvesAndAPlot) {
  const json found =
      summary(on_data("profile") +
              "--free m --param r=1 --confidence 0.9 -o p.csv --plot p.svg")["runs"][0];
  EXPECT_NEAR(found["intervals"]["m"][0], 3 - 0.8224, 1e-3);
  EXPECT_NEAR(found["intervals"]["twice"][1], 6 + 1.6449, 2e-3);
  EXPECT_TRUE(read("p.csv").starts_with("run,parameter,value,log_likelihood\n0,m,"));
  EXPECT_SAYS(read("p.svg"), "twice");
  write("flat.model", "param a = 0\nstate x = 0\nobserve y ~ Normal(x, 1)");
  EXPECT_EQ(summary("momenta profile d.csv --model flat.model")["runs"][0]["intervals"]["a"],
            json::parse("[null, null]"));
}

TEST_F(Uncertainty, DrawsGoOnToStatesAndPaths) {
  const json found =
      summary(on_data("sample") + "--param r=1 --draws 500 -o draws.csv --plot p.svg")["runs"][0];
  EXPECT_EQ(found["trusted"], true);
  EXPECT_NEAR(found["means"]["twice"], 4, 0.02);
  EXPECT_TRUE(read("draws.csv").starts_with("run,draw,m,twice,r,log_likelihood\n0,0,"));
  EXPECT_SAYS(read("p.svg"), "twice");
  const std::string smooth = on_data("smooth") + "--posterior draws.csv --forecast 1 ";
  const Outcome averaged = shell(smooth + "--predictions --plot s.svg | tail -n 1 | tr , ' '");
  EXPECT_EQ(averaged.err, "");
  std::istringstream cells(averaged.out);
  for (const double wanted : {0.0, 5.0, 2.0, 0.125, 3.0, 0.125, 0.0, 2.0, 1.125}) {
    double cell = -1;
    cells >> cell;
    EXPECT_NEAR(cell, wanted, 0.03);
  }
  EXPECT_SAYS(read("s.svg"), "over the posterior");
  EXPECT_EQ(first_line(smooth + "--paths 3"), "run,path,t,x,next\n");
  EXPECT_EQ(shell(smooth + "--paths 3 | wc -l").out, "16\n");
  const std::string flags = " d.csv --model m.model ";
  expect_refusal("smooth" + flags + "--posterior draws.csv --param m=1", "also given by --param");
  expect_refusal("smooth" + flags + "--posterior draws.csv --residuals", "not of a --posterior");
  expect_refusal("smooth" + flags + "--params draws.csv", "smooth --posterior");
  expect_refusal("smooth" + flags + "--paths 2 --quantiles 0.5", "--paths takes the place");
  expect_refusal("smooth" + flags + "--draws 2", "it needs --posterior");
  expect_refusal("sample" + flags + "--prior 'm=Normal(0)'", "the prior given for m");
}

TEST_F(Uncertainty, ATimeLimitOrASignalLeavesTheBestSoFar) {
  for (const std::string command : {"fit", "profile", "sample"}) {
    const Outcome late = shell(on_data(command) + "--time-limit 1e-9 --json -");
    EXPECT_EQ(late.status, 0) << command;
    EXPECT_SAYS(late.err, "--time-limit ended it");
    EXPECT_EQ(json::parse(late.out)["runs"][0]["unfinished"], true);
  }
  write("kept.csv", "old");
  const Outcome stopped =
      shell("timeout -s INT 1 " + on_data("sample") + "--draws 10000000 -o kept.csv");
  EXPECT_SAYS(stopped.err, "the best so far:\nrun '0': log-likelihood");
  EXPECT_EQ(read("kept.csv"), "old");
}

}  // namespace
}  // namespace momenta::testing
