// Each round measures the curvature at every unfinished fit's best point. That ends the fit, or
// sets the scale for a stage of L-BFGS-B, or, close to the maximum, gives a Newton step.
// Convergence is thus judged in standard errors, whatever the units.
#include "momenta/fit.hpp"

#include <cmath>
#include <utility>

#include "src/fit/climb.hpp"
#include "src/message.hpp"

namespace momenta {
namespace detail {
namespace {

// Squared distances to the maximum, in standard errors.
constexpr double kConverged = 2.5e-5;
constexpr double kConvergedIfStuck = 2.5e-3;
constexpr double kNewtonRange = 0.05;

/// The filter's discrete choices make steps of about this size in the log-likelihood.
constexpr double kRoughness = 2e-3;
constexpr int kMostIdleRounds = 3;

Fit report(const Objective& objective, const Candidate& candidate, const Verdict* verdict,
           std::string cause) {
  const std::size_t size = objective.size();
  const Trial& best = candidate.best;
  Fit result{.converged = verdict != nullptr,
             .cause = std::move(cause),
             .log_likelihood = best.value(),
             .evaluations = objective.evaluations(best.fit),
             .doubtful_rows = best.summary.sharp_rows + best.summary.tail_rows,
             .estimates = std::vector<Estimate>(size),
             .correlations = std::vector(size * size, kMissing)};
  for (std::size_t j = 0; j < size; ++j) {
    Estimate& estimate = result.estimates[j];
    estimate.value = best.at[j];
    if (verdict == nullptr) continue;
    estimate.precision = verdict->precision[j];
    if (estimate.precision == Precision::kRegular)
      estimate.std_error = std::sqrt(verdict->covariance[j * size + j]);
    if (estimate.precision == Precision::kOnBound && objective.parameter(j).closed) {
      estimate.value = objective.bijection(j).bound(estimate.value);
    }
  }
  for (std::size_t at = 0; at < size * size && verdict != nullptr; ++at) {
    result.correlations[at] = verdict->covariance[at] / (result.estimates[at / size].std_error *
                                                         result.estimates[at % size].std_error);
  }
  return result;
}

class Fitter {
 public:
  Fitter(Objective& objective, int max_iterations)
      : objective_(objective),
        max_iterations_(max_iterations),
        candidates_(objective.fits()),
        histories_(objective.fits()),
        fits_(objective.fits()) {}

  std::vector<Fit> run() {
    start();
    while (!active_.empty()) {
      measure_information(objective_, active_);
      std::vector<Candidate*> climbing;
      std::vector<Trial> newton;
      std::erase_if(active_,
                    [&](Candidate* candidate) { return !plan(*candidate, climbing, newton); });
      objective_.evaluate(newton);
      for (Trial& trial : newton) {
        Candidate& candidate = candidates_[trial.fit];
        if (trial.ok() && trial.value() > candidate.best.value() - kRoughness) {
          candidate.best = std::move(trial);
        } else {
          climbing.push_back(&candidate);
        }
      }
      climb(objective_, climbing, max_iterations_);
    }
    return std::move(fits_);
  }

 private:
  struct History {
    double value = -kInfinity;
    double decrement = kInfinity;
    int idle_rounds = 0;
  };

  void start() {
    std::vector<Trial> trials;
    for (std::size_t fit = 0; fit < objective_.fits(); ++fit)
      trials.push_back(objective_.start(fit));
    objective_.evaluate(trials);
    for (const Trial& trial : trials) {
      Candidate& candidate = candidates_[trial.fit];
      candidate.best = trial;
      if (trial.ok()) {
        active_.push_back(&candidate);
      } else {
        fits_[trial.fit] =
            report(objective_, candidate, nullptr,
                   words("at the start the filter failed on row ", trial.summary.failed_at + 1,
                         ": ", describe(trial.summary.status)));
      }
    }
  }

  /// Ends the fit and returns false, or puts it on one of the lists.
  bool plan(Candidate& candidate, std::vector<Candidate*>& climbing, std::vector<Trial>& newton) {
    const Verdict verdict = judge(objective_, candidate);
    History& history = histories_[candidate.best.fit];
    const bool progressed =
        candidate.best.value() > history.value || verdict.decrement < history.decrement / 2;
    history = {std::max(history.value, candidate.best.value()),
               std::min(history.decrement, verdict.decrement),
               progressed ? 0 : history.idle_rounds + 1};
    const bool exhausted = ++candidate.iterations > max_iterations_;
    const bool stuck = history.idle_rounds == kMostIdleRounds;
    Fit& fit = fits_[candidate.best.fit];
    if (verdict.decrement < (stuck ? kConvergedIfStuck : kConverged)) {
      fit = report(objective_, candidate, &verdict, "");
      return false;
    }
    if (stuck || exhausted) {
      fit = report(objective_, candidate, nullptr,
                   stuck ? "no step improves the likelihood, but this is not a maximum"
                         : words("there is no maximum within ", max_iterations_, " iterations"));
      return false;
    }
    if (verdict.decrement < kNewtonRange && history.idle_rounds == 0) {
      Trial& trial = newton.emplace_back(candidate.best);
      for (std::size_t j = 0; j < trial.at.size(); ++j) trial.at[j] += verdict.newton_step[j];
    } else {
      climbing.push_back(&candidate);
    }
    return true;
  }

  Objective& objective_;
  int max_iterations_;
  std::vector<Candidate> candidates_;
  std::vector<History> histories_;
  std::vector<Fit> fits_;
  std::vector<Candidate*> active_;
};

}  // namespace
}  // namespace detail

FitResult fit(const Model& model, const DataView& data, const Parameters& start,
              const FitOptions& options) {
  if (options.max_iterations < 1)
    detail::refuse("max-iterations is ", options.max_iterations, ": it must be at least 1");
  detail::Objective objective(model, data, start, options);
  if (objective.size() > detail::kMaxFreeParameters) {
    detail::refuse(objective.size(), " parameters are free: at most ", detail::kMaxFreeParameters,
                   " may be");
  }
  FitResult result{
      objective.backend(), {}, detail::Fitter(objective, options.max_iterations).run()};
  for (std::size_t j = 0; j < objective.size(); ++j)
    result.free.emplace_back(objective.parameter(j).name);
  return result;
}

}  // namespace momenta
