// The log-likelihoods of many points that lie close together, as a sampler's draws do.
//
// Error control costs several times the answer that it accepts: a search for a mesh, and two
// levels. Here only a few *anchors* get it. Every other point borrows the rung and the mesh of the
// nearest, and takes one pass at that level or below it. To see how far below will do, each
// anchor borrows from its own nearest in turn, which is farther away than a usual point's.
#pragma once

#include <functional>
#include <optional>

#include "src/control/controller.hpp"

namespace momenta::detail {

struct NeighbourScores {
  std::vector<double> log_likelihoods;  ///< NaN where the filter failed.
  std::vector<double> errors;           ///< Beyond the tolerance, which full control may meet.
  Status cause = Status::kOk;           ///< Of the first failure.
};

/// For batches of draws from one law. The anchors are the first points of the first large batch,
/// which must be well spread.
class Neighbourhood {
 public:
  using Point = std::vector<double>;

  /// Adds the runs whose log-likelihoods add up to a point's. All points have as many.
  using AddRuns = std::function<void(const Point& point, Runs& runs)>;

  /// The controller and the data must outlive it. Borrowing may add an error of `allowance`.
  Neighbourhood(const Controller& controller, const DataView& data, AddRuns add_runs,
                double allowance)
      : controller_(controller),
        data_(data),
        add_runs_(std::move(add_runs)),
        allowance_(allowance) {}

  /// A point's weight is its likelihood times the exponential of its log ratio.
  NeighbourScores score(std::span<const Point> points, std::span<const double> log_ratios);

 private:
  /// The terms on which a point borrows.
  struct Loan {
    int drop;  ///< Levels below its lender's.
    double bias, error;
  };

  Runs runs_of(std::span<const Point> points, std::span<const std::size_t> places) const;
  void in_parts(std::span<const std::size_t> places, const auto& visit) const;
  void control(std::span<const Point> points, std::span<const std::size_t> places,
               int dearest_level, NeighbourScores& found, std::span<Rung> rungs) const;
  void settle_points(std::span<const Point> points, std::span<const double> log_ratios,
                     std::vector<std::size_t> places, NeighbourScores& found,
                     std::span<Rung> rungs) const;
  void choose_anchors(std::span<const Point> points, std::span<const double> log_ratios,
                      NeighbourScores& found);
  std::size_t nearest(const Point& point, std::span<const Point> others) const;
  std::vector<double> borrowed(std::span<const Point> points, std::span<const std::size_t> places,
                               int drop);

  const Controller& controller_;
  const DataView& data_;
  AddRuns add_runs_;
  double allowance_;
  std::size_t each_ = 1;  ///< The runs of a point.

  bool has_chosen_ = false;
  std::vector<Point> anchors_;  ///< Those that did not fail,
  std::vector<Rung> rungs_;     ///< and their runs' rungs.
  std::vector<double> spreads_;
  std::optional<Loan> loan_;           ///< None if the anchors allow none.
  std::optional<double> log_mean_;     ///< Of the weights in the anchors' batch, if it had a loan.
  std::vector<Point> sound_;           ///< If levels are dear, all points that did not fail,
  std::vector<double> sound_values_;   ///< and their log-likelihoods.
  Status last_failure_ = Status::kOk;  ///< Of a point that borrowed.
};

}  // namespace momenta::detail
