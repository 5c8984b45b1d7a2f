#include "momenta/posterior.hpp"

#include <algorithm>
#include <cmath>

#include "src/control/neighbours.hpp"
#include "src/inference/relay.hpp"
#include "src/inference/search.hpp"
#include "src/inference/weighted.hpp"
#include "src/sampler/sampler.hpp"
#include "src/text/message.hpp"

namespace momenta {
namespace detail {
namespace {

std::vector<int> sampled_parameters(const Model& model, const ModelPriors& priors,
                                    const std::vector<std::string>& names) {
  std::vector<int> free = free_parameters(model, names);
  if (names.empty()) std::erase_if(free, [&](int index) { return !priors.has(index); });
  if (free.empty()) {
    refuse("no parameter of model '", model.info().name,
           "' has a prior: end its line in a model file with ~ and a law, or use the option prior");
  }
  for (const int index : free) {
    if (!priors.has(index))
      refuse("parameter ", model.info().parameters[index].name, " is free, but has no prior");
  }
  return free;
}

Posterior summarised(
    const WeightedDraws& found, const SampleOptions& options, std::size_t names,
    const std::function<std::vector<double>(std::span<const double>)>& quantities) {
  Posterior posterior{found.doubt.empty(),
                      found.doubt,
                      found.log_evidence,
                      found.effective_size,
                      std::vector<PosteriorSummary>(names),
                      {},
                      {},
                      found.modes,
                      found.evaluations,
                      found.failures,
                      found.lost_share,
                      found.pareto_shape,
                      found.likelihood_error,
                      found.unfinished};
  std::vector<std::vector<double>> all;
  all.reserve(found.points.size());
  for (const std::vector<double>& point : found.points) all.push_back(quantities(point));
  for (std::size_t j = 0; j < names; ++j) {
    WeightedValues own;
    for (std::size_t k = 0; k < all.size(); ++k) own.add(all[k][j], found.weights[k]);
    const double tail = (1 - options.confidence) / 2;
    const std::vector<double> ends = own.quantiles(std::array{tail, 1 - tail});
    posterior.summaries[j] = {own.mean(), std::sqrt(own.variance()), ends[0], ends[1]};
  }
  RandomStream random(options.seed, Purpose::kResampling);
  std::vector<std::size_t> chosen = random.resample(found.weights, options.draws);
  random.shuffle(chosen);
  for (const std::size_t k : chosen) {
    posterior.draws.insert(posterior.draws.end(), all[k].begin(), all[k].end());
    posterior.log_likelihoods.push_back(found.log_likelihoods[k]);
  }
  return posterior;
}

/// An error of 0.15 in a group's log-likelihood costs a proposal 2% of its yield.
FilterOptions for_learning(FilterOptions options, std::size_t runs) {
  constexpr double kRoughTolerance = 0.075;
  options.tolerance =
      std::max(options.tolerance, kRoughTolerance / std::sqrt(static_cast<double>(runs)));
  return options;
}

/// Scores the groups' draws, at the tolerance of `filter`.
class DrawScorer {
 public:
  DrawScorer(const Model& model, const DataView& data, const Parameters& parameters,
             std::vector<int> free, const SampleOptions& options, const FilterOptions& filter)
      : controller_(model, filter,
                    BatchSize{options.draws * (options.pooled ? data.runs() : 1),
                              size_of(data).rows, data.memory}),
        data_(controller_.bind(data)),
        sets_(model, parameters, data.runs()),
        free_(std::move(free)),
        runs_in_group_(options.pooled ? data.runs() : 1) {}

  /// A shortcut may add as much as a filter's own log-likelihood is allowed, if that has levels.
  SamplingTarget::Grade grade(std::size_t group) const {
    const Ladder& ladder = controller_.ladder();
    const double allowance =
        2 * ladder.tolerance() * std::sqrt(static_cast<double>(runs_in_group_));
    return {[this, group, allowance] { return new_scorer(group, allowance); },
            ladder.compares({}) ? allowance : 0};
  }

