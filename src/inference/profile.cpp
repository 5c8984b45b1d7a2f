#include "momenta/profile.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/scalar/normal_quantile.hpp"
#include "src/inference/relay.hpp"
#include "src/inference/search.hpp"
#include "src/optimiser/maximise.hpp"
#include "src/optimiser/profile_arm.hpp"
#include "src/optimiser/tilted_density.hpp"
#include "src/text/message.hpp"

namespace momenta {
namespace detail {
namespace {

/// The arms of every quantity of every group, which step as one batch of fits.
class Profiler {
 public:
  Profiler(const Model& model, const DataView& data, const Parameters& start,
           const ProfileOptions& options)
      : reports_(ParameterFormulas::reports_of(Trace::of(model))),
        free_(free_parameters(model, options.fit.free)),
        quantities_(free_.size() + model.info().parameter_reports.size()),
        density_(model, data, start, free_,
                 {.pooled = options.fit.pooled,
                  .filter = options.fit.filter,
                  .starts = static_cast<int>(2 * quantities_)}),
        goal_(normal_quantile((1 + options.confidence) / 2)),
        max_iterations_(options.fit.max_iterations) {
    density_.want_only_heights();
  }

  void add(std::size_t group, Profile& profile) {
    profile.curves.assign(quantities_, {});
    for (std::size_t q = 0; q < quantities_; ++q) {
      const Fit& fit = profile.fit;
      const Estimate& estimate =
          q < free_.size() ? fit.estimates[q] : fit.reports[q - free_.size()];
      ProfileCurve& curve = profile.curves[q] = {estimate.value, kMissing, kMissing, {}, {}};
      if (!fit.converged) continue;
      curve.values = {estimate.value};
      curve.log_likelihoods = {fit.log_likelihood};
      for (const int side : {-1, 1}) add_arm({&profile, group, q, side}, estimate);
    }
  }

  /// Returns, by group, any point that is clearly above its fit. That group's arms then end.
  std::map<std::size_t, std::vector<double>> run(Relay& relay) {
    constexpr double kUsualRounds = 8;
    for (int round = 1; step(); ++round) relay.aim(1 - std::exp(-round / kUsualRounds), 0.1);
    for (const Side& side : sides_) conclude(side);
    sides_.clear();
    return std::exchange(higher_, {});
  }

 private:
  struct Label {
    Profile* profile;
    std::size_t group, quantity;
    int sign;

    double& end() const {
      ProfileCurve& curve = profile->curves[quantity];
      return sign < 0 ? curve.lower : curve.upper;
    }
  };

  struct Side : Label {
    ProfileArm arm;
    std::string cause{};
  };

  Parameter declared(const Label& own) const {
    return own.quantity < free_.size() ? density_.parameter(own.quantity) : Parameter{};
  }

  double value_at(const Label& own, std::span<const double> at) const {
    if (own.quantity < free_.size()) return at[own.quantity];
    return reports_(density_.whole_set(own.group, at))[own.quantity - free_.size()];
  }

  double along(const Label& own, std::span<const double> at) const {
    return own.sign * Bijection(declared(own)).coordinate(value_at(own, at));
  }

  /// An estimate on a bound has no coordinate, so arms start a little way in.
  void add_arm(const Label& own, const Estimate& estimate) {
    constexpr double kInward = 1e-4;
    const Fit& fit = own.profile->fit;
    const Bijection bijection(declared(own));
    const bool is_on_bound = estimate.precision == Precision::kOnBound && bijection.bounded();
    if (is_on_bound && bijection.away(estimate.value) != own.sign) {
      own.end() = bijection.bound(estimate.value);
      return;
    }
    if (estimate.std_error == 0 || !std::isfinite(estimate.value)) {  // No free parameter moves it.
      own.end() = estimate.value;
      return;
    }
    std::vector<double> at = values_of(fit.estimates);
    for (std::size_t j = 0; j < at.size(); ++j)
      at[j] = off_the_bound(density_.parameter(j), at[j], kInward * kInward);
    const double guess =
        bijection.bounded() ? 2
                            : 0.1 * std::max(std::abs(estimate.value), typical_size(declared(own)));
    const double scale =
        estimate.std_error > 0 ? estimate.std_error / bijection.slope(estimate.value) : guess;
    sides_.push_back({own,
                      {{along(own, at), fit.log_likelihood, at},
                       scale,
                       goal_,
                       bijection.bounded(),
                       is_on_bound}});
  }

  bool step() {
    std::vector<Side*> going;
    std::vector<ProfileArm::Pull> pulls;
    std::vector<std::size_t> functions;
    std::vector<std::vector<double>> starts;
    for (Side& side : sides_) {
      if (side.arm.state() != ProfileArm::State::kGoing || higher_.contains(side.group)) continue;
      going.push_back(&side);
      starts.push_back(pulls.emplace_back(side.arm.next()).start);
      functions.push_back(2 * (side.group * quantities_ + side.quantity) + (side.sign > 0 ? 1 : 0));
      const std::size_t q = side.quantity;
      if (q < free_.size())
        starts.back()[q] = density_.bijection(q).value(side.sign * pulls.back().centre);
    }
    if (going.empty() || density_.is_late()) return false;
    const auto pull = [&](std::size_t k, std::span<const double> at) {
      return -0.5 * square((along(*going[k], at) - pulls[k].centre) / pulls[k].width);
    };
    TiltedDensity pulled(density_, density_.parameters(), functions, pull);
    const std::vector<Fit> fits = maximise(pulled, std::move(starts), max_iterations_);
    for (std::size_t k = 0; k < fits.size(); ++k) {
      const std::vector<double> at = values_of(fits[k].estimates);
      if (!fits[k].unfinished) take(*going[k], fits[k], at, fits[k].log_likelihood - pull(k, at));
    }
    return true;
  }

