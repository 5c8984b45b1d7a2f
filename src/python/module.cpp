#include <charconv>

#include "src/python/binding.hpp"

namespace momenta::python {
namespace {

nb::dict describe_model(const Model& model) {
  const ModelInfo& info = model.info();
  const auto names = [](std::vector<std::string> own, int count, const char* letter,
                        bool numbers_one) {
    for (int k = static_cast<int>(own.size()); k < count; ++k)
      own.push_back(letter + (count > 1 || numbers_one ? std::to_string(k + 1) : ""));
    return own;
  };
  nb::dict parameters;
  for (const Parameter& parameter : info.parameters)
    parameters[nb::cast(parameter.name)] = parameter.value;
  nb::dict all;
  all["name"] = info.name;
  all["equations"] = info.equations;
  all["states"] = names(info.state_names, info.states, "x", true);
  all["observations"] = names(info.observation_names, info.observations, "y", false);
  all["inputs"] = names(info.input_names, info.inputs, "u", true);
  all["names_states"] = !info.state_names.empty();
  all["parameters"] = parameters;
  return all;
}

/// CSV, from columns that are arrays of doubles or lists of cells.
nb::bytes table_of(const std::string& header, const nb::list& columns, std::size_t rows) {
  std::vector<std::optional<Given<double>>> numbers(columns.size());
  for (std::size_t k = 0; k < numbers.size(); ++k) {
    if (!nb::isinstance<nb::list>(columns[k])) numbers[k] = nb::cast<Given<double>>(columns[k]);
  }
  std::string text = header + '\n';
  std::array<char, 32> digits{};
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t k = 0; k < numbers.size(); ++k) {
      if (!numbers[k]) {
        text += nb::cast<std::string_view>(columns[k][row]);
      } else if (const double value = numbers[k]->data()[row]; std::isnan(value)) {
        text += "NaN";
      } else {
        text.append(digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr);
      }
      text += k + 1 < numbers.size() ? ',' : '\n';
    }
  }
  return nb::bytes(text.data(), text.size());
}

}  // namespace

nb::dict summaries_of(const std::vector<RunSummary>& runs) {
  std::vector<std::string_view> causes;
  causes.reserve(runs.size());
  for (const RunSummary& run : runs) causes.push_back(run.ok() ? "" : describe(run.status));
  nb::dict all;
  all["cause"] = causes;
  all["failed_at"] = column_of(runs, &RunSummary::failed_at);
  all["log_likelihood"] = column_of(runs, &RunSummary::log_likelihood);
  all["error_estimate"] = column_of(runs, &RunSummary::error_estimate);
  all["inaccurate"] = column_of(runs, &RunSummary::inaccurate);
  all["most_pieces"] = column_of(runs, &RunSummary::most_pieces);
  return all;
}

}  // namespace momenta::python

// InvalidArgument becomes ValueError, as a std::invalid_argument, and BackendError RuntimeError.
NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param)
  using namespace momenta;  // NOLINT(google-build-using-namespace)
  module.attr("version") = MOMENTA_VERSION;
  nanobind::class_<Model>(module, "Model")
      .def("describe", python::describe_model)
      .def("parameter_index", &Model::parameter_index);
  module.def("parse_model", [](const nanobind::bytes& text, const std::string& path) {
    return parse_model({text.c_str(), text.size()}, path);
  });
  module.def("builtin_model", [](const std::string& name) { return builtin_model(name); });
  module.def("table_of", python::table_of);
  python::bind_calls(module);
  python::bind_laws(module);
}
