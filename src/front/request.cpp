#include "src/front/request.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>
#include <type_traits>

#include "src/backends/jobs.hpp"
#include "src/files/date.hpp"
#include "src/files/text.hpp"

namespace momenta::detail {
namespace {

template <class Choice>
using Choices = std::vector<std::pair<std::string_view, Choice>>;

Choices<Method> choices(Method /*tag*/) {
  Choices<Method> all{{"auto", Method::kAuto}};
  for (const Method method : kMethods) all.emplace_back(momenta::name_of(method), method);
  return all;
}
Choices<Backend> choices(Backend /*tag*/) {
  return {{"auto", Backend::kAuto}, {"cpu", Backend::kCpu}, {"cuda", Backend::kCuda}};
}
Choices<Prediction> choices(Prediction /*tag*/) {
  return {{"cumulant", Prediction::kCumulant},
          {"tme", Prediction::kTme},
          {"gaussian", Prediction::kGaussian},
          {"euler", Prediction::kEuler}};
}
Choices<Update> choices(Update /*tag*/) {
  return {{"auto", Update::kAuto}, {"nodes", Update::kNodes}, {"kernel", Update::kKernel}};
}
Choices<Frame> choices(Frame /*tag*/) {
  return {{"whitened", Frame::kWhitened}, {"axes", Frame::kAxes}};
}
Choices<Repair> choices(Repair /*tag*/) {
  return {{"lower-order", Repair::kLowerOrder}, {"none", Repair::kNone}};
}

template <class Choice>
std::string_view word_for(Choice choice) {
  const Choices<Choice> all = choices(choice);
  return std::ranges::find(all, choice, &Choices<Choice>::value_type::second)->first;
}

template <class Field>
std::vector<std::string_view> words_for(const Field& /*field*/) {
  return {};
}
template <class Choice>
requires std::is_enum_v<Choice> std::vector<std::string_view> words_for(
    const std::optional<Choice>& /*field*/) {
  std::vector<std::string_view> all;
  for (const auto& [word, choice] : choices(Choice{})) all.push_back(word);
  return all;
}

/// Calls visit(option, field) for each.
template <class Visit>
void for_each_option(CallRequest& request, Visit visit) {
  visit("param", request.param);
  visit("t0", request.t0);
  visit("dt", request.dt);
  visit("seed", request.seed);
  visit("runs", request.runs);
  visit("steps", request.steps);
  visit("backend", request.backend);
  visit("threads", request.threads);
  visit("device", request.device);
  visit("fused", request.fused);
  visit("method", request.method);
  visit("tolerance", request.tolerance);
  visit("max-pieces", request.max_pieces);
  visit("order", request.order);
  visit("expansion-order", request.expansion_order);
  visit("paper", request.paper);
  visit("prediction", request.prediction);
  visit("max-step", request.max_step);
  visit("update", request.update);
  visit("frame", request.frame);
  visit("repair", request.repair);
  visit("column", request.column);
  visit("time-unit", request.time_unit);
  visit("date-order", request.date_order);
  visit("encoding", request.encoding);
  visit("delimiter", request.delimiter);
  visit("decimal", request.decimal);
  visit("missing", request.missing);
  visit("wide", request.wide);
  visit("across", request.across);
  visit("layout", request.layout);
  visit("compute", request.compute);
  visit("fill", request.fill);
  visit("forecast", request.forecast);
  visit("particles", request.particles);
  visit("quantiles", request.quantiles);
  visit("predictions", request.predictions);
  visit("residuals", request.residuals);
  visit("check", request.check);
  visit("free", request.free);
  visit("max-iterations", request.max_iterations);
  visit("starts", request.starts);
  visit("pooled", request.pooled);
  visit("fit", request.fit);
  visit("smooth", request.smooth);
  visit("start", request.start);
  visit("prior", request.prior);
  visit("map", request.map);
  visit("confidence", request.confidence);
  visit("time-limit", request.time_limit);
  visit("draws", request.draws);
  visit("paths", request.paths);
}

/// Calls visit(field) for the option of that name, and says whether there is one.
template <class Visit>
bool with_option(CallRequest& request, std::string_view option, Visit visit) {
  bool found = false;
  for_each_option(request, [&](std::string_view name, auto& field) {
    if (name != option) return;
    found = true;
    visit(field);
  });
  return found;
}

/// One value on its way into a field of a CallRequest.
class GivenValue {
 public:
  GivenValue(std::string name, OptionValue value)
      : name_(std::move(name)), value_(std::move(value)) {}

  void into(bool& field) const {
    if (!std::holds_alternative<bool>(value_)) refuse_as("true or false");
    field = std::get<bool>(value_);
  }
  void into(std::string& field) const { field = text(); }
  void into(double& field) const { field = number("a finite number"); }
  void into(std::int64_t& field) const { field = whole<std::int64_t>("a whole number"); }
  void into(std::uint64_t& field) const {
    field = whole<std::uint64_t>(
        words("a whole number from 0 to ", std::numeric_limits<std::uint64_t>::max()));
  }
  void into(Tolerance& field) const {
    field.value = text() == "off" ? kNoTolerance : number("a finite number, or off");
  }
  void into(Start& field) const {
    const std::string word = text();
    if (word == "first") {
      field = FirstRows{};
    } else if (!parse_number(word) && parse_date(word).any()) {
      field = word;
    } else {
      field = number("a finite number, a date, or first");
    }
  }
  template <class Choice>
  requires std::is_enum_v<Choice>
  void into(Choice& field) const {
    const Choices<Choice> all = choices(field);
    const auto found = std::ranges::find(all, text(), &Choices<Choice>::value_type::first);
    if (found == all.end()) refuse_name(name_, text(), words_for(std::optional(field)));
    field = found->second;
  }
  template <class Field>
  void into(std::optional<Field>& field) const {
    into(field.emplace());
  }

