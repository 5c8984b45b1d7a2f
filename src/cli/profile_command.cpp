#include <fmt/format.h>

#include "momenta/profile.hpp"
#include "src/cli/parameter_plots.hpp"
#include "src/cli/search.hpp"
#include "src/files/text.hpp"
#include "src/front/choices.hpp"

namespace momenta::detail {
namespace {

/// JSON has null for an end that is infinite or unknown; `cause` tells the two apart.
Json describe_profile(const std::string& run, const std::vector<std::string>& names,
                      const Profile& profile) {
  Json entry{{"run", run},
             {"converged", profile.fit.converged},
             {"log_likelihood", profile.fit.log_likelihood},
             {"evaluations", profile.fit.evaluations},
             {"method", momenta::name_of(profile.fit.method)},
             {"inaccurate", profile.inaccurate},
             {"unfinished", profile.unfinished}};
  if (!profile.cause.empty()) entry["cause"] = profile.cause;
  for (std::size_t j = 0; const ProfileCurve& curve : profile.curves) {
    entry["estimates"][names[j]] = curve.estimate;
    entry["intervals"][names[j++]] = {curve.lower, curve.upper};
  }
  return entry;
}

void write_curves(OutputFile& out, const std::string& run, const std::vector<std::string>& names,
                  const Profile& profile) {
  for (std::size_t j = 0; j < names.size(); ++j) {
    const ProfileCurve& curve = profile.curves[j];
    for (std::size_t k = 0; k < curve.values.size(); ++k) {
      std::string line = csv_text(run) + "," + csv_text(names[j]);
      append_cell(line, curve.values[k]);
      append_cell(line, curve.log_likelihoods[k]);
      out.write(line + "\n");
    }
  }
}

}  // namespace

int profile_command(const Arguments& arguments, const Model& model) {
  const ProfileOptions options = chosen_profile(arguments.request, model);
  SearchCommand command{arguments, model, options.fit.filter};
  const std::vector<std::string>& runs = command.runs;
  const std::size_t plotted = run_to_plot(arguments, runs);
  const ProfileResult result = command.watch([&](const FilterOptions& filter) {
    ProfileOptions watched = options;
    watched.fit.filter = filter;
    return profile(model, command.file.data, command.sets, watched);
  });

  OutputFile* out = command.destinations.results();
  if (out != nullptr) out->write("run,parameter,value,log_likelihood\n");
  Json summary = command.summary(result.backend);
  summary["confidence"] = options.confidence;
  int status = kSuccess;
  for (std::size_t k = 0; k < runs.size(); ++k) {
    const Profile& own = result.profiles[k];
    summary["runs"].push_back(describe_profile(runs[k], result.names, own));
    if (out != nullptr) write_curves(*out, runs[k], result.names, own);
    if (own.cause.empty() || own.unfinished) continue;
    status = kRunFailed;
    if (!own.fit.converged)
      print_error(
          fmt::format("the fit of run {} did not converge: {}", Json(runs[k]).dump(), own.cause));
  }
  for (std::size_t j = 0; j < result.names.size() && runs.size() == 1 && !arguments.has("json");
       ++j) {
    const ProfileCurve& curve = result.profiles[0].curves[j];
    print_note(fmt::format("{} = {:.4g}, {:g}% interval {:.4g} to {:.4g}", result.names[j],
                           curve.estimate, 100 * options.confidence, curve.lower, curve.upper));
  }
  command.warn_of_surprise(result);
  command.adviser().warn_of(result, runs);
  if (OutputFile* plot = command.destinations.plot())
    plot->write(plot_profiles(result, plotted,
                              fmt::format("{}, run {}", model.info().name, runs[plotted])));
  command.destinations.commit(summary);
  return status;
}

}  // namespace momenta::detail
