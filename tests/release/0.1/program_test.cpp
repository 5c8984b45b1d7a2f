// The program: its commands, flags, exit statuses and files.
#include <gtest/gtest.h>
#include <sys/wait.h>

#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>
#include <numbers>
#include <sstream>

namespace {

using nlohmann::json;
using std::string;

// A random walk from N(1, 2) with unit noises. At t = 1 it is N(1, 3), and given y = 3, N(2.5,
// 0.75).
const string kWalk = " --model local-level --param m0=1 --param v0=2 ";
const double kScore = -0.5 - std::log(8 * std::numbers::pi) / 2;

class Program : public ::testing::Test {
 protected:
  void SetUp() override {
    folder_ = ::testing::TempDir() + "momenta-XXXXXX";
    ASSERT_NE(mkdtemp(folder_.data()), nullptr);
    write("one.csv", "t,y\n1,3\n");
    write("bad.csv", "run,t,y\na,0.1,1\nb,0.1,2\nb,0.2,0.5\n");  // Run b is not one of counts.
  }
  void TearDown() override { std::filesystem::remove_all(folder_); }

  string read(const string& name) const {
    return (std::ostringstream() << std::ifstream(folder_ + "/" + name).rdbuf()).str();
  }
  void write(const string& name, const string& text) const {
    std::ofstream(folder_ + "/" + name) << text;
  }
  json copy_fixture(const string& name) const {
    std::filesystem::copy(RELEASE_FIXTURES "/" + name, folder_);
    return json::parse(read(name));
  }

  /// Checks the exit status, and returns the standard output.
  string run(const string& arguments, int status = 0) const {
    const int outcome = std::system(
        ("cd '" + folder_ + "' && '" RELEASE_PROGRAM "' " + arguments + " >.out 2>.err").c_str());
    EXPECT_EQ(WIFEXITED(outcome) ? WEXITSTATUS(outcome) : -1, status) << arguments << "\n"
                                                                      << read(".err");
    EXPECT_TRUE(status == 0 || !read(".err").empty()) << arguments;
    return read(".out");
  }
  json summary(const string& arguments, int status = 0) const {
    return json::parse(run(arguments + " --json -", status));
  }

