#include "src/model/file/value.hpp"

#include "src/formula/graph.hpp"

namespace momenta::detail::file {
namespace {

constexpr std::string_view kBareTerm = "this term has no dt or noise: multiply it by dt or by dW";

/// A zero fits an equation as it is.
bool is_bare(const Value& value) {
  return value.is_plain() && !Graph::is_zero(simplified(value.number));
}

Value from(const Expression& number, const Value& a, const Value& b) {
  return {
      .number = number, .flaw = a.flaw ? a.flaw : b.flaw, .has_noise = a.has_noise || b.has_noise};
}

/// For an operation that is linear in both at once.
template <class Combine>
Value termwise(const Value& a, const Value& b, Combine combine) {
  Value result = from(combine(a.number, b.number), a, b);
  if (result.flaw || (a.is_plain() && b.is_plain())) return result;
  if (is_bare(a) || is_bare(b)) result.flaw = {(is_bare(a) ? a : b).place, kBareTerm};
  Differentials left = a.differentials;
  Differentials right = b.differentials;
  for (const auto& entry : right) left.try_emplace(entry.first);
  for (const auto& [key, coefficient] : left)
    result.differentials[key] = combine(coefficient, right[key]);
  return result;
}

}  // namespace

Value negated(Value a) {
  a.number = -a.number;
  for (auto& entry : a.differentials) entry.second = -entry.second;
  return a;
}

Value sum(const Value& a, const Value& b) { return termwise(a, b, std::plus()); }

Value choice(const Value& condition, const Value& a, const Value& b) {
  const auto pick = [&](const Expression& first, const Expression& second) {
    return where(Condition{condition.number}, first, second);
  };
  return depending_on(termwise(a, b, pick), condition);
}

Value product(const Value& a, const Value& b, const Place& sign) {
  Value result = from(a.number * b.number, a, b);
  if (!result.flaw && !a.is_plain() && !b.is_plain()) {
    result.flaw = {sign,
                   "this is a product of two of dt and dW, but an equation is linear in them: each "
                   "term has one dt or one noise"};
  }
  for (const auto& [key, factor] : a.differentials) result.differentials[key] = factor * b.number;
  for (const auto& [key, factor] : b.differentials) result.differentials[key] = a.number * factor;
  return result;
}

Value quotient(const Value& a, const Value& b, const Place& sign) {
  Value result = from(a.number / b.number, a, b);
  if (!result.flaw && !b.is_plain())
    result.flaw = {sign, "this divides by dt or a noise, but an equation is linear in them"};
  for (const auto& [key, factor] : a.differentials) result.differentials[key] = factor / b.number;
  return result;
}

Value depending_on(Value result, const Value& argument) {
  result.has_noise = result.has_noise || argument.has_noise;
  if (!result.flaw && !argument.is_plain()) {
    result.flaw = {argument.place,
                   "dt or a noise is inside a function, a power or a comparison, but an equation "
                   "is linear in them; dW has the variance dt already"};
  }
  return result;
}

Differentials linear_parts(const Value& value) {
  if (value.flaw) refuse_at(value.flaw->place, value.flaw->cause);
  if (is_bare(value)) refuse_at(value.place, kBareTerm);
  return value.differentials;
}

}  // namespace momenta::detail::file
