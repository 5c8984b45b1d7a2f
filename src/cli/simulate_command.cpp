#include <fmt/format.h>

#include <algorithm>

#include "momenta/simulate.hpp"
#include "src/cli/commands.hpp"
#include "src/cli/console.hpp"
#include "src/cli/headers.hpp"
#include "src/cli/paths.hpp"
#include "src/files/text.hpp"

namespace momenta::detail {
namespace {

/// Returns whether every path reached its last row.
bool write_paths(const Model& model, const Parameters& parameters, const ChosenPaths& chosen,
                 OutputFile& out) {
  constexpr std::size_t kChunkRows = 1 << 19;  // Tens of megabytes, however many runs there are.
  const ModelInfo& info = model.info();
  SimulationOptions options = chosen.options;
  const auto name = [&](std::size_t run) {
    return chosen.name.empty() ? std::to_string(options.first_run + run) : csv_text(chosen.name);
  };
  bool is_whole = true;
  std::string line;
  for (const std::size_t runs = options.first_run + options.runs; options.first_run < runs;
       options.first_run += options.runs) {
    options.runs =
        std::min(runs - options.first_run, std::max<std::size_t>(1, kChunkRows / options.steps));
    const Simulation paths = simulate(model, options, parameters);
    for (std::size_t row = 0; row < paths.data.times.size(); ++row) {
      const auto append = [&](const std::vector<double>& values, std::size_t width) {
        for (std::size_t k = 0; k < width; ++k) append_cell(line, values[row * width + k]);
      };
      line = name(row / options.steps);
      append(paths.data.times, 1);
      append(paths.states, info.states);
      append(paths.data.observations, info.observations);
      append(paths.data.inputs, info.inputs);
      out.write(line += '\n');
    }
    for (std::size_t run = 0; run < options.runs; ++run) {
      if (paths.statuses[run] == Status::kOk) continue;
      print_error(fmt::format("run {} stopped, and its later rows are NaN: {}", name(run),
                              describe(paths.statuses[run])));
      is_whole = false;
    }
  }
  return is_whole;
}

}  // namespace

int simulate_command(const Arguments& arguments, const Model& model) {
  const Parameters parameters = chosen_parameters(arguments, model);
  const std::vector<ChosenPaths> all = chosen_paths(arguments, model, 1);
  OutputFile out(arguments.text("output"));
  out.write(simulation_header(model.info()));
  int status = kSuccess;
  for (const ChosenPaths& paths : all) {
    if (!write_paths(model, parameters, paths, out)) status = kRunFailed;
  }
  out.commit();
  return status;
}

}  // namespace momenta::detail
