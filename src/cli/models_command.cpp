#include <fmt/format.h>

#include <sstream>

#include "src/cli/commands.hpp"
#include "src/model/bounds.hpp"

namespace momenta::detail {

int list_models(const Arguments& arguments, const std::vector<Model>& models) {
  OutputFile out("-");
  const auto count = [](int n, const char* noun) {
    return fmt::format("{} {}{}", n, noun, n == 1 ? "" : "s");
  };
  for (const Model& model :
       arguments.has("model") ? std::vector{chosen_model(arguments, models)} : models) {
    const ModelInfo& info = model.info();
    out.write(fmt::format("{}: {}, {}{}; {} steps of {}\n", info.name, count(info.states, "state"),
                          count(info.observations, "observation"),
                          info.inputs > 0 ? ", " + count(info.inputs, "input") : "", info.steps,
                          info.dt));
    std::istringstream equations(info.equations);
    for (std::string line; std::getline(equations, line);) out.write(fmt::format("  {}\n", line));
    for (const Parameter& parameter : info.parameters) {
      out.write(fmt::format("    {:<12} {:<10.6g} in {}\n", parameter.name, parameter.value,
                            describe_bounds(parameter)));
    }
    out.write("\n");
  }
  out.commit();
  return kSuccess;
}

}  // namespace momenta::detail
