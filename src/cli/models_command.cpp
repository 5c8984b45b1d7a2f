#include <fmt/format.h>

#include <sstream>

#include "src/cli/commands.hpp"
#include "src/model/bounds.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {

int list_models(const Arguments& arguments, const std::vector<Model>& models) {
  OutputFile out("-");
  for (const Model& model :
       arguments.has("model") ? std::vector{chosen_model(arguments, models)} : models) {
    const ModelInfo& info = model.info();
    out.write(fmt::format("{}: {}, {}{}; {} steps of {}\n", info.name,
                          counted(info.states, "state"), counted(info.observations, "observation"),
                          info.inputs > 0 ? ", " + counted(info.inputs, "input") : "", info.steps,
                          info.dt));
    std::istringstream equations(info.equations);
    for (std::string line; std::getline(equations, line);) out.write(fmt::format("  {}\n", line));
    for (const Parameter& parameter : info.parameters) {
      out.write(fmt::format("    {:<12} {:<10.6g} in {}\n", parameter.name, parameter.value,
                            describe_range(parameter.range())));
    }
    out.write("\n");
  }
  out.commit();
  return kSuccess;
}

}  // namespace momenta::detail
