// What the program gained after release 0.1: commands, flags, columns, keys and stored files.
#include <gtest/gtest.h>
#include <sys/wait.h>

#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <map>
#include <nlohmann/json.hpp>
#include <sstream>

namespace release::program {

using nlohmann::json;
using std::string;
using Row = std::map<string, double>;

// A random walk from N(1, 2) with unit noises. Given y = 3 at t = 1 it is N(2.5, 0.75), and given
// also y = 0 at t = 2, N(10/11, 7/11) there and N(20/11, 6/11) at t = 1.
const string kWalk = " --model local-level --param m0=1 --param v0=2 ";

/// Each test works in a copy of this folder.
class Commands : public ::testing::Test {
 protected:
  void SetUp() override {
    folder_ = ::testing::TempDir() + "momenta-XXXXXX";
    ASSERT_NE(mkdtemp(folder_.data()), nullptr);
    std::filesystem::copy(RELEASE_FIXTURES, folder_);
    save("two.csv", "t,y\n1,3\n2,0\n");
  }
  void TearDown() override { std::filesystem::remove_all(folder_); }

  string load(const string& name) const {
    return (std::ostringstream() << std::ifstream(folder_ + "/" + name).rdbuf()).str();
  }
  void save(const string& name, const string& text) const {
    std::ofstream(folder_ + "/" + name) << text;
  }

  string output(const string& arguments, int status = 0) const {
    const string line =
        "cd '" + folder_ + "' && '" RELEASE_PROGRAM "' " + arguments + " >out 2>err";
    const int outcome = std::system(line.c_str());
    EXPECT_EQ(WEXITSTATUS(outcome), status) << arguments << "\n" << load("err");
    return load("out");
  }
  json keys(const string& arguments) const { return json::parse(output(arguments + " --json -")); }

