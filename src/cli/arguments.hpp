// The command line as typed, and what each group of flags means.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "momenta/model.hpp"
#include "momenta/options.hpp"
#include "momenta/simulate.hpp"
#include "src/files/read_data.hpp"

namespace momenta::detail {

struct Arguments {
  std::string command;

  /// The values of each flag that was given, by its long name; the data file is under "data".
  std::map<std::string, std::vector<std::string>> flags;

  std::optional<std::string_view>
      table{};  ///< If set, the data's contents, which "data" only names.

  bool has(const std::string& flag) const { return flags.contains(flag); }
  std::string text(const std::string& flag) const { return has(flag) ? flags.at(flag).back() : ""; }
  double number(const std::string& flag, double otherwise) const;
  std::uint64_t whole(const std::string& flag, std::uint64_t otherwise, std::uint64_t least,
                      std::uint64_t most) const;

  /// The values of a repeatable flag, each also split at commas.
  std::vector<std::string> list(const std::string& flag) const;

  /// NAME=VALUE pairs. A name may not repeat.
  std::map<std::string, std::string> assignments(const std::string& flag) const;
};

/// Nothing, if help or the version was asked for and has been printed.
std::optional<Arguments> parse_arguments(int argc, const char* const* argv);

/// Whether --model names a file: it ends in .model or holds a slash, and no model has that name.
bool names_model_file(const Arguments& arguments, const std::vector<Model>& models);

Model chosen_model(const Arguments& arguments, const std::vector<Model>& models);

/// The defaults, changed by --param and then by `further`, if that is a flag's name.
Parameters chosen_parameters(const Arguments& arguments, const Model& model,
                             const std::string& further = "");

/// Checked, and with the order filled in.
FilterOptions chosen_filter(const Arguments& arguments, const Model& model);

/// With the steps and dt filled in.
SimulationOptions chosen_simulation(const Arguments& arguments, const Model& model);

std::uint64_t chosen_seed(const Arguments& arguments);

/// The shared values, or with --params a set for each run, in which that file overrides them.
Parameters chosen_sets(const Arguments& arguments, const Model& model, const Parameters& shared,
                       const DataFile& file);

/// Adds the rows of --forecast to the data.
void add_forecast(const Arguments& arguments, const Model& model, DataFile& file);

/// Reads the data file, checks its times against the model, and prints the reader's warnings.
DataFile chosen_data(const Arguments& arguments, const Model& model, const FilterOptions& options);

/// The word for a choice on the command line.
std::string_view name_of(Backend backend);
std::string_view name_of(Prediction prediction);
std::string_view name_of(Update update);
std::string_view name_of(Frame frame);
std::string_view name_of(Repair repair);

}  // namespace momenta::detail
