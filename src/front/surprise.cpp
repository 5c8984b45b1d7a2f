#include "src/front/surprise.hpp"

#include <cmath>
#include <numbers>

#include <utility>
#include "momenta/filter.hpp"
#include "src/files/text.hpp"
#include "src/methods/runs.hpp"
#include "src/methods/validation.hpp"
#include "src/model/trace.hpp"

namespace momenta::detail {
namespace {

/// q(d) = 1 / (2 (1 + |d|) (1 + log(1 + |d|))²), whose tails are so heavy that units hardly matter.
double log_guess(double change) {
  const double size = std::log1p(std::abs(change));
  return -std::numbers::ln2 - size - 2 * std::log1p(size);
}

/// Whether the run has what may be an angle, with values beyond a full turn.
bool may_have_degrees(const Trace& trace, const Data& run) {
  const std::size_t width = trace.kinds.size();
  for (std::size_t at = 0; at < run.observations.size(); ++at) {
    const double size = std::abs(run.observations[at]);
    if ((trace.has_circles() || trace.kinds[at % width] == ObservationLaw::Kind::kAngle) &&
        size > 2 * std::numbers::pi && size <= 360)
      return true;
  }
  return false;
}

std::string likely_causes(const SurpriseCheck& check, std::size_t run, bool is_fitted) {
  const Spelling& spelling = check.request.spelling;
  Data own;
  append_rows(check.file.data, run, own);
  std::string causes;
  const auto add = [&](bool applies, const std::string& cause) {
    if (applies) causes += (causes.empty() ? "" : "; ") + cause;
  };
  add(check.file.data.runs() == 1, "several series are read as one, which " +
                                       spelling.entry("column", "run", "NAME") + " separates");
  add(std::ranges::adjacent_find(own.times) != own.times.end(),
      "rows share a time, and so must see the same state");
  add(check.file.dates, "dates are counted in another unit than the model's, which " +
                            spelling.given("time-unit") + " gives");
  add(!check.file.dates && check.model.info().dynamics != Dynamics::kDiscrete,
      "t is in another unit than the model's");
  add(may_have_degrees(Trace::of(check.model), own),
      "an angle is in degrees, which " + spelling.entry("compute", "NAME", "NAME*pi/180") +
          " converts");
  add(!is_fitted && !check.model.info().parameters.empty(), "the parameters are far off");
  add(true, "a value is wrong, or the model allows too little noise");
  return causes;
}

void warn_of_first(const SurpriseCheck& check, std::span<const double> log_likelihoods,
                   bool is_fitted) {
  const DataFile& file = check.file;
  std::vector<std::pair<std::size_t, std::size_t>> found;
  for (std::size_t run = 0; run < file.data.runs() && !log_likelihoods.empty(); ++run) {
    if (const auto row = first_surprise(file.data, run, log_likelihoods))
      found.emplace_back(run, *row);
  }
  if (found.empty()) return;
  const auto [run, row] = found[0];
  check.warn(words(file.lines[row] > 0 ? file.place(row).prefix() : "", "the data",
                   file.data.runs() > 1 ? " of run " + shown(file.names[run]) : "",
                   " is far more surprising than the model allows", is_fitted ? " once fitted" : "",
                   ", first at t = ", file.data.times[row],
                   found.size() > 1 ? words(" (one of ", found.size(), " such runs)") : "",
                   ". Likely causes: ", likely_causes(check, run, is_fitted)));
}

std::vector<double> row_likelihoods(const SurpriseCheck& check, const Parameters& sets,
                                    FilterOptions options) {
  options.execution.best_so_far = nullptr;
  options.execution.progress = nullptr;
  return filter(check.model, check.file.data, sets, options, {false, false, true}).log_likelihoods;
}

/// `found` has the values of the `free` parameters for each run, or once for a pool; or none, where
/// the search did not end well.
void warn_at(const SurpriseCheck& check, std::span<const std::string> free,
             const std::vector<std::vector<double>>& found, const Parameters& given,
             const FilterOptions& options) {
  const Data& data = check.file.data;
  const ParameterSets sets(check.model, given, data.runs());
  DataFile part = check.file;
  Parameters all;
  for (std::size_t run = 0; run < data.runs(); ++run) {
    const std::vector<double>& values = found[found.size() == 1 ? 0 : run];
    std::ranges::copy(sets.of(run), std::back_inserter(all));
    for (std::size_t j = 0; j < values.size(); ++j)
      all[run * sets.size + check.model.parameter_index(free[j])] = values[j];
    if (!values.empty()) continue;
    const std::size_t width = check.model.info().observations;
    std::fill(part.data.observations.data() + data.offsets[run] * width,
              part.data.observations.data() + data.offsets[run + 1] * width, kMissing);
  }
  if (std::ranges::all_of(found, [](const auto& values) { return values.empty(); })) return;
  const SurpriseCheck own{check.request, check.model, part, check.warn};
  warn_of_first(own, row_likelihoods(own, all, options), /*is_fitted=*/true);
}

std::vector<double> estimates_of(const Fit& fit) {
  std::vector<double> values;
  if (fit.unfinished || !std::isfinite(fit.log_likelihood)) return values;
  std::ranges::transform(fit.estimates, std::back_inserter(values), &Estimate::value);
  return values;
}

}  // namespace

std::optional<std::size_t> first_surprise(const Data& data, std::size_t run,
                                          std::span<const double> log_likelihoods) {
  constexpr double kLogOdds = 25;  // A false alarm in 10^11 rows.
  // For each value. A third covers counts and censored values, over which q adds up to as much
  // as 2. The rest lets a model be plainly, but not absurdly, worse than the guess.
  constexpr double kSlack = 2;
  const std::size_t width = data.observations.size() / std::max<std::size_t>(data.times.size(), 1);
  std::vector<double> before(width);
  double sum = 0;
  std::size_t first = 0;
  for (std::size_t row = data.offsets[run]; row < data.offsets[run + 1]; ++row) {
    if (std::isnan(log_likelihoods[row])) break;
    if (sum == 0) first = row;
    sum -= log_likelihoods[row];
    for (std::size_t k = 0; k < width; ++k) {
      const double y = data.observations[row * width + k];
      if (!std::isnan(y)) sum += log_guess(y - std::exchange(before[k], y)) - kSlack;
    }
    if (sum > kLogOdds) return first;
    sum = std::max(sum, 0.0);
  }
  return std::nullopt;
}

void SurpriseCheck::of_rows(std::span<const double> log_likelihoods) const {
  warn_of_first(*this, log_likelihoods, /*is_fitted=*/false);
}

void SurpriseCheck::of(const Parameters& sets, const FilterOptions& options) const {
  of_rows(row_likelihoods(*this, sets, options));
}

void SurpriseCheck::of(const FitResult& result, const Parameters& sets,
                       const FilterOptions& options) const {
  std::vector<std::vector<double>> found;
  std::ranges::transform(result.fits, std::back_inserter(found), estimates_of);
  warn_at(*this, result.free, found, sets, options);
}

void SurpriseCheck::of(const ProfileResult& result, const Parameters& sets,
                       const FilterOptions& options) const {
  std::vector<std::vector<double>> found;
  std::ranges::transform(result.profiles, std::back_inserter(found), estimates_of, &Profile::fit);
  warn_at(*this, result.names, found, sets, options);
}

void SurpriseCheck::of(const SampleResult& result, const Parameters& sets,
                       const FilterOptions& options) const {
  std::vector<std::vector<double>> found;
  for (const Posterior& own : result.posteriors) {
    std::vector<double>& values = found.emplace_back();
    if (own.draws.empty() || own.unfinished) continue;
    const auto best = std::ranges::max_element(own.log_likelihoods) - own.log_likelihoods.begin();
    const double* draw = &own.draws[best * result.names.size()];
    values.assign(draw, draw + result.free);
  }
  warn_at(*this, result.names, found, sets, options);
}

}  // namespace momenta::detail
