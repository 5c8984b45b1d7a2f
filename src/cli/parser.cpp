// Which flags each command takes. Those that Python has too go into a CallRequest, which gives them
// their types.
#include <fmt/format.h>

#include <array>

#include "src/backends/engine.hpp"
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
  kSmooth = 32,
  kProfile = 64,
  kSample = 128
};
constexpr unsigned kTables = kFilter | kSmooth;
constexpr unsigned kDraws = kSimulate | kStudy;
constexpr unsigned kSearches = kFit | kProfile | kSample;
constexpr unsigned kReads = kTables | kSearches;
constexpr unsigned kFilters = kReads | kStudy;
constexpr unsigned kRuns = kFilters | kSimulate;

std::string version_text() {
  return words("momenta " MOMENTA_VERSION "\nback ends: cpu", has_cuda() ? ", cuda\n" : "\n");
}

struct Command {
  Commands id;
  const char* name;
  const char* help;
};

constexpr std::array<Command, 8> kCommands{{
    {kModels, "models", "List the models with their equations and parameters, or restate a file's"},
    {kSimulate, "simulate", "Draw paths and observations, as CSV"},
    {kFilter, "filter", "Filter each run of a CSV file"},
    {kSmooth, "smooth", "Give the state at each row of a CSV file, given all rows of its run"},
    {kFit, "fit", "Estimate parameters by maximum likelihood"},
    {kProfile, "profile", "Give each parameter's profile likelihood, and its interval"},
    {kSample, "sample", "Draw the parameters from their posterior"},
    {kStudy, "study", "Simulate, filter and score many runs, keeping no paths"},
}};

struct Flag {
  unsigned commands;
  const char* name;
  const char* value;  ///< Null for a switch. A value that ends in "..." may be repeated.
  const char* help;   ///< A {} stands for the option's choices.
};

