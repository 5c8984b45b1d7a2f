#include "src/cli/monitor.hpp"

#include <fmt/format.h>

#include <numeric>

#include "src/cli/console.hpp"
#include "src/files/signal_cleanup.hpp"
#include "src/text/place.hpp"

namespace momenta::detail {

Monitor::~Monitor() {
  if (is_shown_) rewrite_line("");
  set_last_words("");
}

FilterOptions Monitor::watching(FilterOptions options) const {
  if (is_attended()) options.execution.progress = &progress_;
  options.execution.best_so_far = &best_so_far_;
  return options;
}

bool Monitor::show(double share) {
  if (Clock::now() < due_) return true;
  due_ = Clock::now() + std::chrono::milliseconds(100);
  is_shown_ = true;
  const double best = std::accumulate(bests_.begin(), bests_.end(), 0.0);
  rewrite_line(
      fmt::format("{} {:3.0f}%{}", progress_bar(share), 100 * share,
                  bests_.empty() ? "" : fmt::format(", best log-likelihood {:.7g}", best)));
  return true;
}

void Monitor::hear(std::size_t run, double log_likelihood, std::span<const double> parameters) {
  constexpr std::size_t kMostLines = 10;
  bests_.resize(std::max(bests_.size(), run + 1));
  bests_[run] = log_likelihood;
  if (run >= std::min(names_.size(), kMostLines)) return;
  std::string& line = lines_[run] =
      fmt::format("run {}: log-likelihood {:.7g} at", shown(names_[run]), log_likelihood);
  for (std::size_t k = 0; k < parameters.size(); ++k)
    line += fmt::format(" --param {}={:.7g}", model_.info().parameters[k].name, parameters[k]);
  std::string text = "\nstopped, with no file replaced; the best so far:\n";
  for (const auto& entry : lines_) text += entry.second + "\n";
  set_last_words(text);
}

}  // namespace momenta::detail
