// How far a long call has come: a line on a terminal, and a search's last words if a signal ends
// it.
#pragma once

#include <chrono>
#include <map>
#include <string>
#include <vector>

#include "momenta/model.hpp"
#include "momenta/options.hpp"

namespace momenta::detail {

class Monitor {
 public:
  /// For a search, `names` are those of its runs. Both must outlive it.
  explicit Monitor(const Model& model, std::span<const std::string> names = {})
      : model_(model), names_(names) {}
  Monitor(const Monitor&) = delete;
  Monitor& operator=(const Monitor&) = delete;
  ~Monitor();

  /// The options, for a call that it is to watch.
  FilterOptions watching(FilterOptions options) const;

 private:
  using Clock = std::chrono::steady_clock;

  bool show(double share);
  void hear(std::size_t run, double log_likelihood, std::span<const double> parameters);

  const Model& model_;
  std::span<const std::string> names_;
  Progress progress_ = [this](double share) { return show(share); };
  BestSoFar best_so_far_ = [this](auto... news) { hear(news...); };
  Clock::time_point due_ = Clock::now() + std::chrono::seconds(1);  ///< A short call shows nothing.
  bool is_shown_ = false;
  std::vector<double> bests_;                 ///< Of each run.
  std::map<std::size_t, std::string> lines_;  ///< The last words, for the first runs.
};

}  // namespace momenta::detail
