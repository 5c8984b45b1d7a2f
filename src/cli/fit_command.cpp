#include <fmt/format.h>

#include <algorithm>

#include "momenta/fit.hpp"
#include "momenta/likelihood.hpp"
#include "src/cli/search.hpp"
#include "src/files/text.hpp"
#include "src/front/choices.hpp"
#include "src/methods/choice.hpp"
#include "src/methods/validation.hpp"

namespace momenta::detail {
namespace {

/// The free parameters, and then the reports.
std::vector<std::pair<std::string, Estimate>> named_estimates(const Model& model,
                                                              const std::vector<std::string>& free,
                                                              const Fit& fitted) {
  std::vector<std::pair<std::string, Estimate>> all;
  for (std::size_t j = 0; j < free.size(); ++j) all.emplace_back(free[j], fitted.estimates[j]);
  for (std::size_t j = 0; j < fitted.reports.size(); ++j)
    all.emplace_back(model.info().parameter_reports[j], fitted.reports[j]);
  return all;
}

Json describe_fit(const Model& model, const std::string& name, const std::vector<std::string>& free,
                  const Fit& fitted) {
  Json entry{{"run", name},
             {"converged", fitted.converged},
             {"log_likelihood", fitted.log_likelihood},
             {"evaluations", fitted.evaluations},
             {"rough", fitted.rough},
             {"error_estimate", fitted.error_estimate},
             {"inaccurate", fitted.inaccurate},
             {"method", momenta::name_of(fitted.method)},
             {"starts", fitted.starts},
             {"failed_starts", fitted.failed_starts},
             {"other_maxima", Json::array()},
             {"unfinished", fitted.unfinished}};
  if (!fitted.converged) entry["cause"] = fitted.cause;
  for (const auto& [key, estimate] : named_estimates(model, free, fitted)) {
    entry["estimates"][key] = estimate.value;
    entry["std_errors"][key] = estimate.std_error;
    entry["precision"][key] = name_of(estimate.precision);
  }
  for (std::size_t j = 0; j < free.size(); ++j) {
    for (std::size_t k = 0; k < free.size(); ++k)
      entry["correlations"][free[j]][free[k]] = fitted.correlations[j * free.size() + k];
  }
  for (const OtherMaximum& maximum : fitted.other_maxima) {
    Json other{{"log_likelihood", maximum.log_likelihood}, {"starts", maximum.starts}};
    for (std::size_t j = 0; j < free.size(); ++j) {
      other["estimates"][free[j]] = maximum.estimates[j].value;
      other["std_errors"][free[j]] = maximum.estimates[j].std_error;
    }
    entry["other_maxima"].push_back(other);
  }
  return entry;
}

void write_estimate(OutputFile* out, const std::string& run, std::string_view name,
                    const Estimate& estimate, const Fit& fitted) {
  if (out == nullptr) return;
  std::string line = csv_text(run) + "," + csv_text(name);
  append_cell(line, estimate.value);
  append_cell(line, estimate.std_error);
  line.append(",").append(name_of(estimate.precision));
  append_cell(line, fitted.log_likelihood);
  out->write(line + "\n");
}

void warn_of_flatness(const std::vector<Fit>& fits) {
  const auto flat = std::ranges::count_if(fits, [](const Fit& fitted) {
    return std::ranges::count(fitted.estimates, Precision::kFlat, &Estimate::precision) > 0;
  });
  if (flat > 0) {
    warn(fmt::format(
        "in {} of {} fits the likelihood is flat, and does not determine some estimates; "
        "free fewer parameters, or try --starts",
        flat, fits.size()));
  }
}

int report_gradients(SearchCommand& command, const FitOptions& options) {
  const Model& model = command.model;
  const DataFile& file = command.file;
  const std::vector<int> by = free_parameters(model, options.free);
  const std::vector<GradientCheck> checks =
      check_gradient(model, file.data, command.sets, options.filter, options.free);
  OutputFile* out = command.destinations.results();
  if (out != nullptr) out->write("run,parameter,gradient,difference,uncertainty\n");
  Json summary = command.summary(execution_for(model, options.filter, size_of(file.data)).backend);
  for (std::size_t k = 0; k < checks.size(); ++k) {
    const GradientCheck& check = checks[k];
    const std::string& run = file.names[k / by.size()];
    const std::string name(model.info().parameters[by[k % by.size()]].name);
    std::string line = csv_text(run) + "," + csv_text(name);
    for (const double value : {check.gradient, check.difference, check.uncertainty})
      append_cell(line, value);
    if (out != nullptr) out->write(line + "\n");
    Json& entry = summary["runs"][k / by.size()];
    entry["run"] = run;
    entry["gradient_agrees"][name] = check.agrees();
    if (check.agrees()) continue;
    print_error(std::isnan(check.gradient)
                    ? fmt::format("run {} has no derivative by {}: the filter fails at or near "
                                  "these parameters",
                                  Json(run).dump(), name)
                    : fmt::format("in run {} the derivative by {} is {:.6g}, but differences give "
                                  "{:.6g}: has the model a kink or a jump there?",
                                  Json(run).dump(), name, check.gradient, check.difference));
  }
  command.destinations.commit(summary);
  return std::ranges::all_of(checks, &GradientCheck::agrees) ? kSuccess : kRunFailed;
}

}  // namespace

int fit_command(const Arguments& arguments, const Model& model) {
  const FitOptions options = chosen_fit(arguments.request, model);
  SearchCommand command{arguments, model, options.filter};
  if (arguments.has("check-gradient")) return report_gradients(command, options);
  const FitResult result = command.watch([&](const FilterOptions& filter) {
    FitOptions watched = options;
    watched.filter = filter;
    return fit(model, command.file.data, command.sets, watched);
  });

  OutputFile* out = command.destinations.results();
  if (out != nullptr) out->write("run,parameter,estimate,std_error,precision,log_likelihood\n");
  Json summary = command.summary(result.backend);
  int status = kSuccess;
  for (std::size_t k = 0; k < result.fits.size(); ++k) {
    const Fit& fitted = result.fits[k];
    const std::string& name = command.runs[k];
    summary["runs"].push_back(describe_fit(model, name, result.free, fitted));
    if (options.map) summary["runs"].back()["log_prior"] = fitted.log_prior;
    for (const auto& [key, estimate] : named_estimates(model, result.free, fitted))
      write_estimate(out, name, key, estimate, fitted);
    if (fitted.converged || fitted.unfinished) continue;
    print_error(
        fmt::format("the fit of run {} did not converge: {}", Json(name).dump(), fitted.cause));
    status = kRunFailed;
  }
  command.warn_of_surprise(result);
  const Adviser adviser = command.adviser();
  adviser.warn_of(result.fits);
  adviser.warn_of_maxima(result, options.pooled ? std::vector<std::string>() : command.runs);
  warn_of_flatness(result.fits);
  for (const auto& [name, value] : arguments.request.param) {
    if (std::ranges::count(result.free, name) == 0)
      print_note(
          fmt::format("{0} is held, so it is not among the results: beside --params, give --param "
                      "{0}={1} again",
                      name, value));
  }
  command.destinations.commit(summary);
  return status;
}

}  // namespace momenta::detail
