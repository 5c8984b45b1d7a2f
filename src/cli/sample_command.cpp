#include <fmt/format.h>

#include "momenta/posterior.hpp"
#include "src/cli/parameter_plots.hpp"
#include "src/cli/search.hpp"
#include "src/files/text.hpp"
#include "src/front/choices.hpp"
#include "src/methods/validation.hpp"

namespace momenta::detail {
namespace {

Json describe_posterior(const std::string& run, const std::vector<std::string>& names,
                        const Posterior& posterior) {
  Json entry{{"run", run},
             {"trusted", posterior.trusted},
             {"log_evidence", posterior.log_evidence},
             {"effective_size", posterior.effective_size},
             {"modes", posterior.modes},
             {"evaluations", posterior.evaluations},
             {"failures", posterior.failures},
             {"lost_share", posterior.lost_share},
             {"pareto_shape", posterior.pareto_shape},
             {"log_likelihood_error", posterior.log_likelihood_error},
             {"unfinished", posterior.unfinished}};
  if (!posterior.trusted) entry["cause"] = posterior.cause;
  for (std::size_t j = 0; const PosteriorSummary& own : posterior.summaries) {
    entry["means"][names[j]] = own.mean;
    entry["sds"][names[j]] = own.sd;
    entry["intervals"][names[j++]] = {own.lower, own.upper};
  }
  return entry;
}

/// The parameters that are held at values that were given, and not by default.
std::vector<std::size_t> held_parameters(const Arguments& arguments, const Model& model,
                                         const Parameters& sets,
                                         std::span<const std::string> free) {
  const std::vector<Parameter>& declared = model.info().parameters;
  std::vector<std::size_t> held;
  for (std::size_t k = 0; k < declared.size(); ++k) {
    const std::string name(declared[k].name);
    bool is_given = arguments.request.param.contains(name);
    for (std::size_t at = k; at < sets.size(); at += declared.size())
      is_given |= sets[at] != declared[k].value;
    if (is_given && std::ranges::count(free, name) == 0) held.push_back(k);
  }
  return held;
}

/// Held values go with the draws, so that the file is all that `smooth` needs. A pool's go only if
/// its runs share them.
void write_draws(OutputFile& out, const SearchCommand& command, const SampleResult& result) {
  const Arguments& arguments = command.arguments;
  const Model& model = command.model;
  const ParameterSets sets(model, command.sets, command.file.data.runs());
  std::vector<std::size_t> held = held_parameters(arguments, model, command.sets, result.names);
  std::erase_if(held,
                [&](std::size_t k) { return arguments.request.pooled && !sets.is_shared(k); });
  std::string line = "run,draw";
  for (const std::string& name : result.names) line += "," + csv_text(name);
  for (const std::size_t k : held) line += "," + csv_text(model.info().parameters[k].name);
  out.write(line + ",log_likelihood\n");
  const std::vector<std::string>& runs = command.runs;
  for (std::size_t run = 0; run < runs.size(); ++run) {
    const Posterior& posterior = result.posteriors[run];
    const double* value = posterior.draws.data();
    for (std::size_t draw = 0; draw < posterior.log_likelihoods.size(); ++draw) {
      line = csv_text(runs[run]) + "," + std::to_string(draw);
      for (std::size_t j = 0; j < result.names.size(); ++j) append_cell(line, *value++);
      for (const std::size_t k : held) append_cell(line, sets.of(run)[k]);
      append_cell(line, posterior.log_likelihoods[draw]);
      out.write(line += '\n');
    }
  }
}

}  // namespace

int sample_command(const Arguments& arguments, const Model& model) {
  const SampleOptions options = chosen_sample(arguments.request, model);
  SearchCommand command{arguments, model, options.filter};
  const std::vector<std::string>& runs = command.runs;
  const std::size_t plotted = run_to_plot(arguments, runs);
  const SampleResult result = command.watch([&](const FilterOptions& filter) {
    SampleOptions watched = options;
    watched.filter = filter;
    return sample(model, command.file.data, command.sets, watched);
  });

  if (OutputFile* out = command.destinations.results()) write_draws(*out, command, result);
  Json summary = command.summary(result.backend);
  summary.update(
      {{"seed", options.seed}, {"draws", options.draws}, {"confidence", options.confidence}});
  for (std::size_t k = 0; k < runs.size(); ++k)
    summary["runs"].push_back(describe_posterior(runs[k], result.names, result.posteriors[k]));
  for (std::size_t j = 0; j < result.names.size() && runs.size() == 1 && !arguments.has("json");
       ++j) {
    const PosteriorSummary& own = result.posteriors[0].summaries[j];
    print_note(fmt::format("{} = {:.4g} ± {:.2g}, {:g}% interval {:.4g} to {:.4g}", result.names[j],
                           own.mean, own.sd, 100 * options.confidence, own.lower, own.upper));
  }
  command.warn_of_surprise(result);
  command.adviser().warn_of(result, runs);
  if (OutputFile* plot = command.destinations.plot())
    plot->write(plot_posterior(result, plotted,
                               fmt::format("{}, run {}", model.info().name, runs[plotted])));
  command.destinations.commit(summary);
  const auto has_draws = [](const Posterior& own) { return !own.draws.empty(); };
  return std::ranges::all_of(result.posteriors, has_draws) ? kSuccess : kRunFailed;
}

}  // namespace momenta::detail