 private:
  string folder_;
};

string heading(const string& csv) { return csv.substr(0, csv.find('\n')); }

/// Row `row`, from 0, has these numbers in these columns.
void expect_row(const string& csv, int row, const Row& expected, double tolerance = 1e-5) {
  std::istringstream lines(csv);
  string line;
  for (int k = -1; k <= row; ++k) ASSERT_TRUE(std::getline(lines, line)) << csv;
  std::istringstream names(heading(csv));
  std::istringstream cells(line);
  std::size_t found = 0;
  for (string name, cell; std::getline(names, name, ',') && std::getline(cells, cell, ',');) {
    if (!expected.contains(name)) continue;
    EXPECT_NEAR(std::stod(cell), expected.at(name), tolerance) << name << " in\n" << csv;
    ++found;
  }
  EXPECT_EQ(found, expected.size()) << csv;
}

void expect_numbers(const json& object, std::initializer_list<const char*> names) {
  for (const char* name : names) EXPECT_TRUE(object.value(name, json()).is_number()) << name;
}

TEST_F(Commands, SmoothForecastAndPredict) {
  const string flags =
      " two.csv --forecast 2 --dt 3 --predictions --quantiles 0.5 --residuals" + kWalk;
  for (const string command : {"filter", "smooth"}) {
    const string csv = output(command + flags + "--seed 1 --plot a.svg --plot-run 0");
    EXPECT_EQ(heading(csv),
              "run,t,mean1,var1,loglik,q1_0.5,pit,predicted_y,predicted_var_y,predicted_q_y_0.5");
    expect_row(csv, 0, {{"mean1", command == "smooth" ? 20.0 / 11 : 2.5}, {"predicted_var_y", 4}});
    expect_row(csv, 3, {{"t", 8}, {"var1", 7.0 / 11 + 6}, {"predicted_y", 10.0 / 11}});
    EXPECT_NE(load("a.svg").find("<svg"), string::npos);
  }
}

TEST_F(Commands, ReadMoreKindsOfFile) {
  const auto check = [&](const string& text, const string& flags, double time) {
    save("in.csv", text);
    const string rest = " in.csv " + flags + kWalk;
    for (const string command : {"filter", "smooth"})
      expect_row(output(command + rest), 0, {{"t", time}, {"mean1", 2.5}});
    EXPECT_EQ(keys("fit --free m0" + rest)["runs"][0]["converged"], true);
  };
  check("y\n3\n", "--dt 1", 1);
  check("t,north,south\n1,3,4\n", "--wide", 1);
  check("t,y\n1,3\n2,-99\n3,gone\n", "--missing -99 --missing gone", 1);
  check("t,y\n02/01/2024,3\n", "--date-order dmy --t0 2024-01-01", 1);
  check("t,y\n02/01/2024,3\n", "--date-order mdy --t0 2024-01-01 --time-unit months", 1);
  check("t,y,born\n8,3,7\n", "--column t0=born", 8);
  save("in.csv", "t,y\n7,4\n");
  expect_row(output("filter in.csv --t0 first" + kWalk), 0, {{"t", 7}, {"mean1", 3}});
}

TEST_F(Commands, ReportTheirAccuracy) {
  for (const string command : {"filter two.csv", "smooth two.csv", "fit two.csv --free m0"}) {
    const json summary = keys(command + kWalk + "--tolerance 0.05 --max-pieces 32");
    EXPECT_EQ(summary["options"]["tolerance"], 0.05);
    EXPECT_EQ(summary["options"]["max_pieces"], 32);
    expect_numbers(summary["runs"][0], {"error_estimate", "log_likelihood"});
    const json off = keys(command + kWalk + "--tolerance off");
    EXPECT_TRUE(off["options"].at("tolerance").is_null());
    EXPECT_TRUE(off["runs"][0].at("error_estimate").is_null());
  }
  expect_numbers(
      keys("filter two.csv --model well.model --tolerance 1e-8 --max-pieces 1")["runs"][0],
      {"worst_row", "most_pieces"});
  expect_numbers(
      keys("filter two.csv --check --particles 100" + kWalk)["runs"][0]["check"]["particles"],
      {"mean", "log_likelihood", "mean_noise", "log_likelihood_noise"});
}

TEST_F(Commands, CheckAGradient) {
  save("one.csv", "t,y\n1,3\n");
  const string command = "fit one.csv --check-gradient --free m0" + kWalk;
  EXPECT_EQ(heading(output(command)), "run,parameter,gradient,difference,uncertainty");
  expect_row(output(command), 0, {{"gradient", 0.5}, {"difference", 0.5}});
  EXPECT_EQ(keys(command)["runs"][0]["gradient_agrees"]["m0"], true);
}

TEST_F(Commands, TakeAModelFileAndWhatAFitWrote) {
  EXPECT_NE(output("models herd.model").find("capacity"), string::npos);
  EXPECT_EQ(heading(output("simulate --model herd.model --steps 2")), "run,t,herd,count,cull");

  // The release's numbers. Its tolerance is 0.3 in these means, and each side may use that up.
  const string flags = " herd.csv --model herd.model --params fitted.csv";
  const string filtered = output("filter" + flags + " --quantiles 0.5 --residuals --predictions");
  EXPECT_EQ(heading(filtered),
            "run,t,mean_herd,var_herd,loglik,q_herd_0.5,pit_count,predicted_count,"
            "predicted_var_count,predicted_q_count_0.5");
  expect_row(filtered, 5, {{"mean_herd", 266.34}}, 0.6);
  expect_row(filtered, 11, {{"mean_herd", 111.13}}, 0.6);
  expect_row(output("smooth" + flags), 0, {{"mean_herd", 58.80}}, 0.16);
  const json runs = keys("filter" + flags)["runs"];
  EXPECT_EQ(runs[1]["parameters"]["rate"], 0.2562925090552772);
  EXPECT_NEAR(runs[1]["log_likelihood"], -15.506, 0.05);
  EXPECT_NEAR(keys("fit" + flags + " --free rate")["runs"][0]["estimates"]["rate"], 0.487, 0.01);

  save("columns.csv", "run,rate\nsouth,0.25\nnorth,0.5\n");
  EXPECT_EQ(keys("filter herd.csv --model herd.model --params columns.csv")["runs"][0]["parameters"]
                                                                           ["rate"],
            0.5);
  save("pair.model", "state a = 1\nstate b = 2\nobserve y ~ Normal(a + b, 1)");
  EXPECT_EQ(heading(output("filter two.csv --model pair.model")),
            "run,t,mean_a,mean_b,var_a,var_b,cov_a_b,loglik");
}

// The release was paused for 30 s while it made the first 256 runs, and was then stopped.
TEST_F(Commands, ResumeAStoppedStudyOfAModelFile) {
  const string saved = load("stopped.json");
  const string study =
      "study --model well.model --runs 270 --steps 8 --dt 0.5 --seed 7 --max-pieces 256 --smooth "
      "--backend cpu --checkpoint stopped.json --tolerance ";
  output(study + "0.01", 2);
  EXPECT_EQ(load("stopped.json"), saved);
  const json resumed = keys(study + "0.02");
  expect_numbers(resumed,
                 {"inaccurate", "split", "smoothed_abs_error_std_error", "smooth_seconds"});
  EXPECT_EQ(resumed["runs"], 270);
  EXPECT_EQ(resumed["model_fingerprint"], "2a16aeb54773f4da");
  EXPECT_GT(resumed["filter_seconds"].get<double>(), 30);
  // Those of an unbroken study, of which 14 runs may now differ within the tolerance.
  EXPECT_NEAR(resumed["mean_abs_error"], 0.82066, 5e-4);
  EXPECT_NEAR(resumed["smoothed_abs_error"], 0.82066, 5e-4);
  EXPECT_NEAR(resumed["mean_log_likelihood"], -10.8675, 5e-3);
}

}  // namespace release::program