// clang-format off
constexpr Flag kFlags[] = {
    {kRuns | kModels, "--model", "NAME", "A model's name, or a .model file"},
    {kRuns, "--param", "NAME=VALUE...", "A parameter's value; if it is free, its start"},
    {kReads, "--params", "FILE...", "Parameters for each run: a CSV column for each, or what fit wrote"},
    {kRuns, "--t0", "T", "The time of the initial law (0); for a data file, also a date, or first for each run's first row"},
    {kDraws, "--runs", "R", "How many runs (simulate: 1; study: 1000)"},
    {kDraws, "--steps", "K", "Rows in a run (the model's own)"},
    {kRuns, "--dt", "DT", "The time between rows that are simulated, forecast, or read with no times"},
    {kRuns, "--seed", "SEED", "The seed of the random numbers (0)"},
    {kDraws, "--times", "FILE", "Put the rows at the times of a data file, with its inputs; simulate draws each of its runs"},
    {kDraws, "--inputs", "FILE", "CSV with t and the model's inputs (standard normal ones)"},
    {kRuns, "--column", "ROLE=NAME...", "The column that plays a role, as in t=year or t=date,time"},
    {kRuns, "--time-unit", "UNIT", "The unit that dates are counted in, or rows (the model's, or days)"},
    {kRuns, "--date-order", "ORDER", "dmy or mdy, where no date settles it"},
    {kReads, "--missing", "TEXT...", "One more spelling of a missing value"},
    {kReads, "--wide", nullptr, "Each column but the time is a run"},
    {kReads, "--across", nullptr, "Each row is a run, and the headings are its times"},
    {kReads, "--layout", "NAME", "nonmem, for dosing records"},
    {kRuns, "--compute", "NAME=FORMULA...", "A column from others, as in course=COG*pi/180"},
    {kRuns, "--fill", "NAME=VALUE...", "What a missing input means: a number, or last"},
    {kRuns, "--encoding", "NAME", "The file's encoding (detected)"},
    {kRuns, "--delimiter", "NAME", "comma, semicolon, tab, pipe or space (detected)"},
    {kRuns, "--decimal", "NAME", "point or comma (detected)"},
    {kFilters, "--method", "NAME", "How the law is carried: {} (auto)"},
    {kFilters, "--tolerance", "X", "The error to aim for, in posterior standard deviations, or off (0.01)"},
    {kSimulate, "--tolerance", "X", "The error to aim for, in the chance of any interval (0.01)"},
    {kFilters, "--max-pieces", "K", "The most pieces of a law (1024 for one state, 8192 for two to four, 512 above)"},
    {kFilters, "--order", "N", "Carry moments to degree 2N-1 (10 for one state, 5 for two, 3 for three or four, 2 above)"},
    {kFilters, "--paper", nullptr, "Algorithm 2 as printed; other flags override it"},
    {kFilters, "--prediction", "NAME", "{} (cumulant)"},
    {kFilters, "--expansion-order", "J", "The highest power of dt in a prediction (3)"},
    {kRuns, "--max-step", "DT", "The longest substep (chosen automatically)"},
    {kFilters, "--update", "NAME", "{} (auto)"},
    {kFilters, "--frame", "NAME", "{} (whitened)"},
    {kFilters, "--repair", "NAME", "{} (lower-order)"},
    {kTables, "--forecast", "K", "Add so many rows after each run"},
    {kTables, "--predictions", nullptr, "Add each observation's mean, variance and quantiles given the earlier rows"},
    {kTables, "--quantiles", "P,Q...", "Add these quantiles of each state"},
    {kTables, "--residuals", nullptr, "Add one-step-ahead PIT residuals"},
    {kFilter, "--check", nullptr, "Repeat with less detail, and with halved substeps"},
    {kFilter, "--particles", "K", "With --check: also compare with a particle filter of this size"},
    {kTables, "--dates", nullptr, "Add a last column with each row's date"},
    {kSmooth, "--posterior", "FILE", "Average over the draws that sample wrote"},
    {kSmooth, "--draws", "K", "Use only the first so many of those (all)"},
    {kSmooth, "--paths", "K", "Write so many draws of each run's whole path, in place of its moments"},
    {kTables | kProfile | kSample, "--plot", "FILE", "Draw one run as SVG"},
    {kTables | kProfile | kSample, "--plot-run", "NAME", "The run to draw (the first)"},
    {kFit | kProfile | kStudy, "--free", "A,B...", "The parameters to estimate (all)"},
    {kSample, "--free", "A,B...", "The parameters to draw (those with priors)"},
    {kFit | kSample, "--prior", "NAME=LAW...", "A parameter's prior, as in a model file"},
    {kFit, "--map", nullptr, "Maximise the posterior density"},
    {kSample, "--draws", "K", "How many to write, and to make effective (4000)"},
    {kProfile | kSample, "--confidence", "P", "Of the intervals (0.95)"},
    {kSearches, "--pooled", nullptr, "One estimate from all runs together"},
    {kFit | kProfile, "--starts", "K", "Climb from the start and K-1 others, keep the best, and report other maxima"},
    {kSample, "--starts", "K", "Look for modes from so many (8, and 4 for each free parameter)"},
    {kFit, "--check-gradient", nullptr, "Do not fit: compare the gradient at the start with differences"},
    {kFit | kProfile, "--max-iterations", "K", "Give a fit up after this many (200)"},
    {kStudy, "--fit", nullptr, "Also fit each run, and report bias, spread and coverage"},
    {kStudy, "--smooth", nullptr, "Also smooth each run, and report that error too"},
    {kStudy, "--start", "NAME=VALUE...", "Where those fits start (the true value)"},
    {kStudy, "--checkpoint", "FILE", "Save progress here, and resume from it"},
    {kReads, "--time-limit", "SECONDS", "Stop refining or searching then, and write the best so far"},
    {kRuns, "--backend", "NAME", "{} (auto)"},
    {kRuns, "--threads", "K", "CPU threads (all cores)"},
    {kRuns, "--device", "K", "The GPU (0; under MPI, one for each local rank)"},
    {kFilters, "--fused", nullptr, "No effect: on a GPU, one state is always fused"},
    {kRuns, "-o,--output", "FILE", "Write the results here (standard output)"},
    {kFilters, "--json", "FILE", "Write the summary as JSON; - replaces standard output"},
};
// clang-format on

std::string_view long_name(const Flag& flag) {
  const std::string_view names = flag.name;
  return names.substr(names.find("--"));
}

bool repeats(const Flag& flag) {
  return flag.value != nullptr && std::string_view(flag.value).ends_with("...");
}

std::string help_line(const std::string& what, std::string_view help) {
  return fmt::format("  {:<27} {}\n", what, help);
}

std::string help_on_help() {
  return help_line("-h,--help", "Print this help") +
         help_line("--version", "Print the version, and the back ends that were built");
}

std::string program_help() {
  std::string text =
      "The moment filter: nonlinear, non-Gaussian Bayesian filtering in batches.\n"
      "Usage: momenta COMMAND [FLAGS], momenta COMMAND --help, or momenta --version\n\nCommands:\n";
  for (const Command& command : kCommands) text += help_line(command.name, command.help);
  return text + "\nFlags:\n" + help_on_help();
}

