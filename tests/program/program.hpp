// Runs the program as a user does.
#pragma once

#include <gtest/gtest.h>
#include <sys/wait.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>
#include <sstream>

namespace momenta::testing {

using nlohmann::json;

struct Outcome {
  int status;
  std::string out;
  std::string err;
};

#define EXPECT_SAYS(text, part) EXPECT_PRED_FORMAT2(::testing::IsSubstring, part, text)

/// Each test has an empty folder to work in.
class Program : public ::testing::Test {
 protected:
  void SetUp() override {
    std::string name = ::testing::TempDir() + "momenta-XXXXXX";
    folder_ = mkdtemp(name.data());
  }
  void TearDown() override { std::filesystem::remove_all(folder_); }

  std::string read(const std::string& name) const {
    return (std::ostringstream() << std::ifstream(folder_ / name).rdbuf()).str();
  }
  void write(const std::string& name, const std::string& text) const {
    std::ofstream(folder_ / name) << text;
  }
  bool exists(const std::string& name) const { return std::filesystem::exists(folder_ / name); }

  /// Runs shell commands, with the program on the path.
  Outcome shell(const std::string& commands) const {
    const std::string line = "cd '" + folder_.string() +
                             "' && PATH='" MOMENTA_FOLDER "':$PATH && (" + commands +
                             ") >.out 2>.err";
    const int status = std::system(line.c_str());
    return {WEXITSTATUS(status), read(".out"), read(".err")};
  }

  json summary(const std::string& command) const {
    return json::parse(shell(command + " --json -").out);
  }

  json statistics(const std::string& command) const {
    json all = summary(command);
    for (const char* key : {"filter_seconds", "simulation_seconds", "fit_seconds", "processes"})
      all.erase(key);
    return all;
  }

  void expect_refusal(const std::string& arguments, const std::string& message) const {
    const Outcome outcome = shell("momenta " + arguments);
    EXPECT_EQ(outcome.status, 2) << arguments;
    EXPECT_EQ(outcome.out, "");
    EXPECT_SAYS(outcome.err, message);
  }

 private:
  std::filesystem::path folder_;
};

}  // namespace momenta::testing
