#include "src/model/file/laws.hpp"

#include <algorithm>
#include <functional>
#include <optional>
#include <string>

#include "momenta/prior_laws.hpp"
#include "src/formula/graph.hpp"
#include "src/model/bounds.hpp"

namespace momenta::detail::file {
namespace {

constexpr Range kPositive{0};
constexpr Range kNotNegative{0, kInfinity, true};
constexpr Range kProbability{0, 1, true, true};

enum Subjects : unsigned { kOfStates = 1, kOfObservations = 2, kOfBoth = 3 };

struct Signature {
  std::string_view name;
  Subjects subjects;
  std::vector<std::string_view> arguments;  ///< None, for any number.
  std::size_t optional = 0;
};

const std::vector<Signature>& signatures() {
  static const std::vector<Signature> all{{"Normal", kOfBoth, {"mean", "variance"}},
                                          {"MultivariateNormal", kOfBoth, {"mean", "covariance"}},
                                          {"Independent", kOfBoth, {}},
                                          {"LogNormal", kOfBoth, {"log_mean", "log_variance"}},
                                          {"StudentT", kOfBoth, {"freedom", "location", "scale"}},
                                          {"Poisson", kOfBoth, {"mean"}},
                                          {"Binomial", kOfBoth, {"trials", "probability"}},
                                          {"Bernoulli", kOfBoth, {"probability"}},
                                          {"NegativeBinomial", kOfBoth, {"mean", "size"}},
                                          {"Gamma", kOfBoth, {"shape", "scale"}},
                                          {"WrappedNormal", kOfBoth, {"mean", "variance"}},
                                          {"Uniform", kOfObservations, {"lower", "upper"}},
                                          {"Exponential", kOfObservations, {"mean"}},
                                          {"Beta", kOfObservations, {"a", "b"}},
                                          {"Censored", kOfObservations, {"law", "lower", "upper"}},
                                          {"ZeroInflated", kOfObservations, {"probability", "law"}},
                                          {"Density", kOfObservations, {"log_density"}},
                                          {"Point", kOfStates, {"position"}},
                                          {"Mixture", kOfBoth, {"probability", "first", "second"}},
                                          {"Cumulants", kOfStates, {"values"}},
                                          {"Moments", kOfStates, {"values", "centre", "scale"}, 2}};
  return all;
}

/// A law as it is called, with its arguments counted.
class Call {
 public:
  Call(const Term& term, Subjects subjects, Scope& scope, Use use)
      : term_(term), scope_(scope), use_(use) {
    const Token& name = term.token;
    if (term.kind != Term::Kind::kCall)
      refuse_at(term.start, "expected a law such as Normal(mean, variance), and nothing beside it");
    std::vector<std::string_view> known;
    for (const Signature& signature : signatures()) {
      if ((signature.subjects & subjects) == 0) continue;
      known.push_back(signature.name);
      if (name.is(signature.name)) signature_ = &signature;
    }
    if (signature_ == nullptr && subjects == kOfStates &&
        std::ranges::count(signatures(), name.text, &Signature::name) > 0) {
      refuse_at(name.place, name.text, " is a law of observations alone");
    }
    if (signature_ == nullptr) {
      const char* const kind = subjects == kOfStates ? "law of a state" : "law of an observation";
      refuse_name_at(name.place, use == Use::kPrior ? "law" : kind, name.text, known);
    }
    const std::vector<std::string_view>& names = signature_->arguments;
    if (!names.empty()) check_arguments(term, names, names.size() - signature_->optional);
    if (term.parts.empty()) refuse_at(name.place, name.text, " needs at least one law");
  }

  bool is(std::string_view name) const { return term_.token.is(name); }

  /// One that is known now must lie in its range.
  Expression number(std::size_t index, const Range& range = {}) const {
    const Term& argument = term_.parts[index];
    const Expression value = scope_.number(argument, use_);
    if (Graph::is_number(value) && !range.contains(Graph::scale(value))) {
      refuse_at(argument.start, "the ", signature_->arguments[index], " of ", signature_->name,
                " is ", Graph::scale(value), ": it must lie in ", describe_range(range));
    }
    return value;
  }

