#include "src/front/request.hpp"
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
  all["parameter_reports"] = info.parameter_reports;
  all["state_reports"] = info.state_reports;
  all["names_states"] = !info.state_names.empty();
  all["is_discrete"] = info.dynamics == Dynamics::kDiscrete;
  all["parameters"] = parameters;
  return all;
}

/// The library's refusals name options as flags without dashes, and here they get Python's names.
void translate_refusal(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const InvalidArgument& error) {
    const std::string message = detail::with_keywords(error.what());
    const nb::object text =  // A path need not be UTF-8.
        nb::steal(PyUnicode_DecodeUTF8(message.data(), message.size(), "backslashreplace"));
    PyErr_SetObject(PyExc_ValueError, text.ptr());
  }
}

}  // namespace

nb::dict summaries_of(const std::vector<RunSummary>& runs) {
  std::vector<std::string_view> causes;
  causes.reserve(runs.size());
  for (const RunSummary& run : runs) causes.push_back(run.ok() ? "" : describe(run.status));
  nb::dict all;
  all["cause"] = causes;
  all["method"] = methods_of(runs);
  all["failed_at"] = column_of(runs, &RunSummary::failed_at);
  all["log_likelihood"] = column_of(runs, &RunSummary::log_likelihood);
  all["error_estimate"] = column_of(runs, &RunSummary::error_estimate);
  all["log_likelihood_error"] = column_of(runs, &RunSummary::log_likelihood_error);
  all["inaccurate"] = column_of(runs, &RunSummary::inaccurate);
  all["unfinished"] = column_of(runs, &RunSummary::unfinished);
  all["most_pieces"] = column_of(runs, &RunSummary::most_pieces);
  return all;
}

}  // namespace momenta::python

// InvalidArgument becomes ValueError, and BackendError RuntimeError.
NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param)
  using namespace momenta;  // NOLINT(google-build-using-namespace)
  nanobind::register_exception_translator(python::translate_refusal);
  module.attr("version") = MOMENTA_VERSION;
  nanobind::class_<Model>(module, "Model")
      .def("describe", python::describe_model)
      .def("parameter_index", &Model::parameter_index);
  module.def("parse_model", [](const nanobind::bytes& text, const std::string& path) {
    return parse_model({text.c_str(), text.size()}, path);
  });
  module.def("builtin_model", [](const std::string& name) { return builtin_model(name); });
  module.def("unknown_name", [](const std::string& kind, const std::string& name,
                                const std::vector<std::string>& known) {
    return detail::unknown_name(kind, name, {known.begin(), known.end()});
  });
  python::bind_calls(module);
  python::bind_laws(module);
}
