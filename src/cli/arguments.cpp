#include "src/cli/arguments.hpp"

#include <algorithm>
#include <filesystem>

#include <utility>
#include "momenta/model_file.hpp"
#include "src/cli/console.hpp"
#include "src/files/read_parameters.hpp"
#include "src/front/choices.hpp"
#include "src/front/series.hpp"
#include "src/methods/validation.hpp"
#include "src/model/catalogue.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

bool has_model(const std::vector<Model>& models, const std::string& name) {
  return std::ranges::any_of(models, [&](const Model& model) { return model.info().name == name; });
}

}  // namespace

bool names_model_file(const Arguments& arguments, const std::vector<Model>& models) {
  const std::string name = arguments.text("model");
  return (name.ends_with(".model") || name.find('/') != std::string::npos) &&
         !has_model(models, name);
}

Model chosen_model(const Arguments& arguments, const std::vector<Model>& models) {
  if (names_model_file(arguments, models)) return read_model(arguments.text("model"));
  const std::string name = arguments.text("model");
  std::error_code unreadable;
  if (arguments.has("model") && !has_model(models, name) &&
      std::filesystem::exists(name + ".model", unreadable))
    refuse("unknown model '", name, "': did you mean the file ", name, ".model?");
  if (arguments.has("model")) return find_model(models, name);
  if (models.size() != 1)
    refuse("--model is needed: a .model file, or a name that the command `models` lists");
  return models.front();
}

Parameters chosen_parameters(const Arguments& arguments, const Model& model) {
  return with_values(model, model.parameters(), arguments.request.param);
}

Parameters chosen_sets(const Arguments& arguments, const Model& model, const Parameters& shared,
                       const DataFile& file) {
  if (!arguments.has("params")) return shared;
  Parameters sets;
  for (std::size_t run = 0; run < file.data.runs(); ++run)
    sets.insert(sets.end(), shared.begin(), shared.end());
  std::vector<std::string> warnings;
  for (const std::string& path : arguments.texts("params")) {
    for (const auto& [run, name, value, line] :
         read_parameters(path, file.names, model.info().parameter_reports, warnings)) {
      try {
        if (arguments.request.param.contains(name))
          refuse(name, " is also given by --param: give it once");
        const std::size_t index = model.parameter_index(name);
        sets[run * shared.size() + index] = model.parameters({{name, value}})[index];
      } catch (const InvalidArgument& error) {
        refuse(path, ", line ", line, ": ", error.what());
      }
    }
  }
  for (const std::string& warning : warnings) warn(warning);
  return sets;
}

ParameterDraws chosen_posterior(const Arguments& arguments, const Model& model,
                                const DataFile& file) {
  ParameterDraws draws;
  if (arguments.has("posterior")) {
    const std::string path = arguments.text("posterior");
    draws = read_draws(path, file.names, model.info().parameter_reports);
    blame({path}, [&] { parameter_indices(model, draws.names); });
  }
  for (std::size_t j = 0; j < draws.names.size(); ++j) {
    const auto given = arguments.request.param.find(draws.names[j]);
    if (given == arguments.request.param.end()) continue;
    for (std::vector<double>& own : draws.values) {
      const double held = own[j];
      for (std::size_t at = j; at < own.size(); at += draws.names.size()) {
        if (std::exchange(own[at], given->second) != held)
          refuse(given->first, " is drawn in --posterior, and also given by --param: give it once");
      }
    }
  }
  choose_draws(arguments.request, draws);
  return draws;
}

DataFile chosen_data(const Arguments& arguments, const Model& model, const FilterOptions& options) {
  DataFile file = read_data(arguments.text("data"), chosen_reading(arguments.request, model));
  prepare_data(arguments.request, model, options, warn, file);
  return file;
}

}  // namespace momenta::detail