 private:
  string folder_;
};

string header(const string& csv) { return csv.substr(0, csv.find('\n')); }

/// The last row starts with these numbers; a NaN stands for any cell.
void expect_last_row(const string& csv, const std::vector<double>& expected,
                     double tolerance = 1e-6) {
  std::istringstream row(csv.substr(csv.rfind('\n', csv.size() - 2) + 1));
  for (const double value : expected) {
    string cell;
    ASSERT_TRUE(std::getline(row, cell, ',')) << csv;
    if (std::isnan(value)) continue;
    EXPECT_NEAR(std::stod(cell), value, tolerance) << csv;
  }
}

/// `actual` has at least the keys of `pattern`. In place of a value, "int", "number", "bool" and
/// "string" stand for any of that type.
void expect_matches(const json& actual, const json& pattern, const string& path = "") {
  if (pattern.is_structured()) {
    ASSERT_EQ(actual.type(), pattern.type()) << path;
    for (const auto& item : pattern.items()) {
      const json::json_pointer key("/" + item.key());
      ASSERT_TRUE(actual.contains(key)) << path << "/" << item.key();
      expect_matches(actual[key], item.value(), path + "/" + item.key());
    }
    return;
  }
  EXPECT_TRUE(pattern == "int"      ? actual.is_number_integer()
              : pattern == "number" ? actual.is_number()
              : pattern == "bool"   ? actual.is_boolean()
              : pattern == "string" ? actual.is_string()
                                    : actual == pattern)
      << path << " is " << actual << ", not " << pattern;
}

TEST_F(Program, ListsAndHelps) {
  EXPECT_TRUE(run("--version").starts_with("momenta "));
  EXPECT_NE(run("models").find("prey-predator"), string::npos);
  EXPECT_NE(run("models --model ou").find("noise_var"), string::npos);
  for (const string command : {"models", "simulate", "filter", "fit", "study"}) {
    EXPECT_NE(run("--help").find(command), string::npos);
    EXPECT_NE(run(command + " -h").find("--model"), string::npos);
  }
}

TEST_F(Program, ASeedKeepsItsPath) {
  const auto check = [&](const string& model, const string& columns,
                         const std::vector<double>& last) {
    const string csv = run("simulate --runs 2 --steps 5 --seed 42 --model " + model);
    EXPECT_EQ(header(csv), columns);
    expect_last_row(csv, last, 1e-9);
  };
  check("ou", "run,t,x1,y", {1, 0.5, -0.868451692788, -0.827259897606});
  check("double-well", "run,t,x1,y", {1, 0.05, 0.296041124411, 3});
  check("stochastic-volatility", "run,t,x1,y", {1, 5, -0.873901733946, 0.026610030295});
  check("count-regression", "run,t,x1,y,u1,u2,u3,u4,u5,u6",
        {1, 5, -1.498590130024, 1, 2.082254214463, -1.576817386537});
  check("constant-velocity", "run,t,x1,x2,y1,y2",
        {1, 0.5, -0.702253815154, -1.842730119966, -0.661062019973, -2.153821289172});
}

TEST_F(Program, SimulateAndStudyTakeInputs) {
  write("u.csv", "day;u1;u2;u3;u4;u5;u6\n2024-01-01;1;2;3;4;5;6\n2024-01-15;0,5;2;3;4;5;6\n");
  const string flags =
      " --model count-regression --param b1=1 --t0 -2 --dt 2 --runs 2 --inputs u.csv --column t=day"
      " --time-unit weeks --encoding utf-8 --delimiter semicolon --decimal comma --backend cpu "
      "--threads 1 --device 0";
  EXPECT_EQ(run("simulate -o paths.csv" + flags), "");
  expect_last_row(read("paths.csv"), {1, 2, NAN, NAN, 0.5, 2, 3, 4, 5, 6});
  run("filter paths.csv --model count-regression --t0 -2");
  expect_matches(summary("study" + flags), R"({"steps": 2, "dt": 2, "inputs": [1, 2]})"_json);
}

TEST_F(Program, FilterWritesItsColumns) {
  const string plain = run("filter - <one.csv" + kWalk);
  EXPECT_EQ(header(plain), "run,t,mean1,var1,loglik");
  expect_last_row(plain, {0, 1, 2.5, 0.75, kScore});
  const string more = run("filter one.csv --quantiles 0.5,0.975 --residuals --seed 1" + kWalk);
  EXPECT_EQ(header(more), "run,t,mean1,var1,loglik,q1_0.5,q1_0.975,pit");
  expect_last_row(more, {0, 1, 2.5, 0.75, kScore, 2.5, 4.1974, 0.8413}, 1e-3);
  write("two.csv", "run,t,y1,y2\na,1,1,NA\nb,1,,\n");
  const string two =
      run("filter two.csv --model constant-velocity --quantiles 0.05 --residuals --plot b.svg "
          "--plot-run b");
  EXPECT_EQ(header(two), "run,t,mean1,mean2,var1,var2,cov12,loglik,q1_0.05,q2_0.05,pit1,pit2");
  expect_last_row(two, {NAN, 1, 0, 0, 7.0 / 3, 2, 1.5, 0});
  EXPECT_NE(read("b.svg").find("<svg"), string::npos);
  EXPECT_EQ(header(run("filter one.csv --model lorenz --t0 1")),
            "run,t,mean1,mean2,mean3,var1,var2,var3,cov12,cov13,cov23,loglik");
}

TEST_F(Program, ReadsEveryKindOfFile) {
  const auto check = [&](const string& text, const string& flags, double time) {
    write("in.csv", text);
    expect_last_row(run("filter in.csv " + flags + kWalk), {NAN, time});
  };
  check("t,y\n1.5,3\n", "--delimiter comma --decimal point", 1.5);
  check("t;y\r\n1,5;3\r\n", "--delimiter semicolon --decimal comma", 1.5);
  check("t\ty\n2\t3\n", "--delimiter tab", 2);
  check("t|y\n2|3\n", "--delimiter pipe", 2);
  check("# t  y\n2  3\n", "--delimiter space", 2);
  check("run,year,flow\n\xe9,2,3\n", "--encoding latin1 --column t=year --column y=flow", 2);
  const string year = "t,y\n2023-01-01,1\n2024-01-01,2\n";
  check(year, "", 365);
  const std::map<string, double> units{{"seconds", 31536000}, {"minutes", 525600},  {"hours", 8760},
                                       {"days", 365},         {"weeks", 365.0 / 7}, {"months", 12},
                                       {"quarters", 4},       {"years", 1}};
  for (const auto& [unit, count] : units) check(year, "--time-unit " + unit, count);
}

TEST_F(Program, EachCommandTakesEveryFilterFlag) {
  const std::vector<std::pair<string, json>> cases{
      {"--paper",
       R"({"prediction": "tme", "adaptive_steps": false, "update": "nodes", "frame": "axes", "repair": "none"})"_json},
      {"--paper --prediction cumulant --update auto --frame whitened --repair lower-order "
       "--backend auto",
       R"({"prediction": "cumulant", "update": "auto", "frame": "whitened", "repair": "lower-order"})"_json},
      {"--prediction tme --update nodes --frame axes --repair none --order 6 --expansion-order 2",
       R"({"prediction": "tme", "update": "nodes", "frame": "axes", "repair": "none", "order": 6, "expansion_order": 2})"_json},
      {"--prediction gaussian --update kernel --max-step 0.25 --t0 0.5",
       R"({"prediction": "gaussian", "update": "kernel", "max_step": 0.25, "t0": 0.5})"_json},
      {"--prediction euler --backend cpu --threads 2 --device 0 --fused",
       R"({"prediction": "euler", "fused": true})"_json}};
  const json setup = R"({"model": "ou", "parameters": {"ell": 2, "sigma": 0.5}, "backend": "string",
      "options": {"order": "int", "t0": "number", "expansion_order": "int", "adaptive_steps": "bool",
                  "fused": "bool"}})"_json;
  for (const string command :
       {"filter one.csv", "fit one.csv --free mu", "study --runs 2 --steps 2"}) {
    const string start = command + " --model ou --param ell=2 --output out --json out.json ";
    for (const auto& [flags, options] : cases) {
      SCOPED_TRACE(start + flags);
      EXPECT_EQ(run(start + flags), "");
      EXPECT_NE(read("out"), "");
      expect_matches(json::parse(read("out.json")), setup);
      expect_matches(json::parse(read("out.json"))["options"], options);
    }
  }
  const bool has_gpu = summary("filter one.csv --model ou")["backend"] == "cuda";
  run("filter one.csv --model ou --backend cuda", has_gpu ? 0 : 2);
}

