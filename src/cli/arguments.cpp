#include "src/cli/arguments.hpp"

#include <algorithm>
#include <filesystem>

#include "momenta/model_file.hpp"
#include "src/cli/console.hpp"
#include "src/files/read_parameters.hpp"
#include "src/front/choices.hpp"
#include "src/front/series.hpp"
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
  for (const auto& [run, name, value, line] :
       read_parameters(arguments.text("params"), file.names, warnings)) {
    try {
      if (arguments.request.param.contains(name))
        refuse(name, " is also given by --param: give it once");
      const std::size_t index = model.parameter_index(name);
      sets[run * shared.size() + index] = model.parameters({{name, value}})[index];
    } catch (const InvalidArgument& error) {
      refuse(arguments.text("params"), ", line ", line, ": ", error.what());
    }
  }
  for (const std::string& warning : warnings) warn(warning);
  return sets;
}

DataFile chosen_data(const Arguments& arguments, const Model& model, const FilterOptions& options) {
  DataFile file =
      read_data(arguments.text("data"), chosen_reading(arguments.request, model.info()));
  prepare_data(arguments.request, model, options, warn, file);
  return file;
}

}  // namespace momenta::detail
