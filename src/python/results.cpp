#include "src/python/results.hpp"

#include "src/front/choices.hpp"

namespace momenta::python {
namespace {

/// For each: its log-likelihood, estimates, standard errors and starts.
nb::list maxima_of(const Fit& fit) {
  nb::list all;
  for (const OtherMaximum& other : fit.other_maxima) {
    all.append(nb::make_tuple(other.log_likelihood, column_of(other.estimates, &Estimate::value),
                              column_of(other.estimates, &Estimate::std_error), other.starts));
  }
  return all;
}

template <class Outcome>
std::vector<std::string> causes_of(const std::vector<Outcome>& outcomes) {
  std::vector<std::string> causes;
  causes.reserve(outcomes.size());
  for (const Outcome& own : outcomes) causes.push_back(detail::with_keywords(own.cause));
  return causes;
}

}  // namespace

nb::dict checks_of(const std::vector<ErrorEstimate>& estimates,
                   const std::vector<SecondOpinion>& opinions) {
  const auto measures = [](const auto& runs, auto which, const std::string& suffix = "") {
    nb::dict all;
    all[("mean" + suffix).c_str()] = column_of(runs, [&](auto& run) { return (run.*which).mean; });
    all[("log_likelihood" + suffix).c_str()] =
        column_of(runs, [&](auto& run) { return (run.*which).log_likelihood; });
    return all;
  };
  nb::dict all;
  all["lower_order"] = measures(estimates, &ErrorEstimate::lower_order);
  all["halved_substeps"] = measures(estimates, &ErrorEstimate::halved_substeps);
  if (opinions.empty()) return all;
  nb::dict particles = measures(opinions, &SecondOpinion::distance);
  particles.update(measures(opinions, &SecondOpinion::noise, "_noise"));
  all["particles"] = particles;
  return all;
}

nb::dict results_of(detail::RowEstimates found) {
  nb::dict all;
  all["runs"] = summaries_of(found.states.runs);
  all["means"] = array_of(std::move(found.states.means));
  all["covariances"] = array_of(std::move(found.states.covariances));
  all["log_likelihoods"] = array_of(std::move(found.states.log_likelihoods));
  all["distributions"] = found.states.distributions;
  all["quantiles"] = array_of(std::move(found.quantiles));
  all["report_means"] = array_of(std::move(found.reports.means));
  all["report_variances"] = array_of(std::move(found.reports.variances));
  all["report_quantiles"] = array_of(std::move(found.reports.quantiles));
  all["predicted"] = array_of(std::move(found.predictions.means));
  all["predicted_variances"] = array_of(std::move(found.predictions.variances));
  all["predicted_quantiles"] = array_of(std::move(found.predictions.quantiles));
  all["residuals"] = array_of(std::move(found.residuals));
  return all;
}

nb::dict results_of(const FitResult& result) {
  std::vector<Estimate> estimates;
  std::vector<double> correlations;
  nb::list others;
  for (const Fit& own : result.fits) {
    estimates.insert(estimates.end(), own.estimates.begin(), own.estimates.end());
    estimates.insert(estimates.end(), own.reports.begin(), own.reports.end());
    correlations.insert(correlations.end(), own.correlations.begin(), own.correlations.end());
    others.append(maxima_of(own));
  }
  nb::list precision;
  for (const Estimate& estimate : estimates) precision.append(detail::name_of(estimate.precision));
  nb::dict all;
  all["free"] = result.free;
  all["estimates"] = column_of(estimates, &Estimate::value);
  all["std_errors"] = column_of(estimates, &Estimate::std_error);
  all["precision"] = precision;
  all["correlations"] = array_of(std::move(correlations));
  all["log_likelihood"] = column_of(result.fits, &Fit::log_likelihood);
  all["log_prior"] = column_of(result.fits, &Fit::log_prior);
  all["error_estimate"] = column_of(result.fits, &Fit::error_estimate);
  all["inaccurate"] = column_of(result.fits, &Fit::inaccurate);
  all["unfinished"] = column_of(result.fits, &Fit::unfinished);
  all["method"] = methods_of(result.fits);
  all["cause"] = causes_of(result.fits);
  all["starts"] = column_of(result.fits, &Fit::starts);
  all["failed_starts"] = column_of(result.fits, &Fit::failed_starts);
  all["other_maxima"] = others;
  return all;
}

nb::dict results_of(const ProfileResult& result) {
  std::vector<ProfileCurve> curves;
  FitResult tops{result.backend, {}, {}};
  for (const Profile& own : result.profiles) {
    curves.insert(curves.end(), own.curves.begin(), own.curves.end());
    tops.fits.push_back(own.fit);
  }
  tops.free.assign(result.names.begin(),
                   result.names.end() - (tops.fits.empty() ? 0 : tops.fits[0].reports.size()));
  nb::list points;
  for (const ProfileCurve& own : curves)
    points.append(nb::make_tuple(array_of(own.values), array_of(own.log_likelihoods)));
  nb::dict all;
  all["names"] = result.names;
  all["fit"] = results_of(tops);
  all["lower"] = column_of(curves, &ProfileCurve::lower);
  all["upper"] = column_of(curves, &ProfileCurve::upper);
  all["curves"] = points;
  all["cause"] = causes_of(result.profiles);
  all["inaccurate"] = column_of(result.profiles, &Profile::inaccurate);
  all["unfinished"] = column_of(result.profiles, &Profile::unfinished);
  return all;
}

nb::dict results_of(const SampleResult& result) {
  const std::vector<Posterior>& runs = result.posteriors;
  std::vector<PosteriorSummary> summaries;
  nb::list draws;
  for (const Posterior& own : runs) {
    summaries.insert(summaries.end(), own.summaries.begin(), own.summaries.end());
    draws.append(nb::make_tuple(array_of(own.draws), array_of(own.log_likelihoods)));
  }
  nb::dict all;
  all["names"] = result.names;
  all["free"] = result.free;
  all["draws"] = draws;
  all["means"] = column_of(summaries, &PosteriorSummary::mean);
  all["sds"] = column_of(summaries, &PosteriorSummary::sd);
  all["lower"] = column_of(summaries, &PosteriorSummary::lower);
  all["upper"] = column_of(summaries, &PosteriorSummary::upper);
  all["cause"] = causes_of(runs);
  all["log_evidence"] = column_of(runs, &Posterior::log_evidence);
  all["effective_size"] = column_of(runs, &Posterior::effective_size);
  all["modes"] = column_of(runs, &Posterior::modes);
  all["evaluations"] = column_of(runs, &Posterior::evaluations);
  all["failures"] = column_of(runs, &Posterior::failures);
  all["lost_share"] = column_of(runs, &Posterior::lost_share);
  all["pareto_shape"] = column_of(runs, &Posterior::pareto_shape);
  all["log_likelihood_error"] = column_of(runs, &Posterior::log_likelihood_error);
  all["unfinished"] = column_of(runs, &Posterior::unfinished);
  return all;
}

}  // namespace momenta::python