  void take(Side& side, const Fit& fit, const std::vector<double>& at, double log_likelihood) {
    constexpr double kClearlyAbove = 0.05;  // Above any jitter, and 3% of an interval's end.
    Profile& profile = *side.profile;
    profile.fit.evaluations += fit.evaluations;
    if (log_likelihood > profile.fit.log_likelihood + kClearlyAbove) higher_[side.group] = at;
    const double root = side.arm.root_deviance(log_likelihood);
    // A climb that stopped short is below the profile, which still shows a point to be inside.
    const double place = along(side, at);
    if (!std::isfinite(log_likelihood + place) || (!fit.converged && root >= goal_)) {
      side.cause = fit.cause;
      return side.arm.take(std::nullopt);
    }
    profile.inaccurate = profile.inaccurate || (fit.inaccurate && std::abs(root - goal_) < 1);
    side.arm.take({{place, log_likelihood, at}});
  }

  void conclude(const Side& side) const {
    using State = ProfileArm::State;
    Profile& profile = *side.profile;
    ProfileCurve& curve = profile.curves[side.quantity];
    for (const ProfileArm::Point& point : side.arm.points()) {
      const double value = value_at(side, point.at);
      const auto place = std::ranges::upper_bound(curve.values, value) - curve.values.begin();
      curve.values.insert(curve.values.begin() + place, value);
      curve.log_likelihoods.insert(curve.log_likelihoods.begin() + place, point.log_likelihood);
    }
    const Parameter own = declared(side);
    switch (side.arm.state()) {
      case State::kOpen: side.end() = side.sign < 0 ? own.lower : own.upper; break;
      case State::kLost:
        profile.cause = side.cause.empty() ? "the profile is too uneven to follow" : side.cause;
        break;
      case State::kGoing:
        profile.unfinished = density_.is_late();
        profile.cause = profile.unfinished ? "the time limit ended its search"
                                           : "the profiles keep finding higher maxima";
        break;
      default: side.end() = Bijection(own).value(side.sign * side.arm.end());
    }
  }

  const ParameterFormulas& reports_;
  std::vector<int> free_;
  std::size_t quantities_;
  LikelihoodDensity density_;
  double goal_;
  int max_iterations_;
  std::vector<Side> sides_;
  std::map<std::size_t, std::vector<double>> higher_;
};

/// Fits one group again, from another point.
Fit refit(const Model& model, const DataView& data, const Parameters& start, FitOptions options,
          std::size_t group, const std::vector<double>& at) {
  options.starts = 1;
  LikelihoodDensity density(model, data, start, free_parameters(model, options.free), options);
  TiltedDensity own(density, density.parameters(), {group}, [](std::size_t, auto) { return 0.0; });
  Fit fit = maximise(own, {at}, options.max_iterations)[0];
  fit.reports = reports_of(model, density, group, fit);
  return fit;
}

}  // namespace
}  // namespace detail

ProfileResult profile(const Model& model, const DataView& data, const Parameters& start,
                      const ProfileOptions& options) {
  constexpr int kMostRestarts = 4;
  detail::check_confidence(options.confidence);
  if (options.fit.map) detail::refuse("map is asked for, but a profile is of the likelihood alone");
  detail::Relay relay(options.fit.filter.execution);
  const detail::Deadline deadline(options.fit.filter.execution);
  ProfileOptions relayed = options;
  relayed.fit.filter = relay.relayed(options.fit.filter);
  const auto from_now = [&] {
    relayed.fit.filter = deadline.for_the_rest(relayed.fit.filter);
    return relayed;
  };
  relay.aim(0.1);
  FitResult fitted = fit(model, data, start, relayed.fit);
  relayed.fit.filter.execution.best_so_far = nullptr;

  ProfileResult result{fitted.backend, fitted.free, std::vector<Profile>(fitted.fits.size())};
  std::ranges::copy(model.info().parameter_reports, std::back_inserter(result.names));
  detail::Profiler profiler(model, data, start, from_now());
  const auto begin = [&](std::size_t group, const Fit& top) {
    Profile& own = result.profiles[group] = {top, {}, top.cause, top.inaccurate, top.unfinished};
    profiler.add(group, own);
  };
  for (std::size_t group = 0; group < fitted.fits.size(); ++group) begin(group, fitted.fits[group]);
  for (int restarts = 0;; ++restarts) {
    const auto higher = profiler.run(relay);
    if (higher.empty() || restarts == kMostRestarts) break;
    for (const auto& [group, at] : higher)
      begin(group, detail::refit(model, data, start, from_now().fit, group, at));
  }
  relay.finish();
  return result;
}

}  // namespace momenta
