#include "src/cli/headers.hpp"

#include <fmt/format.h>

#include <vector>

namespace momenta::detail {
namespace {

/// The states, the observations or the inputs of a model.
struct Components {
  int count;
  const std::vector<std::string>& names;
  bool numbers_a_lone_one = true;

  /// What follows a word such as `mean` in a column's name: "_S", or else "1".
  std::string suffix(int i) const {
    if (!names.empty()) return "_" + names[i];
    return count > 1 || numbers_a_lone_one ? std::to_string(i + 1) : "";
  }

  std::string columns(const std::string& word) const {
    std::string line;
    for (int i = 0; i < count; ++i) line += "," + word + suffix(i);
    return line;
  }

  /// The columns of their own values.
  std::string values(const std::string& letter) const {
    if (names.empty()) return columns(letter);
    std::string line;
    for (const std::string& name : names) line += "," + name;
    return line;
  }
};

Components states_of(const ModelInfo& info) { return {info.states, info.state_names}; }

Components reported_of(const ModelInfo& info) {
  return {static_cast<int>(info.state_reports.size()), info.state_reports};
}

Components observations_of(const ModelInfo& info) {
  return {info.observations, info.observation_names, false};
}

}  // namespace

std::string simulation_header(const ModelInfo& info) {
  return "run,t" + states_of(info).values("x") + observations_of(info).values("y") +
         Components{info.inputs, info.input_names}.values("u") + "\n";
}

std::string paths_header(const ModelInfo& info) {
  return "run,path,t" + states_of(info).values("x") + reported_of(info).values("") + "\n";
}

std::string filter_header(const ModelInfo& info, std::span<const double> probabilities,
                          bool with_residuals, bool with_predictions) {
  const Components states = states_of(info);
  std::string line = "run,t" + states.columns("mean") + states.columns("var");
  for (int i = 0; i < info.states; ++i) {
    for (int j = i + 1; j < info.states; ++j) line += ",cov" + states.suffix(i) + states.suffix(j);
  }
  line += reported_of(info).columns("mean") + reported_of(info).columns("var") + ",loglik";
  for (const Components& own : {states, reported_of(info)}) {
    for (int i = 0; i < own.count; ++i) {
      for (const double probability : probabilities)
        line += fmt::format(",q{}_{}", own.suffix(i), probability);
    }
  }
  if (with_residuals) line += observations_of(info).columns("pit");
  for (int i = 0; i < info.observations && with_predictions; ++i) {
    const std::string name = info.observation_names.empty() ? "y" + observations_of(info).suffix(i)
                                                            : info.observation_names[i];
    line += fmt::format(",predicted_{0},predicted_var_{0}", name);
    for (const double probability : probabilities)
      line += fmt::format(",predicted_q_{}_{}", name, probability);
  }
  return line + "\n";
}

}  // namespace momenta::detail