std::string command_help(const Command& command) {
  const bool reads = (command.id & kReads) != 0;
  std::string text = fmt::format("{}\nUsage: momenta {}{} [FLAGS]\n\n", command.help, command.name,
                                 reads                   ? " DATA"
                                 : command.id == kModels ? " [FILE]"
                                                         : "");
  if (reads) text += help_line("DATA", "The CSV file; - is standard input");
  for (const Flag& flag : kFlags) {
    if ((flag.commands & command.id) == 0) continue;
    text +=
        help_line(words(flag.name, " ", flag.value == nullptr ? "" : flag.value),
                  fmt::format(fmt::runtime(flag.help), listed_choices(long_name(flag).substr(2))));
  }
  return text + help_on_help();
}

const Command& command_named(const std::string& name) {
  std::vector<std::string_view> known;
  for (const Command& command : kCommands) {
    if (command.name == name) return command;
    known.emplace_back(command.name);
  }
  for (const Flag& flag : kFlags) {
    if (long_name(flag) == "--" + name)
      refuse("'", name, "' is not a command, but the flag --", name);
  }
  refuse_name("command", name, known);
}

const Flag& flag_named(const Command& command, const std::string& name) {
  std::vector<std::string_view> known;
  for (const Flag& flag : kFlags) {
    if ((flag.commands & command.id) == 0) continue;
    if (long_name(flag) == name) return flag;
    known.push_back(long_name(flag));
  }
  refuse_name("flag", name, known);
}

void add_operand(const Command& command, const std::string& word, Arguments& arguments) {
  const char* const key = command.id == kModels ? "file" : "data";
  if ((command.id & (kReads | kModels)) == 0 || arguments.has(key))
    refuse("unexpected argument '", word, "'");
  arguments.flags[key] = {word};
}

/// A flag's name, and its value if that is in the same word.
std::pair<std::string, std::optional<std::string>> split_flag(const std::string& word) {
  if (word.starts_with("-o"))
    return {"--output", word.size() > 2 ? std::optional(word.substr(2)) : std::nullopt};
  const std::size_t equals = word.find('=');
  if (equals == std::string::npos) return {word, std::nullopt};
  return {word.substr(0, equals), word.substr(equals + 1)};
}

}  // namespace

std::optional<Arguments> parse_arguments(int argc, const char* const* argv) {
  const std::vector<std::string> given(argv + std::min(argc, 1), argv + argc);
  const auto print = [](const std::string& text) {
    std::fputs(text.c_str(), stdout);
    return std::nullopt;
  };
  const auto asks_for_help = [](const std::string& word) {
    return word == "-h" || word == "--help";
  };
  if (given.empty()) refuse("a command is needed\n\n", program_help());
  if (given[0] == "--version") return print(version_text());
  if (asks_for_help(given[0])) return print(program_help());

  const Command& command = command_named(given[0]);
  Arguments arguments{command.name};
  arguments.request.has_data = (command.id & kReads) != 0;
  std::map<std::string, std::vector<OptionValue>> options;
  bool has_flags_left = true;
  for (auto word = given.begin() + 1; word != given.end(); ++word) {
    if (!has_flags_left || !word->starts_with('-') || *word == "-") {
      add_operand(command, *word, arguments);
    } else if (*word == "--") {
      has_flags_left = false;
    } else if (asks_for_help(*word)) {
      return print(command_help(command));
    } else if (*word == "--version") {
      return print(version_text());
    } else {
      auto [name, value] = split_flag(*word);
      const Flag& flag = flag_named(command, name);
      if (flag.value == nullptr && value.value_or("true") != "true")
        refuse(name, " is a switch: it takes no value");
      if (flag.value != nullptr && !value && ++word == given.end())
        refuse(name, " needs a value: ", flag.value);
      const std::string option = name.substr(2);
      const std::string text = value.value_or(*word);
      if (!is_option(option)) {
        if (!repeats(flag)) arguments.flags[option].clear();
        arguments.flags[option].push_back(text);
        continue;
      }
      if (!repeats(flag)) options[option].clear();
      options[option].push_back(flag.value == nullptr ? OptionValue(true) : OptionValue(text));
    }
  }
  for (const auto& [option, values] : options) arguments.request.set(option, values);
  if (arguments.request.has_data && !arguments.has("data"))
    refuse("data is required: a CSV file, or - for standard input");
  if (arguments.has("times")) arguments.request.has_data = true;
  if (arguments.has("file") && !arguments.flags.emplace("model", arguments.flags["file"]).second)
    refuse("unexpected argument '", arguments.text("file"), "': --model names the model already");
  return arguments;
}

}  // namespace momenta::detail
