#include <fmt/format.h>

#include "momenta/profile.hpp"
#include "src/cli/commands.hpp"
#include "src/cli/console.hpp"
#include "src/cli/monitor.hpp"
#include "src/cli/parameter_plots.hpp"
#include "src/files/text.hpp"
#include "src/front/advice.hpp"
#include "src/front/choices.hpp"
#include "src/front/surprise.hpp"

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
  const Parameters start = chosen_parameters(arguments, model);
  const ProfileOptions options = chosen_profile(arguments.request, model);
  Destinations destinations(arguments);
  const DataFile file = chosen_data(arguments, model, options.fit.filter);
  const Parameters sets = chosen_sets(arguments, model, start, file);
  const std::vector<std::string> runs = group_names(arguments, file);
  const std::size_t plotted = run_to_plot(arguments, runs);
  const ProfileResult result = [&] {
    const Monitor monitor(model, runs);
    ProfileOptions watched = options;
    watched.fit.filter = monitor.watching(options.fit.filter);
    return profile(model, file.data, sets, watched);
  }();

  OutputFile* out = destinations.results();
  if (out != nullptr) out->write("run,parameter,value,log_likelihood\n");
  Json summary = describe_setup(model, start, options.fit.filter, result.backend);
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
  SurpriseCheck{arguments.request, model, file, warn}.of(result, sets, options.fit.filter);
  Adviser{model, options.fit.filter, arguments.request.spelling, warn}.warn_of(result, runs);
  if (OutputFile* plot = destinations.plot())
    plot->write(plot_profiles(result, plotted,
                              fmt::format("{}, run {}", model.info().name, runs[plotted])));
  destinations.commit(summary);
  return status;
}

}  // namespace momenta::detail