  /// It may be infinite.
  Expression limit(std::size_t index) const {
    const Term& argument = term_.parts[index];
    const bool negated = argument.kind == Term::Kind::kOperation && argument.token.is("-") &&
                         argument.parts.size() == 1;
    if ((negated ? argument.parts[0] : argument).token.is("inf"))
      return negated ? -kInfinity : kInfinity;
    return number(index);
  }

  std::size_t size() const { return term_.parts.size(); }
  Call law(std::size_t index) const { return {term_.parts[index], kOfObservations, scope_, use_}; }
  const Place& place() const { return term_.start; }

  Expressions numbers(std::size_t index) const {
    return index < term_.parts.size() ? numbers_of(term_.parts[index], scope_, use_)
                                      : Expressions{};
  }

  std::vector<Expressions> covariance(std::size_t index, std::size_t size) const {
    const Term& matrix = term_.parts[index];
    if (size > kMaxModelStates)
      refuse_at(term_.start, "a MultivariateNormal has at most ", kMaxModelStates, " components");
    const auto check_size = [&](const Term& list) {
      if (list.kind == Term::Kind::kList && list.parts.size() == size) return;
      refuse_at(list.start, "the covariance must be ", size, " by ", size,
                " to fit the mean, written row by row as in [[a, b], [b, c]]");
    };
    check_size(matrix);
    std::vector<Expressions> rows;
    for (const Term& row : matrix.parts) {
      check_size(row);
      rows.push_back(numbers_of(row, scope_, use_));
    }
    blame(matrix.start, [&] { check_symmetry(rows); });
    return rows;
  }

  /// make(probability), or make(Logit(z)).
  template <class Make>
  auto with_probability(std::size_t index, Make make) const {
    const Term& argument = term_.parts[index];
    if (argument.kind != Term::Kind::kCall || !argument.token.is("Logit"))
      return make(number(index, kProbability));
    check_arguments(argument, std::to_array<std::string_view>({"log_odds"}), 1);
    return make(Logit(scope_.number(argument.parts[0], use_)));
  }

