#include "bench/paper/experiment.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <stdexcept>
#include <string>

namespace momenta::paper {
namespace {

[[noreturn]] void refuse(const std::string& complaint, const std::vector<Count>& counts) {
  std::string usage = "Options:\n  --output DIR\n  --full  the paper's sizes";
  for (const Count& count : counts) {
    usage += fmt::format("\n  --{} COUNT  {} ({}, or {} with --full)", count.name, count.meaning,
                         count.reduced, count.full);
  }
  throw std::invalid_argument(complaint + "\n" + usage);
}

auto find_count(auto& counts, std::string_view name) {
  return std::find_if(counts.begin(), counts.end(),
                      [&](const auto& count) { return count.first == name; });
}

}  // namespace

Experiment::Experiment(const std::vector<std::string_view>& arguments,
                       const std::vector<Count>& counts) {
  const bool full = std::find(arguments.begin(), arguments.end(), "--full") != arguments.end();
  for (const Count& count : counts) {
    counts_.emplace_back(count.name, full ? count.full : count.reduced);
  }
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const std::string_view flag = arguments[i];
    if (flag == "--full") continue;
    const auto count = flag.starts_with("--") ? find_count(counts_, flag.substr(2)) : counts_.end();
    if (count == counts_.end() && flag != "--output") {
      refuse(fmt::format("{} is not an option", flag), counts);
    }
    if (++i == arguments.size()) refuse(fmt::format("{} needs a value", flag), counts);
    const std::string_view value = arguments[i];
    if (flag == "--output") {
      output_ = value;
      continue;
    }
    const char* const last = value.data() + value.size();
    const auto [end, error] = std::from_chars(value.data(), last, count->second);
    if (error != std::errc() || end != last) {
      refuse(fmt::format("{} is {}: it must be a whole number", flag, value), counts);
    }
  }
  std::filesystem::create_directories(output_);
}

std::size_t Experiment::count(std::string_view name) const {
  const auto count = find_count(counts_, name);
  if (count == counts_.end()) throw std::logic_error(fmt::format("no count is named {}", name));
  return count->second;
}

int run_experiment(int argc, char** argv, const std::vector<Count>& counts,
                   void (*body)(const Experiment&)) {
  try {
    body(Experiment({argv + 1, argv + argc}, counts));
    return 0;
  } catch (const std::exception& error) {
    fmt::print(stderr, "{}: {}\n", argv[0], error.what());
    return 1;
  }
}

}  // namespace momenta::paper