TEST_F(Program, FilterReportsEachRun) {
  expect_matches(summary("filter bad.csv --model double-well --check", 3), R"({
      "options": {"max_step": null},
      "runs": [{"run": "a", "status": "ok", "log_likelihood": "number", "lowest_order": "int",
                "coarse": "bool", "sharp_rows": "int", "tail_rows": "int",
                "check": {"lower_order": {"mean": "number", "log_likelihood": "number"},
                          "halved_substeps": {"mean": "number", "log_likelihood": "number"}}},
               {"run": "b", "status": "failed", "log_likelihood": null, "cause": "string",
                "failed_at": 2, "failed_line": 4, "failed_time": 0.2}]})"_json);
  EXPECT_TRUE(run("filter bad.csv --model double-well", 3).ends_with("\nb,0.2,NaN,NaN,NaN\n"));
}

TEST_F(Program, FitReportsEachRun) {
  write("in.csv", "run;t;flow\na;1;3\nb;1;5\n");
  const string csv =
      run("fit in.csv --free m0 --pooled --max-iterations 50 --column y=flow --delimiter semicolon "
          "--decimal point --encoding utf-8" +
          kWalk);
  EXPECT_EQ(header(csv), "run,parameter,estimate,std_error,precision,log_likelihood");
  EXPECT_TRUE(csv.find("\npooled,m0,") != string::npos && csv.find(",regular,") != string::npos);
  expect_last_row(csv, {NAN, NAN, 4, std::sqrt(2), NAN, 2 * kScore + 0.75}, 1e-3);
  expect_matches(summary("fit one.csv --free m0" + kWalk), R"({"runs": [{
      "run": "0", "converged": true, "log_likelihood": "number", "evaluations": "int",
      "rough": "bool", "estimates": {"m0": "number"}, "std_errors": {"m0": "number"},
      "precision": {"m0": "regular"}, "correlations": {"m0": {"m0": "number"}}}]})"_json);
  expect_matches(summary("fit bad.csv --model double-well --free theta1,theta2", 3)["runs"][1], R"({
      "converged": false, "cause": "string", "std_errors": {"theta1": null},
      "precision": {"theta2": "unknown"}})"_json);
  write("in.csv",
        "t,y\n2024-01-01,1\n");  // At t0 and on the mean: v0 tends to 0, and level_var is idle.
  expect_matches(summary("fit in.csv --time-unit days --free v0,level_var" + kWalk)["runs"][0],
                 R"({"precision": {"v0": "on-bound", "level_var": "flat"}})"_json);
}