  // These gain the value.
  void into(std::vector<std::string>& field) const { field.push_back(text()); }
  void into(NameList& field) const {
    for (std::string& name : items()) field.names.push_back(std::move(name));
  }
  void into(std::vector<double>& field) const {
    for (std::string& item : items()) GivenValue(name_, std::move(item)).into(field.emplace_back());
  }
  template <class Mapped>
  void into(std::map<std::string, Mapped>& field) const {
    const std::string pair = text();
    const std::size_t equals = pair.find('=');
    if (equals == std::string::npos)
      refuse(name_, " is '", pair, "': it must have the form NAME=VALUE");
    GivenValue(name_, pair.substr(equals + 1)).into_entry(field, pair.substr(0, equals));
  }

  template <class Mapped>
  void into_entry(std::map<std::string, Mapped>& field, const std::string& key) const {
    if (field.contains(key)) refuse(name_, " gives ", key, " twice: each name may be given once");
    GivenValue(name_ + " " + key, value_).into(field[key]);
  }
  template <class Field>
  void into_entry(Field& /*field*/, const std::string& /*key*/) const {
    refuse(name_, " is a mapping: it must be a plain value");
  }

 private:
  std::string text() const {
    if (const auto* real = std::get_if<double>(&value_)) return number_text(*real);
    return std::visit([](const auto& value) { return words(std::boolalpha, value); }, value_);
  }

  /// Split at commas, and without spaces.
  std::vector<std::string> items() const {
    std::vector<std::string> all(1);
    for (const char letter : text()) {
      if (letter == ',') all.emplace_back();
      if (letter != ',' && letter != ' ') all.back() += letter;
    }
    return all;
  }

  double number(std::string_view rule) const {
    const auto* real = std::get_if<double>(&value_);
    const std::optional<double> value = real != nullptr ? *real : parse_number(text());
    if (!value || !std::isfinite(*value)) refuse_as(rule);
    return *value;
  }

  template <class Integer>
  Integer whole(std::string_view rule) const {
    if (const auto* integer = std::get_if<Integer>(&value_)) return *integer;
    const std::string digits = text();
    const char* const end = digits.data() + digits.size();
    Integer value = 0;
    const auto [stop, error] = std::from_chars(digits.data(), end, value);
    if (error == std::errc::result_out_of_range && std::is_signed_v<Integer>) refuse_as("smaller");
    if (error != std::errc() || stop != end) refuse_as(rule);
    return value;
  }

  [[noreturn]] void refuse_as(std::string_view rule) const {
    const char* const quote = std::holds_alternative<std::string>(value_) ? "'" : "";
    refuse(name_, " is ", quote, text(), quote, ": it must be ", rule);
  }

  std::string name_;
  OptionValue value_;
};

template <class Field>
constexpr bool kTakesSeveral = std::is_same_v<Field, NameList>;
template <class Item>
constexpr bool kTakesSeveral<std::vector<Item>> = true;
template <class Mapped>
constexpr bool kTakesSeveral<std::map<std::string, Mapped>> = true;

}  // namespace

void CallRequest::set(std::string_view option, const std::vector<OptionValue>& values) {
  const std::string name = spelling.name(option);
  const bool is_known = with_option(*this, option, [&]<class Field>(Field& field) {
    if (!kTakesSeveral<Field> && values.size() != 1)
      refuse(name, " has ", values.size(), " values: it takes one");
    if (std::is_same_v<Field, NameList> && values.empty())
      refuse(name, " is empty: it must name a parameter, or be left out for all");
    for (const OptionValue& value : values) GivenValue(name, value).into(field);
  });
  if (!is_known) refuse("unknown option '", name, "'");
}

void CallRequest::set_entry(std::string_view option, const std::string& key,
                            const OptionValue& value) {
  const GivenValue given(spelling.name(option), value);
  if (!with_option(*this, option, [&](auto& field) { given.into_entry(field, key); }))
    refuse("unknown option '", spelling.name(option), "'");
}

bool is_option(std::string_view option) {
  CallRequest any(Spelling::flags());
  return with_option(any, option, [](const auto& /*field*/) {});
}

std::string listed_choices(std::string_view option) {
  CallRequest any(Spelling::flags());
  std::vector<std::string_view> all;
  with_option(any, option, [&](const auto& field) { all = words_for(field); });
  std::string list;
  for (std::size_t k = 0; k < all.size(); ++k)
    list.append(k == 0 ? "" : k + 1 < all.size() ? ", " : " or ").append(all[k]);
  return list;
}

std::string with_keywords(std::string_view message) {
  std::string text;
  bool is_quoted = false;
  while (!message.empty()) {
    const std::string_view word = message.substr(0, message.find(' '));
    const std::string_view bare = word.substr(0, word.find_last_not_of(",;:") + 1);
    is_quoted = is_quoted || bare.starts_with('\'');
    text += !is_quoted && is_option(bare) ? Spelling::keywords().name(bare) : std::string(bare);
    is_quoted =
        is_quoted && bare.find('\'', bare.starts_with('\'') ? 1 : 0) == std::string_view::npos;
    text += message.substr(bare.size(), word.size() - bare.size() + 1);
    message.remove_prefix(std::min(word.size() + 1, message.size()));
  }
  return text;
}

std::string_view name_of(Backend backend) { return word_for(backend); }
std::string_view name_of(Prediction prediction) { return word_for(prediction); }
std::string_view name_of(Update update) { return word_for(update); }
std::string_view name_of(Frame frame) { return word_for(frame); }
std::string_view name_of(Repair repair) { return word_for(repair); }

}  // namespace momenta::detail