 private:
  const Term& term_;
  Scope& scope_;
  Use use_;
  const Signature* signature_ = nullptr;
};

template <class Law>
AnyStateLaw erased(Law law) {
  return [law = std::move(law)](Variates& variates) { return state_law(law, variates); };
}

AnyStateLaw joint_normal_of_states(const Expressions& mean, const std::vector<Expressions>& rows) {
  return [=](Variates& variates) {
    return StateLaw{{{.blocks = {gaussian_block(mean, rows)}}},
                    draw_joint_normal(Expressions(mean.size()), mean, rows, variates)};
  };
}

ObservationLaw joint_normal_of_observations(const Expressions& mean,
                                            const std::vector<Expressions>& rows) {
  using Values = std::span<const Expression>;
  Expressions moments;
  for (std::size_t i = 0; i < mean.size(); ++i)
    moments.insert(moments.end(), {mean[i], rows[i][i]});
  ObservationLaw law{mean.size(),
                     [=](Values y, Values present) {
                       Expressions residual(y.size());
                       std::ranges::transform(y, mean, residual.begin(), std::minus());
                       return joint_normal_log_density(rows, residual, expressions(present));
                     },
                     [=](Variates& variates) {
                       return draw_joint_normal(Expressions(mean.size()), mean, rows, variates);
                     },
                     [=](std::size_t i, const Expression& y) {
                       return probabilities(Normal(mean[i], rows[i][i]), y);
                     },
                     moments};
  law.joint_normals = {{0, rows}};
  return law;
}

/// The formula is in terms of the observation's own symbol already.
struct GivenDensity {
  Expression value;
  Expression log_density(const Expression& /*y*/) const { return value; }
};

/// use(law), if it is one of those that a state and an observation have alike. Braces keep the
/// arguments in order, and so the mistake that is found first.
template <class Result>
std::optional<Result> with_shared_law(const Call& call, const auto& use) {
  using E = Expression;
  if (call.is("Normal")) return use(Normal<E>{call.number(0), call.number(1, kNotNegative)});
  if (call.is("LogNormal")) return use(LogNormal<E>{call.number(0), call.number(1, kPositive)});
  if (call.is("Gamma")) return use(Gamma<E>{call.number(0, kPositive), call.number(1, kPositive)});
  if (call.is("StudentT"))
    return use(StudentT<E>{call.number(0, kPositive), call.number(1), call.number(2, kPositive)});
  if (call.is("Poisson")) return use(Poisson<E>{call.number(0, kNotNegative)});
  if (call.is("NegativeBinomial"))
    return use(NegativeBinomial<E>{call.number(0, kNotNegative), call.number(1, kPositive)});
  if (call.is("Bernoulli"))
    return call.with_probability(0, [&](const auto& chance) { return use(Bernoulli<E>(chance)); });
  if (!call.is("Binomial")) return std::nullopt;
  const E trials = call.number(0, kNotNegative);
  return call.with_probability(
      1, [&](const auto& chance) { return use(Binomial<E>(trials, chance)); });
}

ObservationLaw law_of_observation(const Call& call) {
  using E = Expression;
  if (auto law = with_shared_law<ObservationLaw>(
          call, [](const auto& own) { return observation_law(own); }))
    return *std::move(law);
  if (call.is("MultivariateNormal")) {
    const Expressions mean = call.numbers(0);
    return joint_normal_of_observations(mean, call.covariance(1, mean.size()));
  }
  if (call.is("Independent")) {
    std::vector<ObservationLaw> parts;
    parts.reserve(call.size());
    for (std::size_t k = 0; k < call.size(); ++k) parts.push_back(law_of_observation(call.law(k)));
    return side_by_side(parts);
  }
  const auto made_of_others = [&](const auto& law) {
    return blame(call.place(), [&] { return observation_law(law); });
  };
  if (call.is("Censored"))
    return made_of_others(Censored{law_of_observation(call.law(0)), call.limit(1), call.limit(2)});
  if (call.is("ZeroInflated"))
    return made_of_others(
        ZeroInflated{call.number(0, kProbability), law_of_observation(call.law(1))});
  if (call.is("Mixture"))
    return made_of_others(Mixture{call.number(0, kProbability), law_of_observation(call.law(1)),
                                  law_of_observation(call.law(2))});
  if (call.is("WrappedNormal"))
    return observation_law(WrappedNormal<E>{call.number(0), call.number(1, kPositive)});
  if (call.is("Exponential")) return observation_law(Exponential<E>(call.number(0, kPositive)));
  if (call.is("Beta"))
    return observation_law(Beta<E>{call.number(0, kPositive), call.number(1, kPositive)});
  if (call.is("Uniform")) {
    const E lower = call.number(0);
    const Range above{Graph::is_number(lower) ? Graph::scale(lower) : -kInfinity};
    return observation_law(Uniform<E>{lower, call.number(1, above)});
  }
  return observation_law(GivenDensity{call.number(0)});
}

bool has_density(const Term& law) {
  return law.kind == Term::Kind::kCall &&
         (law.token.is("Density") || std::ranges::any_of(law.parts, has_density));
}

/// Returns the subjects that are left for later laws.
std::span<const Subject> observe_first(const Term& law, std::span<const Subject> subjects,
                                       Scope& scope, ModelBuilder& builder) {
  const Call call(law, kOfObservations, scope, Use::kObservation);
  if (call.is("Independent")) {
    for (const Term& part : law.parts) subjects = observe_first(part, subjects, scope, builder);
    return subjects;
  }
  if (subjects.empty()) refuse_at(law.start, "no name is left for this law");
  const Token& first = subjects[0].name;
  const bool names_itself = has_density(law);
  if (names_itself) scope.declare(first, {BuilderAccess::coming_observation(builder)});
  const ObservationLaw traced = law_of_observation(call);
  if (names_itself) scope.forget(first);

  std::vector<std::string> names;
  for (const Subject& subject : subjects.first(std::min(traced.size, subjects.size())))
    names.emplace_back(subject.name.text);
  blame(first.place, [&] { builder.observe(names, traced); });
  return subjects.subspan(traced.size);
}

}  // namespace

Expressions numbers_of(const Term& term, Scope& scope, Use use) {
  if (term.kind != Term::Kind::kList) return {scope.number(term, use)};
  if (term.parts.empty()) refuse_at(term.start, "the list is empty");
  Expressions values;
  for (const Term& part : term.parts) values.push_back(scope.number(part, use));
  return values;
}

AnyStateLaw point_of(const Expressions& position) {
  if (std::ssize(position) > kMaxModelStates)
    refuse("a model has at most ", kMaxModelStates, " states");
  return [=](Variates& /*variates*/) {
    return StateLaw{{{.blocks = {point_block(position)}}}, position};
  };
}

AnyStateLaw state_law_of(const Term& law, Scope& scope, Use use) {
  const Call call(law, kOfStates, scope, use);
  if (auto shared = with_shared_law<AnyStateLaw>(call, [](const auto& own) { return erased(own); }))
    return *std::move(shared);
  if (call.is("WrappedNormal"))
    return erased(WrappedNormal<Expression>{call.number(0), call.number(1, kNotNegative)});
  if (call.is("Point")) return point_of(call.numbers(0));
  if (call.is("Cumulants")) return erased(Cumulants<Expression>{call.numbers(0)});
  if (call.is("Moments"))
    return erased(Moments<Expression>{call.numbers(0), call.numbers(1), call.numbers(2)});
  if (call.is("MultivariateNormal")) {
    const Expressions mean = call.numbers(0);
    return joint_normal_of_states(mean, call.covariance(1, mean.size()));
  }
  if (call.is("Mixture")) {
    return erased(Mixture<Expression, AnyStateLaw, AnyStateLaw>{
        call.number(0, kProbability), state_law_of(law.parts[1], scope, use),
        state_law_of(law.parts[2], scope, use)});
  }
  if (std::ssize(law.parts) > kMaxModelStates)
    refuse_at(law.start, "a model has at most ", kMaxModelStates, " states");
  std::vector<AnyStateLaw> parts;
  for (const Term& part : law.parts) parts.push_back(state_law_of(part, scope, use));
  return [parts = std::move(parts)](Variates& variates) {
    std::vector<StateLaw> traced;
    traced.reserve(parts.size());
    for (const AnyStateLaw& part : parts) traced.push_back(part(variates));
    return join(std::move(traced));
  };
}

ObservationLaw prior_of(const Term& law, Scope& scope) {
  return law_of_observation(Call(law, kOfObservations, scope, Use::kPrior));
}

void observe(const Term& law, std::span<const Subject> subjects, Scope& scope,
             ModelBuilder& builder) {
  for (const Subject& subject : subjects) scope.note_observation(subject.name);
  const std::span<const Subject> left = observe_first(law, subjects, scope, builder);
  if (!left.empty()) {
    refuse_at(left[0].name.place, "the law has no component for ", shown(left[0].name.text),
              ": give it a line of its own");
  }
}

void observe_exactly(const Term& values, std::span<const Subject> subjects, Scope& scope,
                     ModelBuilder& builder) {
  for (const Subject& subject : subjects) scope.note_observation(subject.name);
  const Expressions seen = numbers_of(values, scope, Use::kObservation);
  if (seen.size() != subjects.size())
    refuse_at(values.start, "there are ", counted(subjects.size(), "name"), " and ",
              counted(seen.size(), "value"));
  for (std::size_t k = 0; k < seen.size(); ++k)
    blame(values.start, [&] {
      builder.observe({std::string(subjects[k].name.text)}, Normal<Expression>(seen[k], 0.0));
    });
}

std::vector<std::string_view> argument_names(std::string_view name) {
  const auto found = std::ranges::find(signatures(), name, &Signature::name);
  return found == signatures().end() ? std::vector<std::string_view>{} : found->arguments;
}

}  // namespace momenta::detail::file
