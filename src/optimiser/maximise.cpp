// Each round measures the curvature at every unfinished fit's best point. That ends the fit, or
// sets the scale for a stage of L-BFGS, or, close to the maximum, gives a Newton step.
// Convergence is thus judged in standard errors, whatever the units. What looks flat is not
// believed until ridges.hpp and march.hpp have looked farther.
//
// A fit climbs with the least detail that works, since most of its way is far from the estimate. It
// climbs again with more if the estimate needs that, or if its likelihood was too rough for its
// gradient. Where there is no more to be had, the wide stencil of stencil.hpp takes over.
#include "src/optimiser/maximise.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "src/optimiser/climb.hpp"
#include "src/optimiser/march.hpp"
#include "src/optimiser/ridges.hpp"
#include "src/optimiser/stencil.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

constexpr int kMostIdleRounds = 3;  ///< One each for a Newton step, a climb, and a march.
constexpr int kMostSmoothings = 2;  ///< Each costs several times the last.

Fit report(const LogDensity& density, const Candidate& candidate, const Verdict* verdict,
           std::string cause) {
  const std::size_t size = density.size();
  const Trial& best = candidate.best;
  Fit result{.converged = verdict != nullptr,
             .cause = std::move(cause),
             .log_likelihood = best.value(),
             .evaluations = density.evaluations(best.fit),
             .doubtful_rows = best.summary.sharp_rows + best.summary.tail_rows,
             .coarse = best.summary.coarse,
             .estimates = std::vector<Estimate>(size),
             .correlations = std::vector(size * size, kMissing),
             .error_estimate = best.summary.error_estimate,
             .inaccurate = best.summary.inaccurate,
             .method = best.summary.method,
             .unfinished = best.summary.unfinished};
  for (std::size_t j = 0; j < size; ++j) {
    Estimate& estimate = result.estimates[j];
    estimate.value = best.at[j];
    if (verdict == nullptr) continue;
    estimate.precision = verdict->precision[j];
    if (estimate.precision == Precision::kRegular)
      estimate.std_error = std::sqrt(verdict->covariance(j, j));
    const double bound = density.bijection(j).bound(estimate.value);
    if (estimate.precision == Precision::kOnBound && density.parameter(j).range().contains(bound))
      estimate.value = bound;
  }
  for (std::size_t at = 0; at < size * size && verdict != nullptr; ++at) {
    result.correlations[at] =
        verdict->covariance(at / size, at % size) /
        (result.estimates[at / size].std_error * result.estimates[at % size].std_error);
  }
  return result;
}

class Fitter {
 public:
  Fitter(LogDensity& density, std::vector<Trial> starts, int max_iterations)
      : density_(density),
        starts_(std::move(starts)),
        max_iterations_(max_iterations),
        candidates_(density.fits()),
        histories_(density.fits()),
        fits_(density.fits()) {}

  std::vector<Fit> run() {
    for (start(); !active_.empty(); conclude()) {
      climb_all();
      if (active_.empty()) continue;
      for (const auto* candidates : {&active_, &peaked_, &rough_}) {
        for (const Candidate* candidate : *candidates) abandon(*candidate);
      }
      break;
    }
    return std::move(fits_);
  }

 private:
  void abandon(const Candidate& candidate) {
    Fit& fit = fits_[candidate.best.fit];
    fit = report(density_, candidate, nullptr, "the time limit ended its search");
    fit.unfinished = true;
  }

  /// Where the rows lie in a filter's tails, its jitter is whole units, and swamps every slope.
  /// Long strides still lead out.
  void leave_tails() {
    std::vector<Candidate*> lost = active_;
    for (std::vector<double> heights(fits_.size(), -kInfinity); !density_.is_late();) {
      std::erase_if(lost, [&](const Candidate* own) {
        const Trial& best = own->best;
        return !is_jittery(density_, *own) || best.summary.tail_rows == 0 ||
               !(best.value() > std::exchange(heights[best.fit], best.value()));
      });
      if (lost.empty()) return;
      std::vector<MarchOrder> orders;
      for (Candidate* candidate : lost) {
        for (std::size_t j = 0; j < density_.size(); ++j) orders.push_back({candidate, j, false});
      }
      march(density_, orders);
    }
  }

