// Which flags each command takes. Their values stay text here, so that arguments.cpp can refuse one
// with its name, its value and the rule.
#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <array>

#include "src/cli/arguments.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

enum Commands : unsigned {
  kModels = 1,
  kSimulate = 2,
  kFilter = 4,
  kFit = 8,
  kStudy = 16,
  kSmooth = 32
};
constexpr unsigned kTables = kFilter | kSmooth;
constexpr unsigned kDraws = kSimulate | kStudy;
constexpr unsigned kReads = kTables | kFit;
constexpr unsigned kFilters = kReads | kStudy;
constexpr unsigned kRuns = kFilters | kSimulate;

struct Command {
  Commands id;
  const char* name;
  const char* help;
};

constexpr std::array<Command, 6> kCommands{{
    {kModels, "models", "List the models with their equations and parameters, or restate a file's"},
    {kSimulate, "simulate", "Draw paths and observations, as CSV"},
    {kFilter, "filter", "Filter each run of a CSV file"},
    {kSmooth, "smooth", "Give the state at each row of a CSV file, given all rows of its run"},
    {kFit, "fit", "Estimate parameters by maximum likelihood"},
    {kStudy, "study", "Simulate, filter and score many runs, keeping no paths"},
}};

struct Flag {
  unsigned commands;
  const char* name;
  const char* value;  ///< Null for a switch. A value that ends in "..." may be repeated.
  const char* help;
};

// clang-format off
constexpr Flag kFlags[] = {
    {kRuns | kModels, "--model", "NAME", "A model's name, or a .model file"},
    {kRuns, "--param", "NAME=VALUE...", "A parameter's value; for fit, its start"},
    {kReads, "--params", "FILE", "Parameters for each run: a CSV column for each, or what fit wrote"},
    {kRuns, "--t0", "T", "The time of the initial law (0); for a data file, first starts each run at its first row"},
    {kDraws, "--runs", "R", "How many runs (simulate: 1; study: 1000)"},
    {kDraws, "--steps", "K", "Rows in a run (the model's own)"},
    {kRuns, "--dt", "DT", "The time between rows that are simulated, forecast, or read with no times"},
    {kDraws | kTables, "--seed", "SEED", "The seed of the random numbers (0)"},
    {kDraws, "--inputs", "FILE", "CSV with t and the model's inputs (standard normal ones)"},
    {kRuns, "--column", "ROLE=NAME...", "The column that plays a role, as in t=year"},
    {kRuns, "--time-unit", "UNIT", "The unit that dates are counted in (days)"},
    {kRuns, "--date-order", "ORDER", "dmy or mdy, where no date settles it"},
    {kReads, "--missing", "TEXT...", "One more spelling of a missing value"},
    {kReads, "--wide", nullptr, "Each column but the time is a run"},
    {kRuns, "--encoding", "NAME", "The file's encoding (detected)"},
    {kRuns, "--delimiter", "NAME", "comma, semicolon, tab, pipe or space (detected)"},
    {kRuns, "--decimal", "NAME", "point or comma (detected)"},
    {kFilters, "--tolerance", "X", "The error to aim for, in posterior standard deviations, or off (0.01)"},
    {kFilters, "--max-pieces", "K", "The most pieces of a law (1024 for one state, 4096 for two, 8192 above)"},
    {kFilters, "--order", "N", "Carry moments to degree 2N-1 (10 for one state, 5 for two, 3 above)"},
    {kFilters, "--paper", nullptr, "Algorithm 2 as printed; other flags override it"},
    {kFilters, "--prediction", "NAME", "cumulant, tme, gaussian or euler (cumulant)"},
    {kFilters, "--expansion-order", "J", "The highest power of dt in a prediction (3)"},
    {kFilters, "--max-step", "DT", "The longest substep (chosen automatically)"},
    {kFilters, "--update", "NAME", "auto, nodes or kernel (auto)"},
    {kFilters, "--frame", "NAME", "whitened or axes (whitened)"},
    {kFilters, "--repair", "NAME", "lower-order or none (lower-order)"},
    {kTables, "--forecast", "K", "Add so many rows after each run"},
    {kTables, "--predictions", nullptr, "Add each observation's mean, variance and quantiles given the earlier rows"},
    {kTables, "--quantiles", "P,Q...", "Add these quantiles of each state"},
    {kTables, "--residuals", nullptr, "Add one-step-ahead PIT residuals"},
    {kFilter, "--check", nullptr, "Repeat with less detail, and with halved substeps"},
    {kFilter, "--particles", "K", "With --check: also compare with a particle filter of this size"},
    {kTables, "--plot", "FILE", "Draw one run as SVG"},
    {kTables, "--plot-run", "NAME", "The run to draw (the first)"},
    {kFit | kStudy, "--free", "A,B...", "The parameters to estimate (all)"},
    {kFit, "--pooled", nullptr, "One estimate from all runs together"},
    {kFit, "--check-gradient", nullptr, "Do not fit: compare the gradient at the start with differences"},
    {kFit, "--max-iterations", "K", "Give a fit up after this many (200)"},
    {kStudy, "--fit", nullptr, "Also fit each run, and report bias, spread and coverage"},
    {kStudy, "--smooth", nullptr, "Also smooth each run, and report that error too"},
    {kStudy, "--start", "NAME=VALUE...", "Where those fits start (the true value)"},
    {kStudy, "--checkpoint", "FILE", "Save progress here, and resume from it"},
    {kRuns, "--backend", "NAME", "auto, cpu or cuda (auto)"},
    {kRuns, "--threads", "K", "CPU threads (all cores)"},
    {kRuns, "--device", "K", "The GPU (0; under MPI, one for each local rank)"},
    {kFilters, "--fused", nullptr, "No effect: on a GPU, one state is always fused"},
    {kRuns, "-o,--output", "FILE", "Write the results here (standard output)"},
    {kFilters, "--json", "FILE", "Write the summary as JSON; - replaces standard output"},
};
// clang-format on