TEST_F(Program, StudyReportsItsStatistics) {
  expect_matches(
      summary("study --model ou --runs 4 --steps 9 --dt 0.5 --seed 3 --fit --free mu --start mu=1"),
      R"({
      "runs": 4, "steps": 9, "dt": 0.5, "seed": 3, "processes": 1, "failed": 0, "failures": {},
      "repaired": "int", "coarse": "int", "sharp": "int", "tail": "int", "mean_abs_error": "number",
      "mean_abs_error_std_error": "number", "mean_log_likelihood": "number",
      "simulation_seconds": "number", "filter_seconds": "number", "fit_seconds": "number",
      "fit": {"free": ["mu"], "start": {"mu": 1}}, "fits_failed": "int", "fits_rough": "int",
      "estimators": {"mu": {"bias": "number", "bias_std_error": "number", "spread": "number",
                            "coverage": "number", "irregular": "int"}}})"_json);
}

TEST_F(Program, ExitStatuses) {
  write("back.csv", "t,y\n2,1\n1,1\n");
  for (const char* arguments :
       {"", "no-such-command", "filter one.csv", "filter one.csv --model no-such-model",
        "filter absent.csv --model ou", "filter back.csv --model ou",
        "simulate --model ou --no-such-flag", "simulate --model ou --param ell=-1",
        "simulate --model ou -o absent/out.csv", "study --model ou --update no-such-update"})
    EXPECT_EQ(run(arguments, 2), "");
  const string overflowing = " --model count-regression --param sigma=1e200 --runs 2 --steps 2";
  run("simulate" + overflowing, 3);
  const json study = summary("study" + overflowing);
  expect_matches(study, R"({"failed": 2, "mean_abs_error": null})"_json);
  EXPECT_EQ(study["failures"].front(), 2);
}

// The release was paused for 30 s while it made the first 256 runs, and was then stopped.
TEST_F(Program, ResumesAStoppedStudy) {
  const json saved = copy_fixture("stopped.json");
  const string study =
      "study --model ou --runs 500 --steps 200 --backend cpu --checkpoint stopped.json --seed ";
  run(study + "8", 2);
  EXPECT_EQ(json::parse(read("stopped.json")), saved);
  const json resumed = summary(study + "7");
  EXPECT_EQ(resumed["runs"], 500);
  EXPECT_GT(resumed["filter_seconds"].get<double>(), 30);
  EXPECT_NEAR(resumed["mean_abs_error"].get<double>(), 0.294806,
              1e-5);  // Those of an unbroken study.
  EXPECT_NEAR(resumed["mean_log_likelihood"].get<double>(), -297.204, 1e-3);
  EXPECT_EQ(summary(study + "7")["filter_seconds"], resumed["filter_seconds"]);
}

TEST_F(Program, ReportsAFinishedStudyOfFits) {
  const json totals = copy_fixture("fitted.json")["totals"];
  const json resumed = summary(
      "study --model ou --runs 12 --steps 60 --seed 7 --backend cpu --fit --free mu,noise_var "
      "--start mu=0.2 --checkpoint fitted.json");
  EXPECT_EQ(resumed["fit_seconds"], totals["fit_seconds"]);
  EXPECT_EQ(resumed["mean_abs_error"], totals["abs_error.mean"]);
  EXPECT_EQ(resumed["estimators"]["mu"]["coverage"], totals["covered.0.mean"]);
  EXPECT_EQ(resumed["estimators"]["noise_var"]["bias"], totals["error.1.mean"]);
}

}  // namespace
