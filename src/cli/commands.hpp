// The commands, each of which returns the exit status, and what they share.
#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "src/cli/arguments.hpp"
#include "src/files/output_file.hpp"

namespace momenta::detail {

enum ExitStatus { kSuccess = 0, kInternalError = 1, kBadArgument = 2, kRunFailed = 3 };

int list_models(const Arguments& arguments, const std::vector<Model>& models);
int simulate_command(const Arguments& arguments, const Model& model);
int filter_command(const Arguments& arguments, const Model& model);  ///< And `smooth`.
int fit_command(const Arguments& arguments, const Model& model);
int profile_command(const Arguments& arguments, const Model& model);
int sample_command(const Arguments& arguments, const Model& model);
int study_command(const Arguments& arguments, const Model& model);

using Json = nlohmann::ordered_json;

/// Their values by name.
Json describe_parameters(const Model& model, std::span<const double> parameters);

/// The model, its parameters and the filter's options, as every summary begins.
Json describe_setup(const Model& model, const Parameters& parameters, const FilterOptions& options,
                    Backend backend);

/// The place among the names of the run to draw.
std::size_t run_to_plot(const Arguments& arguments, const std::vector<std::string>& names);

/// A command's results, its summary and its plot. All are opened at once, so that a bad path is
/// refused before any work is done.
class Destinations {
 public:
  explicit Destinations(const Arguments& arguments);

  /// Null if the summary has taken their place on standard output.
  OutputFile* results() { return results_ ? &*results_ : nullptr; }

  /// Null if none is asked for.
  OutputFile* plot() { return plot_ ? &*plot_ : nullptr; }

  void commit(const Json& summary);

 private:
  std::optional<OutputFile> results_;
  std::optional<OutputFile> summary_;
  std::optional<OutputFile> plot_;
};

/// Appends a comma and the shortest digits that read back as `value`.
void append_cell(std::string& line, double value);

}  // namespace momenta::detail
