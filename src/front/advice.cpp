#include "src/front/advice.hpp"

#include <algorithm>
#include <sstream>

#include "src/methods/validation.hpp"
#include "src/model/trace.hpp"
#include "src/text/place.hpp"

namespace momenta::detail {
namespace {

/// How many rows or runs, which `unit` says, were sharp or in a tail; and how many runs coarse.
struct Doubts {
  std::string_view unit;
  std::size_t sharp = 0;
  std::size_t tail = 0;
  std::size_t coarse = 0;
};

void warn_if_any(const Adviser& adviser, std::size_t count, std::string_view unit,
                 std::string_view finding) {
  if (count > 0) adviser.warn(words("in ", counted(count, unit), " ", finding));
}

void warn_of_doubts(const Adviser& adviser, const Doubts& doubts) {
  warn_if_any(adviser, doubts.sharp, doubts.unit,
              "the likelihood is too sharp for the `nodes` update, and the results may be far off; "
              "use " +
                  adviser.spelling.given("update", "auto"));
  if (adviser.options.tolerance < kNoTolerance) return;
  warn_if_any(adviser, doubts.tail, doubts.unit,
              "an observation puts the state in a tail or a gap that its moments do not determine, "
              "and the results may be off; set a " +
                  adviser.spelling.given("tolerance"));
  warn_if_any(adviser, doubts.coarse, "run",
              "the order fell to 2 or less, as it does when the law is too wide or curved for its "
              "moments; means may be off by tenths of a standard deviation");
}

void warn_of_misses(const Adviser& adviser, std::size_t count, std::string_view unit,
                    Method method) {
  warn_if_any(adviser, count, unit,
              words("the filter's error may be above the tolerance, ", adviser.options.tolerance,
                    "; ", adviser.remedy(method)));
}

template <class Outcome>
void warn_of_misses(const Adviser& adviser, std::span<const Outcome> outcomes,
                    std::string_view unit) {
  const std::size_t worst = least_accurate(outcomes);
  if (worst == outcomes.size()) return;
  warn_of_misses(adviser, std::ranges::count_if(outcomes, &Outcome::inaccurate), unit,
                 outcomes[worst].method);
}

std::string rounded(double value) {
  std::ostringstream text;
  text.precision(4);
  text << value;
  return text.str();
}

template <class Outcomes>
void warn_of_time(const Adviser& adviser, const Outcomes& outcomes, std::string_view unit) {
  warn_if_any(adviser,
              std::ranges::count_if(outcomes, [](const auto& own) { return own.unfinished; }), unit,
              "the work is unfinished: " + adviser.spelling.name("time-limit") +
                  " ended it, and the results are the best so far");
}

std::string of_run(std::span<const std::string> names, std::size_t run) {
  return names.size() > 1 ? " of run " + shown(names[run]) : "";
}

void warn_of_roughness(const Adviser& adviser, std::size_t fits) {
  warn_if_any(adviser, fits, "fit",
              "the likelihood is rough; estimates may be off by tenths of a standard error, and "
              "standard errors by a third");
}

}  // namespace

std::string Adviser::remedy(Method method) const {
  constexpr std::string_view kEnoughParticles = "100000";  // Their noise is near 0.01 posterior sd.
  if (options.method != Method::kAuto) method = options.method;
  const std::string higher_order = "a higher " + spelling.given("order");
  const std::string shorter_steps = "a smaller " + spelling.given("max-step");
  if (method == Method::kKalman) return "try " + shorter_steps;
  if (Trace::of(model).is_given_by_moments)
    return "a law that is given by its moments or cumulants cannot be split, so try " +
           higher_order;
  if (!is_default_filter(options))
    return "pieces take only the default prediction, update, frame and repair, so drop the options "
           "that choose others";
  if (options.method == Method::kMoments)
    return "try " + spelling.given("method", "auto") + ", or " + higher_order;
  const std::string second_opinion =
      "get a second opinion from " +
      spelling.call("filter", spelling.on("check"), spelling.given("particles", kEnoughParticles));
  if (method == Method::kMesh || method == Method::kLattice)
    return words("the ", momenta::name_of(method), " cannot grow finer, so try a larger ",
                 spelling.given("tolerance"), ", or ", second_opinion);
  // Pieces take a diffusion's logarithms by themselves.
  const bool has_positive_state =
      model.info().states > 1 && model.info().dynamics != Dynamics::kDiffusion &&
      std::ranges::any_of(model.info().ranges, [](const Range& range) {
        return range.lower == 0 && !range.includes_lower && range.upper == kInfinity;
      });
  // Under `auto`, a run also ends with moments if the pieces that it may have do no better.
  return words(
      "try ", spelling.given("max-pieces"), " above ", checked(model.info(), options).max_pieces,
      method == Method::kAuto ? " (for a linear Gaussian model, " + shorter_steps + ")" : "",
      ", or ", second_opinion,
      has_positive_state
          ? "; a state that spans orders of magnitude does far better as its logarithm"
          : "");
}

void Adviser::warn_of_rows(std::span<const RunSummary> runs) const {
  Doubts doubts{"row"};
  for (const RunSummary& run : runs) {
    doubts.sharp += run.sharp_rows;
    doubts.tail += run.tail_rows;
    doubts.coarse += run.coarse ? 1 : 0;
  }
  warn_of_doubts(*this, doubts);
  warn_of_time(*this, runs, "run");
}

void Adviser::warn_of_accuracy(std::span<const RunSummary> runs) const {
  warn_of_misses(*this, runs, "run");
}

void Adviser::warn_of_predictions(std::span<const RunSummary> filtered,
                                  std::span<const RunSummary> predicted) const {
  const auto is_sound = [](const RunSummary& run) { return run.ok() && !run.inaccurate; };
  std::size_t count = 0;
  for (std::size_t run = 0; run < predicted.size(); ++run)
    count += is_sound(filtered[run]) && !is_sound(predicted[run]) ? 1 : 0;
  warn_if_any(*this, count, "run", "the predicted observations miss the tolerance");
}

void Adviser::warn_of(std::span<const Fit> fits) const {
  Doubts doubts{"row"};
  for (const Fit& fit : fits) {
    (options.update == Update::kNodes ? doubts.sharp : doubts.tail) += fit.doubtful_rows;
    doubts.coarse += fit.coarse ? 1 : 0;
  }
  warn_of_doubts(*this, doubts);
  warn_of_misses(*this, fits, "fit");
  warn_of_roughness(*this, std::ranges::count_if(fits, &Fit::rough));
  warn_of_time(*this, fits, "fit");
}

void Adviser::warn_of_maxima(const FitResult& result, std::span<const std::string> names) const {
  const auto has_others = [](const Fit& fit) { return fit.converged && !fit.other_maxima.empty(); };
  const auto first = std::ranges::find_if(result.fits, has_others);
  if (first == result.fits.end()) return;
  const OtherMaximum& next = first->other_maxima.front();
  std::string place;
  for (std::size_t j = 0; j < result.free.size(); ++j)
    place += words(j == 0 ? "" : ", ", result.free[j], " = ", rounded(next.estimates[j].value));
  const auto count = std::ranges::count_if(result.fits, has_others);
  const double drop = first->log_likelihood - next.log_likelihood;
  warn(words(first->log_prior == 0 ? "the likelihood" : "the posterior",
             names.empty() ? "" : " of run " + shown(names[first - result.fits.begin()]),
             " has at least ", first->other_maxima.size() + 1, " maxima: the second is ",
             first->log_prior == 0 ? rounded(drop) + " lower, " : "", "at ", place,
             count > 1 ? words(" (the first of ", count, " such runs)") : ""));
}

void Adviser::warn_of(const ProfileResult& result, std::span<const std::string> names) const {
  FitResult tops{{}, result.names, {}};
  tops.free.resize(result.names.size() - model.info().parameter_reports.size());
  for (std::size_t run = 0; const Profile& profile : result.profiles) {
    Fit& top = tops.fits.emplace_back(profile.fit);
    top.inaccurate = profile.inaccurate;
    top.unfinished = profile.unfinished;
    if (!profile.cause.empty() && top.converged && !profile.unfinished)
      warn(words("a profile", of_run(names, run),
                 " could not be followed to its interval's end: ", profile.cause));
    ++run;
  }
  warn_of(tops.fits);
  warn_of_maxima(tops, names);
}

void Adviser::warn_of(const SampleResult& result, std::span<const std::string> names) const {
  for (std::size_t run = 0; const Posterior& posterior : result.posteriors) {
    const std::string subject = "the posterior" + of_run(names, run++);
    if (!posterior.trusted) warn(words(subject, " cannot be trusted: ", posterior.cause));
    if (posterior.trusted && posterior.failures > 0) {
      warn(words("the filter failed at ", posterior.failures, " of the ", posterior.evaluations,
                 " points tried for ", subject,
                 ", which have no weight; their neighbours suggest that they hold a share of ",
                 rounded(posterior.lost_share)));
    }
  }
  warn_of_time(*this, result.posteriors, "posterior");
}

void Adviser::warn_of(const AveragedResult& result, std::span<const std::string> names) const {
  for (std::size_t run = 0; run < result.failures.size(); ++run) {
    if (result.failures[run] == 0) continue;
    warn(words("the smoother failed at ", counted(result.failures[run], "draw"), of_run(names, run),
               result.states.runs[run].ok() ? ", which the average leaves out" : ""));
  }
}

void Adviser::warn_of(const SmoothedPaths& paths, std::span<const std::string> names) const {
  constexpr double kMostMiss = 0.05;  // It takes hundreds of paths to see so little.
  const auto worst = std::ranges::max_element(paths.misses);
  if (worst == paths.misses.end() || !(*worst > kMostMiss)) return;
  warn(words("the paths", of_run(names, worst - paths.misses.begin()),
             " are off the smoothed laws by at least ", rounded(*worst),
             " posterior sd at some row; try a smaller ", spelling.given("tolerance")));
}

void Adviser::warn_of(const StudyResult& study) const {
  warn_of_doubts(*this, {"run", study.sharp, study.tail, study.coarse});
  warn_of_misses(*this, study.inaccurate, "run", study.split > 0 ? Method::kPieces : Method::kAuto);
  warn_of_roughness(*this, study.fits_rough);
  for (const EstimatorStatistics& estimator : study.estimators) {
    if (estimator.irregular == 0) continue;
    warn(words("the coverage of ", estimator.parameter, " leaves out ",
               counted(estimator.irregular, "fit"),
               " in which it is on a bound or flat, and so has no interval"));
  }
}

}  // namespace momenta::detail
