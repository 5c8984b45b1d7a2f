#include "src/cli/commands.hpp"

#include <fmt/format.h>

#include <charconv>
#include <cmath>
#include <filesystem>
#include <new>

#include "momenta/command_line.hpp"
#include "src/cli/console.hpp"
#include "src/cli/team.hpp"
#include "src/files/text.hpp"
#include "src/methods/validation.hpp"
#include "src/text/message.hpp"

namespace momenta {
namespace detail {
namespace {

/// Refuses two flags that name one file, since writing it would lose the other's contents.
void check_distinct_files(const Arguments& arguments, const std::vector<Model>& models) {
  std::map<std::filesystem::path, std::string> seen;
  std::vector<std::pair<std::string, std::string>> named;
  for (const std::string flag : {"model", "data", "inputs", "times", "params", "posterior",
                                 "checkpoint", "output", "json", "plot"}) {
    if (flag == "model" && !names_model_file(arguments, models)) continue;
    for (const std::string& path : arguments.texts(flag)) named.emplace_back(flag, path);
  }
  for (const auto& [flag, path] : named) {
    if (path.empty()) refuse("--", flag, " is empty: it must name a file");
    std::error_code unreadable;
    const auto resolved =
        std::filesystem::weakly_canonical(std::filesystem::absolute(path, unreadable), unreadable);
    if (path == "-" || unreadable || std::filesystem::is_other(resolved, unreadable)) continue;
    const auto [other, added] = seen.emplace(resolved, flag == "data" ? "the data" : "--" + flag);
    if (!added && other->second != "--" + flag && !(flag == "times" && other->second == "--inputs"))
      refuse("--", flag, " is '", path, "', and so is ", other->second,
             ": they must be different files");
  }
}

void check_plot_flags(const Arguments& arguments) {
  if (arguments.has("plot-run") && !arguments.has("plot"))
    refuse("--plot-run is '", arguments.text("plot-run"), "': it needs --plot");
  const std::filesystem::path path = arguments.text("plot");
  if (path == "-" ||
      (path.has_extension() && path.extension() != ".svg" && path.extension() != ".SVG"))
    refuse("--plot is '", path.string(), "': it must name an SVG file");
}

int dispatch(int argc, const char* const* argv, const std::vector<Model>& models) {
  const std::optional<Arguments> arguments = parse_arguments(argc, argv);
  if (!arguments) return kSuccess;
  check_distinct_files(*arguments, models);
  if (arguments->command == "models") return list_models(*arguments, models);
  const Model model = chosen_model(*arguments, models);
  if (arguments->command == "study") return study_command(*arguments, model);
  if (arguments->command == "simulate") return simulate_command(*arguments, model);
  if (arguments->command == "profile") return profile_command(*arguments, model);
  if (arguments->command == "sample") return sample_command(*arguments, model);
  return arguments->command == "fit" ? fit_command(*arguments, model)
                                     : filter_command(*arguments, model);
}

}  // namespace

Json describe_parameters(const Model& model, std::span<const double> parameters) {
  Json values = Json::object();
  for (std::size_t k = 0; k < parameters.size(); ++k)
    values[std::string(model.info().parameters[k].name)] = parameters[k];
  return values;
}

Json describe_setup(const Model& model, const Parameters& parameters, const FilterOptions& given,
                    Backend backend) {
  const FilterOptions options = checked(model.info(), given);
  return {{"model", model.info().name},
          {"parameters", describe_parameters(model, parameters)},
          {"options",
           {{"method", momenta::name_of(options.method)},
            {"order", options.order},
            {"t0", options.t0},
            {"prediction", name_of(options.prediction)},
            {"expansion_order", options.expansion_order},
            {"adaptive_steps", options.adaptive_steps},
            {"max_step", options.max_step < kInfinity ? Json(options.max_step) : Json()},
            {"update", name_of(options.update)},
            {"frame", name_of(options.frame)},
            {"repair", name_of(options.repair)},
            {"fused", options.execution.fused},
            {"tolerance", options.tolerance < kNoTolerance ? Json(options.tolerance) : Json()},
            {"max_pieces", options.max_pieces}}},
          {"backend", name_of(backend)}};
}

std::size_t run_to_plot(const Arguments& arguments, const std::vector<std::string>& names) {
  if (!arguments.has("plot-run")) return 0;
  const auto found = std::ranges::find(names, arguments.text("plot-run"));
  if (found == names.end())
    refuse("--plot-run is '", arguments.text("plot-run"), "': it must be the name of a run");
  return found - names.begin();
}

Destinations::Destinations(const Arguments& arguments) {
  const std::string path = arguments.text("output");
  if (arguments.text("json") != "-" || !(path.empty() || path == "-")) results_.emplace(path);
  if (arguments.has("json")) summary_.emplace(arguments.text("json"));
  check_plot_flags(arguments);
  if (arguments.has("plot")) plot_.emplace(arguments.text("plot"));
}

void Destinations::commit(const Json& summary) {
  if (results_) results_->commit();
  if (plot_) plot_->commit();
  if (!summary_) return;
  summary_->write(summary.dump(2, ' ', false, Json::error_handler_t::replace) + "\n");
  summary_->commit();
}

void append_cell(std::string& line, double value) {
  line += ',';
  if (std::isnan(value)) {
    line += "NaN";
    return;
  }
  constexpr double kExactWholes = 1e15;  // Below it, 500000 reads better than the shorter 5e+05.
  std::array<char, kLongestNumber> digits{};
  char* const end = digits.data() + digits.size();
  const bool whole = std::abs(value) < kExactWholes && value == std::floor(value);
  line.append(digits.data(),
              whole ? std::to_chars(digits.data(), end, static_cast<std::int64_t>(value)).ptr
                    : std::to_chars(digits.data(), end, value).ptr);
}

}  // namespace detail

int command_line(int argc, const char* const* argv, const std::vector<Model>& models) {
  int status = detail::kBadArgument;
  try {
    return detail::dispatch(argc, argv, models);
  } catch (const InvalidArgument& error) {
    detail::print_error(error.what());
  } catch (const BackendError& error) {
    detail::print_error(error.what());
  } catch (const std::bad_alloc&) {
    detail::print_error("out of memory: try fewer steps, rows or threads, or a lower order");
  } catch (const std::exception& error) {
    detail::print_error(error.what());
    status = detail::kInternalError;
  }
  detail::Team::abandon(status);
  return status;
}

}  // namespace momenta
