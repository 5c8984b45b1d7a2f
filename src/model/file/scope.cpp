#include "src/model/file/scope.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <string>

#include <array>
#include "momenta/math.hpp"
#include "src/formula/graph.hpp"
#include "src/model/prior.hpp"
#include "src/text/strings.hpp"

namespace momenta::detail::file {
namespace {

using Arguments = std::span<const Expression>;

struct Function {
  std::string_view name;
  std::vector<std::string_view> arguments;
  Expression (*apply)(Arguments);
};

const std::vector<Function>& functions() {
  static const std::vector<Function> all{
      {"abs", {"x"}, [](Arguments a) { return abs(a[0]); }},
      {"atan", {"x"}, [](Arguments a) { return atan(a[0]); }},
      {"atan2", {"y", "x"}, [](Arguments a) { return atan2(a[0], a[1]); }},
      {"cos", {"x"}, [](Arguments a) { return cos(a[0]); }},
      {"erfc", {"x"}, [](Arguments a) { return erfc(a[0]); }},
      {"exp", {"x"}, [](Arguments a) { return exp(a[0]); }},
      {"expm1", {"x"}, [](Arguments a) { return expm1(a[0]); }},
      {"floor", {"x"}, [](Arguments a) { return floor(a[0]); }},
      {"log", {"x"}, [](Arguments a) { return log(a[0]); }},
      {"log1p", {"x"}, [](Arguments a) { return log1p(a[0]); }},
      {"log_gamma", {"x"}, [](Arguments a) { return log_gamma(a[0]); }},
      {"logistic", {"x"}, [](Arguments a) { return logistic(a[0]); }},
      {"max", {"a", "b"}, [](Arguments a) { return max(a[0], a[1]); }},
      {"min", {"a", "b"}, [](Arguments a) { return min(a[0], a[1]); }},
      {"pow", {"base", "exponent"}, [](Arguments a) { return pow(a[0], a[1]); }},
      {"sin", {"x"}, [](Arguments a) { return sin(a[0]); }},
      {"softplus", {"x"}, [](Arguments a) { return softplus(a[0]); }},
      {"sqrt", {"x"}, [](Arguments a) { return sqrt(a[0]); }},
      {"square", {"x"}, [](Arguments a) { return square(a[0]); }},
      {"tanh", {"x"}, [](Arguments a) { return tanh(a[0]); }},
      {"where", {"condition", "a", "b"}, nullptr}};
  return all;
}

bool is_noise(std::string_view name) {
  return consume(name, "dW") && std::ranges::all_of(name, is_digit);
}

Condition compare(const Token& sign, const Expression& a, const Expression& b) {
  if (sign.is("<")) return a < b;
  if (sign.is("<=")) return a <= b;
  if (sign.is(">")) return a > b;
  if (sign.is(">=")) return a >= b;
  return sign.is("==") ? a == b : a != b;
}

}  // namespace

void check_arguments(const Term& call, std::span<const std::string_view> names,
                     std::size_t required) {
  if (call.parts.size() >= required && call.parts.size() <= names.size()) return;
  std::string list;
  for (const std::string_view name : names) list.append(list.empty() ? "" : ", ").append(name);
  refuse_at(call.token.place, call.token.text, "(", list, ") takes ",
            required < names.size() ? words(required, " to ") : "",
            counted(names.size(), "argument"), ", but has ", call.parts.size());
}

Scope::Scope(const Expression& time, const Expression& interval)
    : names_{{"t", {time}},
             {"dt", {interval, {{kDrift, 1}}}},
             {"pi", {std::numbers::pi}},
             {"inf", {kInfinity}}} {}

Scope::Scope(ModelBuilder& builder) : Scope(builder.time(), builder.interval()) {
  builder_ = &builder;
}

void Scope::check_recalled() const {
  for (const Token& name : recalled_) {
    if (std::ranges::count(observations_, name.text) == 0)
      refuse_name_at(name.place, "observation", name.text, observations_);
  }
}

bool Scope::is_free(std::string_view name) const {
  return !names_.contains(name) && !is_noise(name) && !is_one_of(name, {"in", "and", "or", "not"});
}

void Scope::check_free(const Token& name) const {
  const auto found = names_.find(name.text);
  if (found != names_.end() && found->second.place.line > 0)
    refuse_at(name.place, shown(name.text), " is declared already, on line ",
              found->second.place.line);
  if (!is_free(name.text))
    refuse_at(name.place, shown(name.text), " has a meaning of its own: choose another name");
}

void Scope::declare(const Token& name, Value value) {
  check_free(name);
  value.place = name.place;
  names_.emplace(name.text, std::move(value));
}

void Scope::declare_state(const Token& name, const Expression& symbol) {
  declare(name, {symbol});
  states_.push_back(name.text);
}

Expression Scope::state(std::string_view name, const Place& place) const {
  if (std::ranges::count(states_, name) == 0) refuse_name_at(place, "state", name, states_);
  return names_.at(name).number;
}

Value Scope::value(const Term& term) {
  Value result = evaluate(term);
  result.place = term.start;
  if (Graph::node(result.number).depth > kMostDepth) {
    refuse_at(term.token.place, "with what its names stand for, the formula is more than ",
              kMostDepth, " operations deep");
  }
  if (!result.has_noise && std::isnan(Graph::scale(simplified(result.number))))
    refuse_at(term.token.place, "the result of ", shown(term.token.text), " is not a number");
  return result;
}

Expression Scope::number(const Term& term, Use use) {
  const Value read = arithmetic(term);
  const Node& node = Graph::node(read.number);
  if (read.has_noise) {
    refuse_at(term.start, "a noise dW belongs in an equation dNAME = ...; elsewhere, state a law ",
              "such as Normal(mean, variance)");
  }
  if (use == Use::kConstant && !Graph::is_number(read.number))
    refuse_at(term.start, "this must be a number, which depends on no parameter, input or state");
  if (use == Use::kPrior && !is_of_parameters(read.number))
    refuse_at(term.start, "a prior may use only numbers and earlier parameters");
  if (use != Use::kNext && node.uses(Symbol::kInterval))
    refuse_at(term.start, "dt belongs in an equation dNAME = ... or a `next` line");
  if (use != Use::kAfter && node.uses(Symbol::kSeen))
    refuse_at(term.start, "seen() belongs in an `after` line");
  if (use == Use::kInitial && node.uses(Symbol::kState))
    refuse_at(term.start, "an initial law cannot depend on a state: give the states one joint law");
  return read.number;
}

double Scope::constant(const Term& term) { return Graph::scale(number(term, Use::kConstant)); }

Differentials Scope::differentials(const Term& term) { return linear_parts(arithmetic(term)); }

Value Scope::arithmetic(const Term& term) {
  Value read = value(term);
  if (read.is_condition)
    refuse_at(term.start, "a condition is not a number: write where(condition, 1, 0)");
  return read;
}

Value Scope::condition(const Term& term) {
  Value read = value(term);
  if (!read.is_condition) refuse_at(term.start, "this must be a condition, such as x > 0");
  return read;
}

Value Scope::evaluate(const Term& term) {
  switch (term.kind) {
    case Term::Kind::kNumber: return {term.token.number};
    case Term::Kind::kName: return named(term.token);
    case Term::Kind::kCall: return called(term);
    case Term::Kind::kOperation: return operation(term);
    default: refuse_at(term.start, "a list is not a number: group a formula with ( and )");
  }
}

Value Scope::named(const Token& name) {
  if (is_noise(name.text)) return noise(name);
  if (const auto found = names_.find(name.text); found != names_.end()) return found->second;
  if (std::ranges::count(observations_, name.text) > 0) {
    refuse_at(name.place, shown(name.text),
              " is an observation, which only its own Density can use; last(", name.text,
              ", DEFAULT) is its value on an earlier row");
  }
  if (name.is("dB") || name.is("dZ"))
    refuse_at(name.place, "unknown name ", shown(name.text),
              ": a noise is dW, or dW1, dW2 and so on");
  std::vector<std::string_view> known{"dW"};
  for (const auto& entry : names_) known.push_back(entry.first);
  std::stable_partition(known.begin(), known.end(), [&](std::string_view other) {
    return other != "dW" && names_.at(other).place.line > 0;  // The file's own win a tie.
  });
  const std::string_view near = near_name(name.text, known);
  refuse_at(name.place, "unknown name ", shown(name.text),
            near.empty() ? ": a" : ": did you mean " + shown(near) + "? A",
            " name is declared before it is used");
}

Value Scope::noise(const Token& name) {
  constexpr std::size_t kMostNoises = 64;
  if (std::ranges::count(states_, name.text.substr(1)) > 0) {
    refuse_at(name.place, shown(name.text), " could be a noise or the change of the state ",
              shown(name.text.substr(1)), ": number the noise, or rename the state");
  }
  const auto index = std::ranges::find(noises_, name.text) - noises_.begin();
  if (index == kMostNoises) refuse_at(name.place, "a model has at most ", kMostNoises, " noises");
  if (index == std::ssize(noises_)) noises_.push_back(name.text);
  return {.differentials = {{static_cast<int>(index), 1}}, .has_noise = true};
}

Value Scope::called(const Term& call) {
  const Token& name = call.token;
  if (builder_ != nullptr && (name.is("seen") || name.is("last"))) return recalled(call);
  const auto function = std::ranges::find(functions(), name.text, &Function::name);
  if (function == functions().end()) {
    if (names_.contains(name.text) || is_noise(name.text))
      refuse_at(name.place, shown(name.text), " is not a function: is a '*' missing after it?");
    std::vector<std::string_view> known;
    for (const Function& other : functions()) known.push_back(other.name);
    const bool like_a_law = name.text[0] >= 'A' && name.text[0] <= 'Z';
    refuse_name_at(name.place, like_a_law ? "function (a law follows '~')" : "function", name.text,
                   known);
  }
  check_arguments(call, function->arguments, function->arguments.size());
  if (name.is("where")) {
    const Value test = condition(call.parts[0]);
    const Value first = arithmetic(call.parts[1]);
    return choice(test, first, arithmetic(call.parts[2]));
  }
  Value result;
  std::vector<Expression> arguments;
  for (const Term& part : call.parts) {
    const Value argument = arithmetic(part);
    arguments.push_back(argument.number);
    result = depending_on(result, argument);
  }
  result.number = function->apply(arguments);
  return result;
}

Value Scope::recalled(const Term& call) {
  constexpr std::array<std::string_view, 2> kArguments{"observation", "default"};
  const std::size_t count = call.token.is("last") ? 2 : 1;
  check_arguments(call, std::span(kArguments).first(count), count);
  const Term& subject = call.parts[0];
  if (subject.kind != Term::Kind::kName)
    refuse_at(subject.start, call.token.text, "() takes the name of an observation, not a formula");
  const std::string name(recalled_.emplace_back(subject.token).text);
  if (count == 1) return {.number = builder_->seen(name).indicator, .is_condition = true};
  const Value otherwise = arithmetic(call.parts[1]);
  Value result = depending_on({}, otherwise);
  result.number = builder_->last(name, otherwise.number);
  return result;
}

Value Scope::operation(const Term& term) {
  const Token& sign = term.token;
  const bool logical = precedence(term) <= Precedence::kNot;
  const auto operand = [&](const Term& part) {
    return logical ? condition(part) : arithmetic(part);
  };
  const Value a = operand(term.parts[0]);
  if (term.parts.size() == 1 && !logical) return sign.is("-") ? negated(a) : a;
  const Value b = term.parts.size() == 1 ? a : operand(term.parts[1]);
  if (sign.is("+")) return sum(a, b);
  if (sign.is("-")) return sum(a, negated(b));
  if (sign.is("*")) return product(a, b, sign.place);
  if (sign.is("/")) return quotient(a, b, sign.place);

  Value result = depending_on(depending_on({.is_condition = !sign.is("^")}, a), b);
  const Condition first{a.number};
  const Condition second{b.number};
  result.number = sign.is("^")     ? pow(a.number, b.number)
                  : sign.is("not") ? (!first).indicator
                  : sign.is("and") ? (first && second).indicator
                  : sign.is("or")  ? (first || second).indicator
                                   : compare(sign, a.number, b.number).indicator;
  return result;
}

}  // namespace momenta::detail::file
