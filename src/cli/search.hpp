// What `fit`, `profile` and `sample` do alike, before and after their own search.
#pragma once

#include "src/cli/commands.hpp"
#include "src/cli/console.hpp"
#include "src/cli/monitor.hpp"
#include "src/front/surprise.hpp"

namespace momenta::detail {

/// It opens the destinations and reads the data. What it is given must outlive it.
struct SearchCommand {
  const Arguments& arguments;
  const Model& model;
  const FilterOptions& filter;

  const Parameters shared = chosen_parameters(arguments, model);
  Destinations destinations{arguments};
  const DataFile file = chosen_data(arguments, model, filter);
  const Parameters sets = chosen_sets(arguments, model, shared, file);

  /// The names of the results.
  const std::vector<std::string> runs =
      arguments.request.pooled ? std::vector<std::string>{"pooled"} : file.names;

  /// Calls search(options), with a filter's options that show its progress.
  auto watch(const auto& search) const {
    const Monitor monitor(model, runs);
    return search(monitor.watching(filter));
  }

  Json summary(Backend backend) const { return describe_setup(model, shared, filter, backend); }
  Adviser adviser() const { return {model, filter, arguments.request.spelling, warn}; }

  void warn_of_surprise(const auto& result) const {
    SurpriseCheck{arguments.request, model, file, warn}.of(result, sets, filter);
  }
};

}  // namespace momenta::detail