 private:
  SamplingTarget::Scorer new_scorer(std::size_t group, double allowance) const {
    const auto add_runs = [this, group](const std::vector<double>& point, Runs& runs) {
      for (std::size_t run = group; run < group + runs_in_group_; ++run) {
        const std::span<double> set = runs.add(run, sets_.of(run));
        for (std::size_t j = 0; j < free_.size(); ++j) set[free_[j]] = point[j];
      }
    };
    return [neighbours = Neighbourhood(controller_, data_.given(), add_runs, allowance)](
               auto points, auto log_ratios) mutable {
      NeighbourScores found = neighbours.score(points, log_ratios);
      return BatchScores{std::move(found.log_likelihoods), std::move(found.errors), found.cause};
    };
  }

  Controller controller_;
  BoundData data_;
  ParameterSets sets_;
  std::vector<int> free_;
  std::size_t runs_in_group_;
};

}  // namespace
}  // namespace detail

ParameterDraws SampleResult::parameter_draws() const {
  ParameterDraws all{{names.begin(), names.begin() + free}, {}};
  for (const Posterior& posterior : posteriors) {
    std::vector<double>& own = all.values.emplace_back();
    for (std::size_t at = 0; at < posterior.draws.size(); ++at) {
      if (at % names.size() < free) own.push_back(posterior.draws[at]);
    }
  }
  return all;
}

SampleResult sample(const Model& model, const DataView& data, const Parameters& parameters,
                    const SampleOptions& options) {
  using Values = std::span<const double>;
  detail::check_confidence(options.confidence);
  if (options.draws == 0) detail::refuse("draws is 0: it must be at least 1");
  if (options.starts < 0) detail::refuse("starts is ", options.starts, ": it must not be negative");
  const detail::ModelPriors priors(model, options.priors);
  const std::vector<int> free = detail::sampled_parameters(model, priors, options.free);
  const int starts = options.starts > 0 ? options.starts : 8 + 4 * static_cast<int>(free.size());
  detail::Relay relay(options.filter.execution);
  const FilterOptions filter = relay.relayed(options.filter);
  detail::LikelihoodDensity density(model, data, parameters, free,
                                    {.pooled = options.pooled, .filter = filter, .starts = starts});
  density.start_coarse();
  density.want_only_heights();
  const detail::DrawScorer fine(model, data, parameters, free, options, filter);
  const detail::DrawScorer rough(model, data, parameters, free, options,
                                 detail::for_learning(filter, options.pooled ? data.runs() : 1));
  const auto& reports = detail::ParameterFormulas::reports_of(detail::Trace::of(model));

  SampleResult result{density.backend(), {}, free.size(), {}};
  for (const Parameter& parameter : density.parameters()) result.names.emplace_back(parameter.name);
  std::ranges::copy(model.info().parameter_reports, std::back_inserter(result.names));
  for (std::size_t group = 0; group < density.groups(); ++group) {
    detail::SamplingTarget target{
        priors.narrowed(free),
        density.start(group),
        [&](Values at) { return priors.log_density(density.whole_set(group, at), free); },
        [&](Values probabilities) {
          return from_priors(density, group, priors, density.start(group), probabilities);
        },
        density,
        detail::indices(starts),
        rough.grade(group),
        fine.grade(group)};
    for (std::size_t& function : target.functions) function += group * starts;
    move_into_priors(density, group, priors, target.start);
    const auto progress = [&](double share) {
      constexpr double kBite = 0.2;
      relay.aim((double(group) + share) / double(density.groups()), kBite);
    };
    progress(0.1);
    result.posteriors.push_back(detail::summarised(
        draw_posterior(target, options.draws, options.seed, progress), options, result.names.size(),
        [&](Values at) {
          std::vector<double> all(at.begin(), at.end());
          std::ranges::copy(reports(density.whole_set(group, at)), std::back_inserter(all));
          return all;
        }));
  }
  relay.finish();
  return result;
}

}  // namespace momenta