  void climb_all() {
    while (!active_.empty() && !density_.is_late()) {
      std::erase_if(active_, [&](const Candidate* candidate) {
        if (!density_.leads_to_known_top(candidate->best)) return false;
        fits_[candidate->best.fit] = report(density_, *candidate, nullptr, kJoinedAnother);
        return true;
      });
      measure();
      Moves moves;
      std::erase_if(active_, [&](Candidate* candidate) { return !plan(*candidate, moves); });
      density_.evaluate(moves.newton);
      for (const Trial& trial : moves.newton) {
        if (!adopt(trial, -kLargestJump)) moves.climbing.push_back(&candidates_[trial.fit]);
      }
      climb(density_, moves.climbing, max_iterations_);
      density_.evaluate(moves.leaps);
      for (const Trial& trial : moves.leaps) adopt(trial, 0);
      march(density_, moves.marches);
    }
  }

  /// What jitters is dear, and is not measured again where it was.
  void measure() {
    std::vector<Candidate*> moved = active_;
    std::erase_if(moved, [&](const Candidate* own) {
      return is_jittery(density_, *own) && own->best.at == histories_[own->best.fit].measured_at;
    });
    measure_information(density_, moved);
    measure_ridges(density_, moved);
  }

  struct History {
    double value = -kInfinity;
    double decrement = kInfinity;
    int idle_rounds = 0;
    double marched_from = -kInfinity;
    std::vector<double> measured_at{};
  };

  /// What the fits do in one round.
  struct Moves {
    std::vector<Trial> newton;
    std::vector<Trial> leaps;  ///< Along ridges, which a climb hardly sees.
    std::vector<MarchOrder> marches;
    std::vector<Candidate*> climbing;
  };

  /// Along the parameters that are flat or on a bound, or along all. Returns whether there are any,
  /// and that has not been tried from about this height.
  bool add_marches(Candidate& candidate, const Verdict& verdict, bool along_all, Moves& moves) {
    double& tried_at = histories_[candidate.best.fit].marched_from;
    if (candidate.best.value() <= tried_at + kLargestJump) return false;
    const std::size_t before = moves.marches.size();
    for (std::size_t j = 0; j < density_.size(); ++j) {
      if (along_all || verdict.precision[j] != Precision::kRegular)
        moves.marches.push_back({&candidate, j, verdict.precision[j] == Precision::kOnBound});
    }
    if (moves.marches.size() == before) return false;
    tried_at = candidate.best.value();
    return true;
  }

  /// Returns whether the trial gained enough, and so became its fit's best point.
  bool adopt(const Trial& trial, double least_gain) {
    Trial& best = candidates_[trial.fit].best;
    if (!trial.ok() || trial.value() < best.value() + least_gain) return false;
    best = trial;
    return true;
  }

  void start() {
    std::vector<Trial> trials = starts_;
    density_.evaluate(trials);
    std::vector<Trial> failed;
    std::ranges::copy_if(trials, std::back_inserter(failed),
                         [](const Trial& trial) { return !trial.ok(); });
    density_.check(failed);
    density_.evaluate(failed);
    for (const Trial& trial : failed) trials[trial.fit] = trial;
    for (const Trial& trial : trials) begin(trial);
    leave_tails();
  }

  void begin(const Trial& trial) {
    Candidate& candidate = candidates_[trial.fit];
    candidate.best = trial;
    candidate.iterations = 0;
    candidate.found.clear();
    histories_[trial.fit] = {};
    if (trial.ok()) return active_.push_back(&candidate);
    fits_[trial.fit] =
        report(density_, candidate, nullptr,
               words("at the start the filter failed on row ", trial.summary.failed_at + 1, ": ",
                     describe(trial.summary.status)));
  }

  /// Ends the fits whose climbs have ended, or makes them active again with more detail.
  void conclude() {
    std::vector<Candidate*> again;
    refine(peaked_, again);
    const std::vector<bool> confirmed = confirm_peaks(density_, peaked_);
    for (std::size_t k = 0; k < peaked_.size(); ++k) {
      if (confirmed[k]) {
        accept(*peaked_[k]);
      } else {
        rough_.push_back(peaked_[k]);
      }
    }
    std::erase_if(rough_, [&](Candidate* candidate) {
      if (++candidate->smoothings > kMostSmoothings || !density_.make_smoother(candidate->best.fit))
        return false;
      again.push_back(candidate);
      return true;
    });
    refine(rough_, again);
    restart(again);
    settle_rough();
    peaked_.clear();
    rough_.clear();
  }

  /// Moves the candidates that need more detail at their best points to `again`.
  void refine(std::vector<Candidate*>& ended, std::vector<Candidate*>& again) {
    std::vector<Trial> trials;
    trials.reserve(ended.size());
    for (const Candidate* candidate : ended) trials.push_back(candidate->best);
    const std::vector<bool> rose = density_.check(trials);
    std::vector<Candidate*> staying;
    for (std::size_t k = 0; k < ended.size(); ++k) {
      ended[k]->best = trials[k];
      (rose[k] ? again : staying).push_back(ended[k]);
    }
    ended = std::move(staying);
  }

