// The command line as typed, and the model and the files that it names.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "momenta/model.hpp"
#include "momenta/options.hpp"
#include "momenta/posterior.hpp"
#include "src/files/read_data.hpp"
#include "src/front/request.hpp"

namespace momenta::detail {

struct Arguments {
  std::string command;

  /// The options that Python has too.
  CallRequest request{Spelling::flags()};

  /// The program's own flags, by their long names; the data file is under "data".
  std::map<std::string, std::vector<std::string>> flags{};

  bool has(const std::string& flag) const { return flags.contains(flag); }
  std::string text(const std::string& flag) const { return has(flag) ? flags.at(flag).back() : ""; }

  /// Each value of a flag that may be repeated.
  std::vector<std::string> texts(const std::string& flag) const {
    return has(flag) ? flags.at(flag) : std::vector<std::string>();
  }
};

/// Nothing, if help or the version was asked for and has been printed.
std::optional<Arguments> parse_arguments(int argc, const char* const* argv);

/// Whether --model names a file: it ends in .model or holds a slash, and no model has that name.
bool names_model_file(const Arguments& arguments, const std::vector<Model>& models);

Model chosen_model(const Arguments& arguments, const std::vector<Model>& models);

/// The defaults, changed by --param.
Parameters chosen_parameters(const Arguments& arguments, const Model& model);

/// The shared values, or with --params a set for each run, in which those files override them in
/// turn.
Parameters chosen_sets(const Arguments& arguments, const Model& model, const Parameters& shared,
                       const DataFile& file);

/// The draws of --posterior, or none.
ParameterDraws chosen_posterior(const Arguments& arguments, const Model& model,
                                const DataFile& file);

/// Reads and prepares the data file, and prints what that warns of.
DataFile chosen_data(const Arguments& arguments, const Model& model, const FilterOptions& options);

}  // namespace momenta::detail
