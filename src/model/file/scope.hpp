// The names that a model file has declared so far, and the formulas that are made of them.
#pragma once

#include <map>
#include <span>
#include <string_view>
#include <vector>

#include "momenta/model_builder.hpp"
#include "src/model/file/syntax.hpp"
#include "src/model/file/value.hpp"

namespace momenta::detail::file {

/// Where a formula stands, which decides what it may depend on.
enum class Use { kConstant, kPrior, kInitial, kObservation, kNext, kAfter };

class Scope {
 public:
  Scope(const Expression& time, const Expression& interval);

  /// Its formulas may also recall observations. The builder must outlive it.
  explicit Scope(ModelBuilder& builder);

  bool is_free(std::string_view name) const;

  /// Refuses a name that is taken or reserved.
  void check_free(const Token& name) const;
  void declare(const Token& name, Value value);
  void declare_state(const Token& name, const Expression& symbol);
  void forget(const Token& name) { names_.erase(name.text); }

  /// Formulas know an observation only through seen() and last(), which may come before it.
  void note_observation(const Token& name) { observations_.push_back(name.text); }

  /// Refuses any name that those were given, and that was never noted.
  void check_recalled() const;

  /// Refuses a name that is not a state's.
  Expression state(std::string_view name, const Place& place) const;

  Value value(const Term& term);
  Expression number(const Term& term, Use use);
  double constant(const Term& term);

  /// Of the right side of an Itô equation.
  Differentials differentials(const Term& term);

 private:
  Value evaluate(const Term& term);
  Value named(const Token& name);
  Value noise(const Token& name);
  Value called(const Term& call);
  Value recalled(const Term& call);
  Value operation(const Term& term);
  Value arithmetic(const Term& term);
  Value condition(const Term& term);

  std::map<std::string_view, Value> names_;
  std::vector<std::string_view> states_;
  std::vector<std::string_view> noises_;
  std::vector<std::string_view> observations_;
  std::vector<Token> recalled_;
  ModelBuilder* builder_ = nullptr;
};

/// Refuses a call with too few or too many arguments. Those from `required` on may be left out.
void check_arguments(const Term& call, std::span<const std::string_view> names,
                     std::size_t required);

}  // namespace momenta::detail::file