void declare(CLI::App& app, const Command& command) {
  CLI::App* sub = app.add_subcommand(command.name, command.help);
  if ((command.id & kReads) != 0)
    sub->add_option("data", "The CSV file; - is standard input")->required();
  if (command.id == kModels) sub->add_option("file", "As for --model");
  for (const Flag& flag : kFlags) {
    if ((flag.commands & command.id) == 0) continue;
    if (flag.value == nullptr) {
      sub->add_flag(flag.name)->description(flag.help)->disable_flag_override();
      continue;
    }
    std::string_view value = flag.value;
    const bool repeats = value.ends_with("...");
    value.remove_suffix(repeats ? 3 : 0);
    sub->add_option(flag.name)
        ->description(flag.help)
        ->type_name(std::string(value))
        ->multi_option_policy(repeats ? CLI::MultiOptionPolicy::TakeAll
                                      : CLI::MultiOptionPolicy::TakeLast);
  }
}

/// Refuses a word that no command or flag matched, with the nearest that would have.
[[noreturn]] void refuse_stray(const CLI::App& app, const std::string& word) {
  std::vector<std::string_view> known;
  const bool has_command = !app.get_subcommands().empty();
  for (const Command& command : kCommands) {
    if (!has_command) known.emplace_back(command.name);
    if (!app.got_subcommand(command.name)) continue;
    if (!word.starts_with("-")) refuse("unexpected argument '", word, "'");
    for (const Flag& flag : kFlags) {
      const std::string_view names = flag.name;
      if ((flag.commands & command.id) != 0) known.push_back(names.substr(names.find("--")));
    }
  }
  refuse_name(has_command ? "flag" : "command", word.substr(0, word.find('=')), known);
}

}  // namespace

std::optional<Arguments> parse_arguments(int argc, const char* const* argv) {
  CLI::App app("The moment filter: nonlinear, non-Gaussian Bayesian filtering in batches.");
  app.set_version_flag("--version", "momenta " MOMENTA_VERSION);
  app.allow_extras()->require_subcommand(0, 1);
  for (const Command& command : kCommands) declare(app, command);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    app.exit(request);
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    refuse(error.what());
  }
  if (app.remaining_size(true) > 0) refuse_stray(app, app.remaining(true).front());
  if (app.get_subcommands().empty()) refuse("a command is needed\n\n", app.help());

  const CLI::App& command = *app.get_subcommands().front();
  Arguments arguments{command.get_name(), {}};
  for (const CLI::Option* option : command.get_options()) {
    if (option->count() > 0) arguments.flags[option->get_single_name()] = option->results();
  }
  if (arguments.has("file") && !arguments.flags.emplace("model", arguments.flags["file"]).second)
    refuse("unexpected argument '", arguments.text("file"), "': --model names the model already");
  return arguments;
}

}  // namespace momenta::detail
