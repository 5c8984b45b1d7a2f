// The commands, with the built-in models.
#include "tests/program/program.hpp"

#include <cmath>
#include <numbers>

#include "src/text/message.hpp"

namespace momenta::testing {
namespace {

using detail::words;

std::vector<std::vector<std::string>> table(const std::string& csv) {
  std::vector<std::vector<std::string>> rows;
  std::istringstream lines(csv);
  for (std::string line; std::getline(lines, line);) {
    std::istringstream cells(line);
    rows.emplace_back();
    for (std::string cell; std::getline(cells, cell, ',');) rows.back().push_back(cell);
  }
  return rows;
}

TEST_F(Program, ListsModelsAndHelps) {
  EXPECT_SAYS(shell("momenta models").out, "lorenz: 3 states, 1 observation; 200 steps of 0.01");
  EXPECT_SAYS(shell("momenta models --model stochastic-volatility").out, "in (-1, 1)");
  EXPECT_SAYS(shell("momenta filter --help").out, "--quantiles");
  EXPECT_SAYS(shell("momenta fit --help").out, "auto, kalman, lattice, moments");
  for (const std::string command : {"", "models", "simulate", "filter", "smooth", "fit", "study"}) {
    const std::string help = shell("momenta " + command + " -h").out;
    EXPECT_SAYS(help, "\n  -h,--help ");
    EXPECT_SAYS(help, "\n  --version ");
    EXPECT_TRUE(shell("momenta " + command + " --version").out.starts_with("momenta 0."));
  }
}

TEST_F(Program, EachCommandTakesAMethodAndEachRunReportsItsOwn) {
  write("data.csv", "t,y\n1,3\n");
  const std::string walk = " --model local-level --param m0=1 --param v0=2 --method ";
  for (const std::string command : {"filter", "smooth", "fit --free level_var"}) {
    for (const std::string method : {"auto", "moments", "kalman", "pieces"}) {
      const json found = summary(words("momenta ", command, " data.csv", walk, method));
      EXPECT_EQ(found["options"]["method"], method);
      EXPECT_EQ(found["runs"][0]["method"], method == "auto" ? "kalman" : method);
      EXPECT_EQ(found["runs"][0]["inaccurate"], false);
      // y is N(1, 4), which no other level_var improves on.
      EXPECT_NEAR(found["runs"][0]["log_likelihood"], -0.5 - std::log(8 * std::numbers::pi) / 2,
                  0.01);
    }
  }
  expect_refusal("study --model double-well --runs 1 --method kalman", "method is kalman");
}

TEST_F(Program, AdviceFitsTheMethod) {
  write("data.csv", "t,y\n0.5,3\n");
  const std::string command = "momenta filter data.csv --model double-well --tolerance 1e-8 ";
  EXPECT_SAYS(shell(command + "--method moments").err,
              "; try --method auto, or a higher --order\n");
  EXPECT_SAYS(shell(command + "--max-pieces 1").err, "; try --max-pieces above 1");
  EXPECT_SAYS(shell(command + "--frame axes").err, "drop the options that choose others\n");
  EXPECT_EQ(summary(command + "--method moments")["runs"][0]["inaccurate"], true);
  write("data.csv", "t,y\n2,3\n");
  write("m.model",
        "state a in (0, inf) = 1\nstate b = 1\nnext a = a * exp(b)\nnext b ~ Normal(b, "
        "0.1)\nobserve y ~ Poisson(a)\n");
  EXPECT_SAYS(shell("momenta filter data.csv --model m.model --tolerance 1e-8 --max-pieces 9").err,
              "far better as its logarithm\n");
}

TEST_F(Program, ACheckpointKnowsItsMethod) {
  const std::string study = "study --model ou --runs 3 --steps 2 --checkpoint saved";
  const json first = summary("momenta " + study + " --method moments");
  expect_refusal(study, R"(options/method is "moments" there and "auto" here)");

  json saved = json::parse(read("saved"));
  saved["settings"]["options"].erase("method");
  write("saved", saved.dump());
  expect_refusal(study + " --method moments",
                 R"(options/method is "auto" there and "moments" here)");
  EXPECT_EQ(summary("momenta " + study)["filter_seconds"], first["filter_seconds"]);
}

TEST_F(Program, FiltersOneRowAsByHand) {
  write("data.csv", "year,flow\n1900,1\n1901,\n");
  const Outcome outcome = shell(
      "momenta filter data.csv --model local-level --param v0=1 --t0 1900 --column t=year "
      "--column y=flow --quantiles 0.5,0.975 --residuals");
  const auto rows = table(outcome.out);
  EXPECT_EQ(outcome.err, "");
  ASSERT_EQ(rows.size(), 3);
  EXPECT_EQ(rows[0], table("run,t,mean1,var1,loglik,q1_0.5,q1_0.975,pit")[0]);
  const std::vector<double> expected{0,
                                     1900,
                                     0.5,
                                     0.5,
                                     -0.25 - std::log(4 * std::numbers::pi) / 2,
                                     0.5,
                                     0.5 + 1.959963985 * std::sqrt(0.5),
                                     std::erfc(-0.5) / 2};
  for (std::size_t k = 0; k < expected.size(); ++k)
    EXPECT_NEAR(std::stod(rows[1][k]), expected[k], 1e-6) << rows[0][k];
  EXPECT_EQ(rows[2][4], "0");
}

TEST_F(Program, FiltersWhatItSimulates) {
  for (const std::string model : {"count-regression", "constant-velocity"}) {
    const Outcome outcome = shell(
        "model=" + model +
        "; momenta simulate --runs 3 --steps 4 --model $model | momenta filter - --model $model");
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    EXPECT_EQ(table(outcome.out).size(), 13);
  }
  EXPECT_EQ(table(read(".out"))[0], table("run,t,mean1,mean2,var1,var2,cov12,loglik")[0]);
  write("inputs.csv", "t,u1,u2,u3,u4,u5,u6\n1,1,2,3,4,5,6\n");
  EXPECT_SAYS(shell("momenta simulate --model count-regression --inputs inputs.csv").out,
              ",1,2,3,4,5,6\n");
}

TEST_F(Program, AFailedRunIsReportedAndTheRestAreWrittenInTheirOrder) {
  write("data.csv", "run,t,y\n=a,0.1,1\nb,0.1,1\n=a,0.2,-3\nb,0.2,0\n");
  const Outcome outcome = shell(
      "momenta filter data.csv --model double-well --method moments --json summary.json "
      "--plot 'plot.svg' --check");
  EXPECT_EQ(outcome.status, 3);
  EXPECT_SAYS(outcome.err,
              "run \"=a\" failed at row 2 (line 4, t = 0.2): the observation is impossible under "
              "the model; it is -3");
  EXPECT_SAYS(outcome.err, "check: with halved substeps");
  const auto rows = table(outcome.out);
  EXPECT_SAYS(rows[3][0], "'=a");
  EXPECT_EQ(rows[3][2], "NaN");
  EXPECT_EQ(rows[1][2], rows[2][2]);
  const json runs = json::parse(read("summary.json"))["runs"];
  EXPECT_EQ(runs[0]["failed_at"], 2);
  EXPECT_TRUE(runs[0]["log_likelihood"].is_null());
  EXPECT_EQ(runs[1]["status"], "ok");
  EXPECT_LT(runs[1]["check"]["lower_order"]["mean"].get<double>(), 1e-2);
  EXPECT_SAYS(read("plot.svg"), "<polyline");
  EXPECT_EQ(read("plot.svg").find("nan"), std::string::npos);
}

TEST_F(Program, KeepsARunsNameAsTextInAPlot) {
  write("data.csv", "run,t,y\n<b>&,1,1\n");
  EXPECT_EQ(shell("momenta filter data.csv --model ou --plot plot.svg").status, 0);
  EXPECT_SAYS(read("plot.svg"), "run &lt;b&gt;&amp;");
}

TEST_F(Program, WritesALongRunAsItGoes) {
  shell("momenta simulate --model local-level --steps 140000 -o long.csv");
  const std::string command = "momenta filter - --model local-level --order 2 --t0 first";
  const std::string rows =
      shell("cat long.csv | " + command + " | sed -n '1p;4097,4099p;9000p'").out;
  EXPECT_EQ(table(rows).size(), 5);
  EXPECT_EQ(rows,
            shell("head -9000 long.csv | " + command + " | sed -n '1p;4097,4099p;9000p'").out);
}

TEST_F(Program, SmoothsAndForecastsWithWhatAFitWrote) {
  shell(
      "momenta simulate --model ou --runs 2 --steps 30 -o data.csv; momenta fit data.csv --model "
      "ou --free mu -o fits.csv");
  const json fits = summary("momenta fit data.csv --model ou --free mu")["runs"];
  const std::string command =
      "momenta smooth data.csv --model ou --params fits.csv --forecast 2 --dt 50 --predictions "
      "--quantiles 0.5";
  for (const int run : {0, 1})
    EXPECT_NEAR(summary(command)["runs"][run]["log_likelihood"], fits[run]["log_likelihood"], 1e-9);
  const Outcome outcome = shell(command + " --plot p.svg | sed -n '1p;33p' | cut -d, -f1,2,4,7-");
  EXPECT_SAYS(outcome.out, "run,t,var1,predicted_y,predicted_var_y,predicted_q_y_0.5\n0,103,0.2");
  for (const char* part : {">smoothed<", ">forecast<", ">their autocorrelation<"})
    EXPECT_SAYS(read("p.svg"), part);

  write("wide.csv", "run;mu\n1;0,5\n0;2\n");
  EXPECT_EQ(
      summary(
          "momenta filter data.csv --model ou --params wide.csv")["runs"][1]["parameters"]["mu"],
      0.5);
  for (const auto& [text, message] : {std::pair{"run,mu\n0,1\n", "no parameters for run '1'"},
                                      {"muu\n1\n", "did you mean 'mu'"},
                                      {"ell\n1\n-1\n", "bad.csv, line 3: "},
                                      {"run,mu\n0,1\n0,2\n", "already has a value of mu"}}) {
    write("bad.csv", text);
    expect_refusal("filter data.csv --model ou --params bad.csv", message);
  }
  shell("momenta simulate --model count-regression --steps 3 -o inputs.csv");
  expect_refusal("filter inputs.csv --model count-regression --forecast 1",
                 "needs its inputs for a forecast");
}

TEST_F(Program, ReportsARunThatMissesItsTolerance) {
  shell("momenta simulate --model pendulum --steps 10 --dt 0.3 -o data.csv");
  const std::string command = "momenta filter data.csv --model pendulum";
  EXPECT_EQ(shell(command).err, "");
  const json run = summary(command)["runs"][0];
  EXPECT_TRUE(run["error_estimate"].get<double>() <= 0.01 && run["most_pieces"] > 1) << run;
  const Outcome limited = shell(command + " --max-pieces 8");
  EXPECT_EQ(limited.status, 0);
  EXPECT_SAYS(limited.err, "misses the tolerance, 0.01: at row ");
  EXPECT_SAYS(limited.err, "try --max-pieces above 8");
  EXPECT_TRUE(summary(command + " --tolerance off")["runs"][0]["error_estimate"].is_null());
  EXPECT_EQ(summary("momenta study --model pendulum --runs 3 --steps 10 --dt 0.3 --max-pieces 8")
                ["inaccurate"],
            3);

  const json particles =
      summary(command + " --check --particles 20000")["runs"][0]["check"]["particles"];
  EXPECT_LT(particles["mean"].get<double>(), 4 * particles["mean_noise"].get<double>());
  expect_refusal("filter data.csv --model pendulum --particles 100", "it needs --check");
  expect_refusal("filter data.csv --model pendulum --tolerance -1", "tolerance is -1");
}

TEST_F(Program, WarnsOfALawThatItsMomentsCannotFollow) {
  const auto warnings = [&](const std::string& dt) {
    return shell("momenta simulate --model lorenz --steps 40 --dt " + dt +
                 " | momenta filter - --model lorenz --tolerance off")
        .err;
  };
  EXPECT_EQ(warnings("0.01"), "");
  EXPECT_SAYS(warnings("0.2"), "in 1 run the order fell to 2 or less");
}

TEST_F(Program, WarnsOfAFitThatTheDataDoesNotDetermine) {
  write("data.csv", "t,y\n1,NA\n2,NA\n");
  EXPECT_SAYS(shell("momenta fit data.csv --model ou --free mu").err, "the likelihood is flat");
}

TEST_F(Program, WarnsOfNodesUnderASharpSensor) {
  write("data.csv", "t,y\n1,0.3\n");
  EXPECT_SAYS(shell("momenta filter data.csv --model ou --param noise_var=1e-4 --update nodes").err,
              "too sharp");
  EXPECT_EQ(shell("momenta filter data.csv --model ou --update nodes").err, "");
}

TEST_F(Program, FitsRunsApartOrPooled) {
  write("data.csv", "run,t,y\na,1,1\na,2,3\nb,1,8\n");
  const std::string command =
      "momenta fit data.csv --model local-level --param v0=0 --param level_var=0 --free m0";
  EXPECT_NEAR(summary(command)["runs"][1]["estimates"]["m0"], 8, 1e-3);
  EXPECT_NEAR(summary(command + " --pooled")["runs"][0]["std_errors"]["m0"], 1 / std::sqrt(3),
              1e-5);
  EXPECT_EQ(table(shell(command).out)[2][4], "regular");
  write("data.csv", "t,y\n1,-1\n");
  EXPECT_EQ(shell("momenta fit data.csv --model double-well").status, 3);
}

TEST_F(Program, StudiesAndSaysHow) {
  const json result = summary(
      "momenta study --model ou --runs 20 --steps 7 --seed 18446744073709551615 --paper --repair "
      "lower-order");
  EXPECT_EQ(result["runs"], 20);
  EXPECT_EQ(result["steps"], 7);
  EXPECT_EQ(result["seed"], 18446744073709551615U);
  EXPECT_EQ(result["options"]["update"], "nodes");
  EXPECT_EQ(result["options"]["repair"], "lower-order");
  EXPECT_SAYS(shell("momenta --version").out, "\nback ends: cpu");
  const Outcome hidden = shell("CUDA_VISIBLE_DEVICES= momenta study --model ou --runs 2");
  EXPECT_SAYS(hidden.out, "cpu (no GPU");
  EXPECT_EQ(shell("CUDA_VISIBLE_DEVICES= momenta study --model ou --backend cuda").status, 2);
}

TEST_F(Program, RefusalsNameTheFlagTheValueAndTheRule) {
  write("data.csv", "t,y\n1,1\n2.5,1\n");
  expect_refusal("", "a command is needed");
  expect_refusal("filter - --model ou --plot run.png", "it must name an SVG file");
  expect_refusal("filter - --model ou --plot-run 3", "it needs --plot");
  expect_refusal("studdy", "did you mean 'study'");
  expect_refusal("study --model ou --oder 3", "did you mean '--order'");
  expect_refusal("study --model pendulam", "did you mean 'pendulum'");
  expect_refusal("study --model ou --param sigm=1", "did you mean 'sigma'");
  expect_refusal("study --model ou --param ell=0", "parameter ell is 0: it must lie in (0, inf)");
  expect_refusal("study --model ou --param ell=nan",
                 "--param ell is 'nan': it must be a finite number");
  expect_refusal("study --model lorenz --order 7",
                 "--order is 7: it must be a whole number from 2 to 6");
  expect_refusal("study --model ou --runs -1", "--runs is -1: it must be a whole number from 1");
  expect_refusal("study --model ou --runs 1.5", "--runs is '1.5': it must be a whole number");
  expect_refusal("study --model ou --method kalmann", "did you mean 'kalman'");
  expect_refusal("study --model ou --t0 first", "with no data, it must be a finite number");
  expect_refusal("study --model ou --dt 0", "--dt is 0: it must be positive");
  expect_refusal("study --model ou --update node", "did you mean 'nodes'");
  expect_refusal("filter data.csv --model ou --quantiles 1", "each must be a number in (0, 1)");
  expect_refusal("filter data.csv --model ou --t0 2",
                 "data.csv, line 2: time is 1: it must not be before t0");
  expect_refusal("filter data.csv --model stochastic-volatility", "line 3: time is 2.5");
  expect_refusal("filter absent.csv --model ou", "absent.csv");
}

TEST_F(Program, LosesNoFile) {
  write("data.csv", "t,y\n1,x\n");
  write("old.csv", "kept");
  expect_refusal("filter data.csv --model ou -o ./data.csv", "they must be different files");
  expect_refusal("filter data.csv --model ou -o old.csv --json new.json", "line 2");
  EXPECT_EQ(read("old.csv"), "kept");
  EXPECT_FALSE(exists("new.json"));
  expect_refusal("simulate --model ou >/dev/full", "No space left");
}

TEST_F(Program, ResumesAKilledStudyWithTheSameResult) {
  const std::string command =
      "momenta study --model double-well --runs 2000 --steps 50 --threads 1 --backend cpu";
  shell(command +
        " --checkpoint saved & until grep -q checksum saved && grep -q abs_error saved; do sleep "
        "0.01; done; kill -9 $!; wait");
  const double done = json::parse(read("saved"))["totals"]["runs"];
  EXPECT_TRUE(done >= 256 && done < 2000) << done;
  EXPECT_EQ(statistics(command + " --checkpoint saved --threads 2"), statistics(command));

  const std::string finished = read("saved");
  expect_refusal(
      "study --model double-well --runs 2000 --steps 50 --backend cpu --seed 1 --checkpoint saved",
      "seed is 0 there and 1 here");
  EXPECT_EQ(read("saved"), finished);
  for (const auto& [key, message] : {std::pair{"version", "format version is 2"},
                                     {"totals", "damaged"},
                                     {"format", "not a checkpoint"}}) {
    json changed = json::parse(finished);
    changed[key] = 2;
    write("saved", changed.dump());
    expect_refusal("study --model ou --checkpoint saved", message);
  }
}

TEST_F(Program, ReadsACheckpointOfFormatVersionOne) {
  const json result = summary("cp '" MOMENTA_FIXTURES
                              "/checkpoint-1.json' saved && momenta study --model ou --runs 600 "
                              "--steps 5 --backend cpu --checkpoint saved");
  EXPECT_NEAR(
      result["mean_abs_error"],
      summary("momenta study --model ou --runs 600 --steps 5 --backend cpu")["mean_abs_error"],
      1e-9);
  EXPECT_GT(result["filter_seconds"], 1000) << "the stored total was not used";
}

TEST_F(Program, AProcessThatCannotFindItsFellowsDoesNotDoTheirWork) {
  const Outcome outcome = shell(
      "PMI_SIZE=2 OMPI_MCA_btl=self OMPI_MCA_ess_singleton_isolated=1 momenta study --model ou "
      "--runs 2");
  EXPECT_EQ(outcome.status, 2);
  EXPECT_SAYS(outcome.err, "this is one of 2 processes, but");
  EXPECT_EQ(outcome.out, "");
}

TEST_F(Program, TwoProcessesReportTheStatisticsOfOne) {
#ifndef MOMENTA_MPIEXEC
  GTEST_SKIP() << "this build has no MPI";
#else
  const std::string launch =
      "OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_btl=self,vader "
      "OMPI_MCA_rmaps_base_oversubscribe=1 '" MOMENTA_MPIEXEC "' -n 2 ";
  for (const std::string rest :
       {"--runs 701 --steps 9", "--runs 1 --steps 30 --fit --free theta2"}) {
    const std::string command =
        "momenta study --model double-well --backend cpu --threads 1 " + rest;
    EXPECT_EQ(statistics(launch + command), statistics(command));
  }
  EXPECT_EQ(summary(launch + "momenta study --model ou --runs 3 --checkpoint saved")["processes"],
            2);
  EXPECT_EQ(shell(launch + "momenta study --model ou --runs 4 --checkpoint saved").status, 2);
#endif
}

}  // namespace
}  // namespace momenta::testing
