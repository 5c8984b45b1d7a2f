// What every experiment has: a command line of run counts, an output directory, and its paths.
#pragma once

#include <cstddef>
#include <filesystem>
#include <string_view>
#include <utility>
#include <vector>

#include "momenta/simulate.hpp"

namespace momenta::paper {

/// The flag `--name COUNT`, with its values when it is not given.
struct Count {
  std::string_view name;
  std::size_t reduced;
  std::size_t full;  ///< Under --full.
  std::string_view meaning;
};

class Experiment {
 public:
  /// Throws std::invalid_argument, with the usage, at an argument that it does not understand.
  Experiment(const std::vector<std::string_view>& arguments, const std::vector<Count>& counts);

  std::size_t count(std::string_view name) const;
  std::filesystem::path file(std::string_view name) const { return output_ / name; }

 private:
  std::vector<std::pair<std::string_view, std::size_t>> counts_;
  std::filesystem::path output_ = ".";
};

/// The whole of a `main`. Returns the exit status.
int run_experiment(int argc, char** argv, const std::vector<Count>& counts,
                   void (*body)(const Experiment&));

/// Run r is the same path in any batch, so filters that get different numbers of runs still share
/// the first ones.
inline Simulation paths(const Model& model, std::size_t runs, std::size_t first_run = 0) {
  return simulate(model, {.runs = runs, .first_run = first_run});
}

}  // namespace momenta::paper
