#include "src/methods/pieces/chart.hpp"

#include "src/formula/calculus.hpp"
#include "src/program/ranges.hpp"

namespace momenta::detail::pieces {
namespace {

/// The formula over a state, if that is a factor of each of its terms.
std::optional<Expression> divided(const Expression& given, const Expression& state) {
  const Expression f = simplified(given);
  if (Graph::is_zero(f)) return f;
  if (Graph::id(f) == Graph::id(state)) return Graph::scale(f);
  const Node& node = Graph::node(f);
  if (!node.axes[Graph::node(state).index]) return std::nullopt;
  if (node.op != Op::kSum && node.op != Op::kProduct && node.op != Op::kWhere) return std::nullopt;
  Expressions arguments = node.arguments;
  for (std::size_t k = node.op == Op::kWhere ? 1 : 0; k < arguments.size(); ++k) {
    const std::optional<Expression> own = divided(arguments[k], state);
    arguments[k] = own.value_or(arguments[k]);
    if (node.op == Op::kProduct && own) break;
    if (!own && (node.op != Op::kProduct || k + 1 == arguments.size())) return std::nullopt;
  }
  return Graph::scale(f) * Graph::make(node.op, arguments);
}

/// Whether the rest of the model could do with its logarithm: `after` leaves it alone, and no
/// sensor without noise, which must be linear, sees it.
bool is_free_to_bend(const Trace& trace, int state) {
  return (trace.after.empty() ||
          Graph::is_zero(simplified(trace.after[state]) - trace.state[state])) &&
         std::ranges::none_of(trace.exact_components, [&](int k) {
           return Graph::node(trace.observation_moments[2 * k]).axes[state];
         });
}

}  // namespace

Chart::Chart(const Trace& trace, bool may_take) : trace_(trace), walls_(walls_of_each(trace)) {
  for (int i = 0; i < trace.info.states && may_take; ++i) {
    Expressions& row = rows_.emplace_back(trace.dispersion[i]);
    row.push_back(trace.drift[i]);
    if (trace.info.ranges[i].lower != 0 || !is_free_to_bend(trace, i)) continue;
    Expressions rates;
    for (const Expression& formula : row) {
      if (const auto rate = divided(formula, trace.state[i])) rates.push_back(*rate);
    }
    // An equation that is linear in the state keeps its moments exactly as it is.
    if (rates.size() < row.size() || !any_uses(rates, Symbol::kState)) continue;
    row = rates;
    logarithms_.bits |= 1U << i;
    walls_[i].lower = std::log(walls_[i].lower);
    walls_[i].upper = std::log(walls_[i].upper);
  }
}

Expression Chart::operator()(const Expression& formula) const {
  if (!logarithms_.any()) return formula;
  return rewritten(formula, [&](const Expression& part) -> std::optional<Expression> {
    if (!uses_state(part)) return part;
    if (const auto sides = Graph::angle_parts(part))
      return atan2((*this)((*sides)[0]), (*this)((*sides)[1]));
    const Node& node = Graph::node(part);
    if (node.op != Op::kSymbol) return std::nullopt;
    return logarithms_.has(node.index) ? exp(part) : part;
  });
}

LogTerm Chart::operator()(LogTerm term) const {
  term.signal = term.is_normal ? (*this)(term.signal) : signal_of((*this)(term.signal));
  term.log_likelihood = (*this)(term.log_likelihood);
  return term;
}

// By Itô's rule, dx = x (f dt + s dW) gives d log x = (f - s sᵀ / 2) dt + s dW.
NormalStep Chart::diffusion() const {
  if (!logarithms_.any()) return dynamic_steps(trace_)[0];
  NormalStep step{1, {}, {}};
  each_pair(trace_.info.states, [&](int i, int j, int /*at*/) {
    Expression noise;
    for (std::size_t k = 0; k + 1 < rows_[i].size(); ++k) noise += rows_[i][k] * rows_[j][k];
    step.covariance.push_back((*this)(noise));
    if (i == j)
      step.mean.push_back((*this)(rows_[i].back() - 0.5 * flag(logarithms_.has(i)) * noise));
  });
  return step;
}

Expressions Chart::after() const {
  Expressions all = trace_.state;
  for (int i = 0; i < trace_.info.states; ++i) {
    if (!logarithms_.has(i)) all[i] = (*this)(trace_.after[i]);
  }
  return all;
}

}  // namespace momenta::detail::pieces
