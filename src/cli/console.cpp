#include "src/cli/console.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cstdio>
#include <utility>

#include "src/inference/control/controller.hpp"

namespace momenta::detail {
namespace {

thread_local KeptWarnings* keeper = nullptr;

void to_standard_error(const std::string& text) { std::fputs(text.c_str(), stderr); }

void rewrite_line(const std::string& text) {
  if (isatty(STDERR_FILENO) != 0) to_standard_error("\r\033[K" + text);
}

void warn_if_any(std::size_t count, std::string_view unit, std::string_view finding) {
  if (count > 0) warn(fmt::format("in {} {}{} {}", count, unit, count == 1 ? "" : "s", finding));
}

}  // namespace

void print_error(std::string_view message) {
  to_standard_error(fmt::format("error: {}\n", message));
}
void print_note(std::string_view message) { to_standard_error(fmt::format("{}\n", message)); }
void warn(std::string_view message) {
  if (keeper != nullptr) return void(keeper->messages.emplace_back(message));
  to_standard_error(fmt::format("warning: {}\n", message));
}

KeptWarnings::KeptWarnings() : outer_(std::exchange(keeper, this)) {}
KeptWarnings::~KeptWarnings() { keeper = outer_; }

std::string accuracy_advice(const Model& model, const FilterOptions& options) {
  if (!can_be_split(Trace::of(model)))
    return "a law that is given by its moments or cumulants cannot be split, so try a higher "
           "--order";
  if (!is_default_method(options))
    return "only the default method is split into pieces, so drop the flags that choose another";
  return fmt::format(
      "try --max-pieces above {}, or get a second opinion from filter --check --particles 100000",
      options.max_pieces);
}

void warn_of(const Doubts& doubts, const Model& model, const FilterOptions& options,
             std::string_view whole, std::string_view unit) {
  warn_if_any(doubts.sharp, unit,
              "the likelihood is too sharp for the `nodes` update, and the results may be far off; "
              "use --update auto");
  if (options.tolerance < kNoTolerance) {
    return warn_if_any(doubts.inaccurate, whole,
                       fmt::format("the filter's error may be above the tolerance, {}; {}",
                                   options.tolerance, accuracy_advice(model, options)));
  }
  warn_if_any(doubts.tail, unit,
              "an observation puts the state in a tail or a gap that its moments do not determine, "
              "and the results may be off; set a --tolerance");
  warn_if_any(doubts.coarse, "run",
              "the order fell to 2 or less, as it does when the law is too wide or curved for its "
              "moments; means may be off by tenths of a standard deviation");
}

void warn_of_roughness(std::size_t fits) {
  warn_if_any(fits, "fit",
              "the likelihood is rough; estimates may be off by tenths of a standard error, and "
              "standard errors by a third");
}

ProgressLine::~ProgressLine() { rewrite_line(""); }

void ProgressLine::show(std::size_t done) const {
  constexpr std::size_t kWidth = 30;
  rewrite_line(fmt::format("[{:<{}}] {} of {} runs", std::string(kWidth * done / total_, '='),
                           kWidth, done, total_));
}

}  // namespace momenta::detail