  /// From the best point, unless too little detail had led the fit to one that is worse than its
  /// start.
  void restart(const std::vector<Candidate*>& candidates) {
    std::vector<Trial> trials;
    for (const Candidate* candidate : candidates) {
      trials.push_back(candidate->best);
      trials.push_back(starts_[candidate->best.fit]);
    }
    density_.evaluate(trials);
    for (std::size_t k = 0; k < candidates.size(); ++k) {
      const Trial& reached = trials[2 * k];
      const Trial& first = trials[2 * k + 1];
      begin(!reached.ok() || first.value() > reached.value() ? first : reached);
    }
  }

  void settle_rough() {
    const std::vector<bool> settled = settle_on_values(density_, rough_);
    for (std::size_t k = 0; k < rough_.size(); ++k) {
      if (settled[k]) {
        accept(*rough_[k]).rough = true;
      } else {
        fits_[rough_[k]->best.fit] =
            report(density_, *rough_[k], nullptr,
                   "no step improves the likelihood, but this is not a maximum");
      }
    }
  }

  Fit& accept(const Candidate& candidate) {
    const Verdict verdict = judge(density_, candidate);
    return fits_[candidate.best.fit] = report(density_, candidate, &verdict, "");
  }

  Trial newton_trial(const Candidate& candidate, const Eigen::VectorXd& step) const {
    if (candidate.ridges) return along_ridge(density_, candidate, step);
    Trial trial = candidate.best;
    for (std::size_t j = 0; j < trial.at.size(); ++j) trial.at[j] += step[j];
    return trial;
  }

  /// Ends the climb and returns false, or puts it on one of the lists.
  bool plan(Candidate& candidate, Moves& moves) {
    const Verdict verdict = judge(density_, candidate);
    const Grain grain = Grain::of(density_, candidate);
    History& history = histories_[candidate.best.fit];
    const bool near = verdict.decrement < square(grain.newton_range);
    const bool progressed =
        candidate.best.value() > history.value + (near ? verdict.decrement / 4 : 0) ||
        verdict.decrement < history.decrement / 2;
    history = {std::max(history.value, candidate.best.value()),
               std::min(history.decrement, verdict.decrement),
               progressed ? 0 : history.idle_rounds + 1, history.marched_from, candidate.best.at};
    const bool exhausted = ++candidate.iterations > max_iterations_;
    const bool stuck = history.idle_rounds >= kMostIdleRounds;
    const bool rough = std::cmp_greater(candidate.rough_trials, density_.size());
    if (!rough && verdict.decrement < square(stuck ? grain.if_stuck : grain.converged)) {
      if (!exhausted && add_marches(candidate, verdict, /*along_all=*/false, moves)) return true;
      peaked_.push_back(&candidate);
      return false;
    }
    if (stuck || (rough && candidate.iterations > 1)) {
      if (!exhausted && add_marches(candidate, verdict, /*along_all=*/true, moves)) return true;
      rough_.push_back(&candidate);
      return false;
    }
    if (exhausted) {
      fits_[candidate.best.fit] =
          report(density_, candidate, nullptr,
                 words("there is no maximum within ", max_iterations_, " iterations"));
      return false;
    }
    if (near && history.idle_rounds != 1) {
      moves.newton.push_back(newton_trial(candidate, verdict.newton_step));
      return true;
    }
    moves.climbing.push_back(&candidate);
    if (!near && history.idle_rounds > 0)
      add_marches(candidate, verdict, /*along_all=*/true, moves);
    if (candidate.ridges && verdict.decrement < kInfinity) {
      for (const double share : {1.0, 0.25, 0.0625})
        moves.leaps.push_back(newton_trial(candidate, share * verdict.newton_step));
    }
    return true;
  }

  LogDensity& density_;
  std::vector<Trial> starts_;
  int max_iterations_;
  std::vector<Candidate> candidates_;
  std::vector<History> histories_;
  std::vector<Fit> fits_;
  std::vector<Candidate*> active_, peaked_, rough_;
};

}  // namespace

std::vector<Fit> maximise(LogDensity& density, std::vector<std::vector<double>> starts,
                          int max_iterations) {
  constexpr double kNudge = 1e-3;
  std::vector<Trial> trials;
  for (std::vector<double>& at : starts) {
    for (std::size_t j = 0; j < at.size(); ++j)
      at[j] = off_the_bound(density.parameter(j), at[j], kNudge);
    trials.push_back({trials.size(), std::move(at)});
  }
  return Fitter(density, std::move(trials), max_iterations).run();
}

}  // namespace momenta::detail
