// The commands, with a model file.
#include "tests/program/program.hpp"

namespace momenta::testing {
namespace {

const std::string kHeated =
    "param gain = 1\ninput T\nstate x ~ Normal(0, 1)\nstate v ~ Normal(0, 1)\n"
    "dx = v * dt\ndv = gain * T * dt + dW\nobserve place ~ Normal(x, 4)\n";

TEST_F(Program, SimulatesAtTheTimesOfAFile) {
  write("m.model", "input u\nstate x = 0\nnext x = x + u\nobserve y ~ Poisson(0 * x)\n");
  write("one.csv", "t,u\n1,5\n4,1\n");
  write("two.csv", "run,t,u\nb,2,1\na,1,7\nb,3,2\n");
  write("bare.csv", "t\n1\n4\n");
  const std::string command = "momenta simulate --model m.model --times ";
  const std::string rows = "run,t,x,y,u\n0,1,5,0,5\n0,4,8,0,1\n";
  EXPECT_EQ(shell(command + "one.csv --runs 2").out, rows + "1,1,5,0,5\n1,4,8,0,1\n");
  EXPECT_EQ(shell(command + "bare.csv --inputs one.csv").out, rows);
  EXPECT_EQ(shell(command + "two.csv").out, "run,t,x,y,u\nb,2,2,0,1\nb,3,4,0,2\na,1,7,0,7\n");
  EXPECT_EQ(shell(command + "one.csv --t0 first").out, "run,t,x,y,u\n0,1,0,0,5\n0,4,3,0,1\n");
  EXPECT_EQ(summary("momenta study --model ou --runs 2 --times bare.csv")["steps"], 2);
  expect_refusal("simulate --model m.model --times one.csv --dt 1", "both say where the rows are");
  expect_refusal("simulate --model m.model --times two.csv --runs 3", "each is drawn once");
  expect_refusal("simulate --model m.model --times one.csv -o one.csv", "different files");
  expect_refusal("study --model m.model --times two.csv", "takes the times of one");
}

TEST_F(Program, ManyStartsReportTheOtherMaximum) {
  write("m.model", "param a = 1\nstate x = 0\nnext x = x\nobserve y ~ Normal(a^2 + x, 1)\n");
  write("d.csv", "run,t,y\nnorth,1,4\n");
  const Outcome fitted = shell("momenta fit d.csv --model m.model --starts 6 --json -");
  EXPECT_SAYS(fitted.err, "the likelihood of run 'north' has at least 2 maxima");
  const json run = json::parse(fitted.out)["runs"][0];
  EXPECT_NEAR(
      run["estimates"]["a"].get<double>() * run["other_maxima"][0]["estimates"]["a"].get<double>(),
      -4, 0.01);
}

TEST_F(Program, ColumnsTakeAModelsNames) {
  write("m.model", kHeated);
  shell("momenta simulate --model m.model --steps 5 -o d.csv");
  EXPECT_TRUE(read("d.csv").starts_with("run,t,x,v,place,T\n"));
  const Outcome filtered =
      shell("momenta filter d.csv --model m.model --quantiles 0.5 --residuals --plot p.svg");
  EXPECT_EQ(filtered.status, 0);
  EXPECT_SAYS(filtered.out,
              "run,t,mean_x,mean_v,var_x,var_v,cov_x_v,loglik,q_x_0.5,q_v_0.5,pit_place\n");
  EXPECT_SAYS(read("p.svg"), ">v: mean");
  EXPECT_EQ(summary("momenta fit d.csv --model m.model")["runs"][0]["converged"], true);

  write("other.csv", "t,heat,place\n1,20,3\n");
  expect_refusal("filter other.csv --model m.model", "no column 'T'");
  EXPECT_EQ(shell("momenta filter other.csv --model m.model --column T=heat").status, 0);
}

TEST_F(Program, RestatesAModelFileOrPointsAtItsMistake) {
  write("m.model", kHeated);
  EXPECT_SAYS(shell("momenta models m.model").out, "observe place ~ Normal(mean: x, variance: 4)");
  expect_refusal("simulate --model m.model -o m.model", "they must be different files");
  write("m.model", kHeated + "observe more ~ Poison(1)");
  expect_refusal("models m.model", "m.model, line 8, column 16: unknown law");
}

TEST_F(Program, ACheckpointKnowsAModelFileByItsContent) {
  const std::string study = "study --runs 3 --steps 2 --checkpoint c.json --model ";
  write("m.model", kHeated);
  write("renamed.model", "# The same.\n" + kHeated);
  const json first = summary("momenta " + study + "m.model");
  EXPECT_EQ(summary("momenta " + study + "renamed.model")["filter_seconds"],
            first["filter_seconds"]);
  write("m.model", kHeated + "observe more ~ Poisson(1)");
  expect_refusal(study + "m.model", "other settings: model_fingerprint");
}

TEST_F(Program, SaysWhereADefaultIsUnlikelyToBeMeant) {
  write("m.model",
        "param q = 1 in (0, inf)\nparam r = 1\nstate x = 0\ndx = sqrt(q) * dW\nobserve y ~ "
        "Normal(x, r)");
  write("years.csv", "t,y\n1981,3\n1982,9\n1983,2\n");
  write("dates.csv", "t,y\n1981-06-01,3\n1982-06-01,9\n1983-06-01,2\n");
  const std::string filter = "momenta filter --model m.model ";
  EXPECT_SAYS(shell(filter + "years.csv").err, "long after the initial law at 0; --t0");
  EXPECT_SAYS(shell(filter + "dates.csv").err, "about 365 apart; --time-unit");
  write("late.csv", "run,t,y\na,1,3\nb,1981,3\nb,1982,9\nb,1983,2\n");
  write("pairs.csv", "run,t,y\na,1981-06-01,3\na,1982-06-01,9\nb,1981-06-01,3\nb,1982-06-01,2\n");
  EXPECT_SAYS(shell(filter + "late.csv").err,
              "the first row of run 'b' is at t = 1981, long after");
  EXPECT_SAYS(shell(filter + "pairs.csv").err, "about 365 apart; --time-unit");
  const std::string dated = filter + "dates.csv --time-unit years --t0 1980-06-01";
  EXPECT_EQ(shell(dated + " && " + filter + "years.csv --t0 1980").err, "");
  EXPECT_EQ(summary(dated)["runs"], summary(filter + "years.csv --t0 1980")["runs"]);
  EXPECT_SAYS(shell("momenta fit years.csv --model m.model --t0 1980 --free q --param r=2").err,
              "give --param r=2 again");
  expect_refusal("filter years.csv --model m", "did you mean the file m.model?");
  expect_refusal("forecast years.csv", "the flag --forecast");
}

TEST_F(Program, ChecksAGradient) {
  write("m.model", "param b = 0\nstate x = 0\nobserve y ~ Normal(abs(b), 1)");
  write("d.csv", "t,y\n1,3\n");
  const std::string check = "momenta fit d.csv --model m.model --check-gradient";
  EXPECT_EQ(shell(check).status, 3);
  EXPECT_SAYS(shell(check).err, "a kink or a jump");
  EXPECT_EQ(summary(check + " --param b=1")["runs"][0]["gradient_agrees"]["b"], true);
}

}  // namespace
}  // namespace momenta::testing
