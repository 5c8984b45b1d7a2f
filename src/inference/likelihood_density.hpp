// A model's log-likelihood as a function of its free parameters: one for each run, or their sum.
// Each is there once for each start, since a start finds its own rung.
#pragma once

#include "momenta/fit.hpp"
#include "src/control/controller.hpp"
#include "src/optimiser/log_density.hpp"

namespace momenta::detail {

/// Each run is held at one rung, at first the lowest, so that its likelihood is one function. That
/// of a jittery method, whose gradient takes many values, is its level 0.
class LikelihoodDensity final : public LogDensity {
 public:
  /// `free` has the places of the parameters, and `start` the values of the others. The data must
  /// outlive it.
  LikelihoodDensity(const Model& model, const DataView& data, const Parameters& start,
                    std::vector<int> free, const FitOptions& options);

  std::span<const int> free() const { return free_; }

  /// The runs, or 1 if they are pooled.
  std::size_t groups() const { return fits() / copies_; }

  /// All parameters of a group's first run, with the free ones at a point.
  Parameters whole_set(std::size_t group, std::span<const double> at) const;

  Backend backend() const { return controller_.backend(); }

  /// The given values of the free parameters, in a group's first run.
  std::vector<double> start(std::size_t group) const;

  /// Puts all but each group's first copy at level 0, for climbs that are mostly far from any top.
  void start_coarse();

  /// A top's height is of second order in its place. So from now on a climb that ends near the true
  /// height is given that, and is not made again with more detail.
  void want_only_heights() { wants_only_heights_ = true; }

  Smoothness smoothness(std::size_t fit) const override;
  std::vector<bool> check(std::vector<Trial>& trials) override;
  bool make_smoother(std::size_t fit) override;
  bool is_late() const override { return controller_.is_late(); }

 private:
  void compute(std::span<Trial* const> trials, bool with_gradients) override;
  std::size_t first_rung(std::size_t fit) const { return fit * runs_in_fit_; }
  Rung highest_rung(std::size_t fit) const;
  void note_height(const Trial& trial);
  void add_runs(const Trial& trial, Runs& runs) const;

  std::vector<int> free_;
  Controller controller_;
  BoundData data_;
  ParameterSets start_;
  std::size_t runs_in_fit_;
  std::size_t copies_;
  std::vector<Rung> rungs_;      ///< Of each run of each function.
  std::vector<double> highest_;  ///< Of each group, so far.
  bool wants_only_heights_ = false;
};

}  // namespace momenta::detail
