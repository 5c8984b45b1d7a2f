#include "src/program/prediction.hpp"

#include "src/program/diffusion.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

/// The degree of a list of `count` values that starts at degree `lowest`, or -1 if it is ragged.
int degree_of_list(int states, int lowest, std::size_t count) {
  const std::size_t total = count + count_exponents(states, lowest - 1);
  int degree = lowest;
  while (std::size_t(count_exponents(states, degree)) < total) ++degree;
  return std::size_t(count_exponents(states, degree)) == total ? degree : -1;
}

void check(const Component& component, int states, int degree, const char* what) {
  if (component.states != 0 && component.states != states) {
    refuse(what, " is a law of ", component.states, " states: the model has ", states);
  }
  if (!component.moments || !component.cumulants.empty()) {
    if (degree_of_list(states, 1, component.cumulants.size()) < 0) {
      refuse(what, " has ", component.cumulants.size(), " cumulants, which does not fit ", states,
             " states: it needs all those up to some degree");
    }
  }
  if (!component.moments) return;
  const Moments<Expression>& given = *component.moments;
  if (degree_of_list(states, 0, given.values.size()) < degree) {
    refuse(what, " has ", given.values.size(), " moments: this order needs all those up to degree ",
           degree, " (", count_exponents(states, degree), " of them) or up to a higher degree");
  }
  for (const std::size_t size : {given.centre.size(), given.scale.size()}) {
    if (size != 0 && size != std::size_t(states)) {
      refuse(what, " has a centre or scale of size ", size, ": it must be empty or of size ",
             states);
    }
  }
}

/// 1 where the second cumulants are not those of any law, and otherwise 0. A short step's
/// covariance is often a difference, as P - A P Aᵀ is, whose rounding is on the scale of the
/// state's own.
Expression is_indefinite(const Series& cumulants, const Expressions& variances) {
  constexpr double kSlack = 1e-7;
  const int states = static_cast<int>(variances.size());
  Matrix<Expression, kMaxStates> covariance;
  for (int i = 0; i < states; ++i) {
    for (int j = 0; j <= i; ++j)
      covariance[i][j] = cumulants[Exponents::unit(i) + Exponents::unit(j)];
    covariance[i][i] = 2 * covariance[i][i] + kSlack * variances[i];
  }
  const Matrix<Expression, kMaxStates> factor = cholesky(covariance);
  Expression trace;
  for (int i = 0; i < states; ++i) trace += factor[i][i];
  return where(trace >= 0, 0, 1);
}

}  // namespace

Conditional::Conditional(const Trace& trace, const StateLaw& law, int degree, const char* what)
    : graph_(*trace.graph), states_(trace.info.states) {
  for (const Component& component : law.components) {
    check(component, states_, degree, what);
    Part part{component.weight, Series::from_derivatives(states_, 1, component.cumulants)};
    flaws_ +=
        part.weight * is_indefinite(part.cumulants, graph_.symbols(Symbol::kVariance, states_));
    if (component.moments) {
      part.cumulants += Series::linear(component.moments->centre);
      part.moments = Series::from_derivatives(states_, 0, component.moments->values);
      part.scale = component.moments->scale;
    }
    parts_.push_back(std::move(part));
  }
}

Conditional::Conditional(const Trace& trace, Prediction prediction, int expansion_order)
    : graph_(*trace.graph), states_(trace.info.states), parts_(1) {
  const int terms = prediction == Prediction::kEuler ? 1 : expansion_order;
  const int degree = prediction == Prediction::kGaussian ? 2 : 2 * terms;
  const std::vector<Series> cumulant = Diffusion(trace).cumulant_terms(terms, degree);
  Part& part = parts_[0];
  if (prediction == Prediction::kTme) {
    // The exponential of the cumulants, cut at dt^J, is Σ (A^j g) dt^j / j!,
    // for g = exp(θ·(X' - x)).
    std::vector<Series> moment{Series(1)};
    for (int j = 1; j <= terms; ++j) {
      Series& next = moment.emplace_back();
      for (int i = 1; i <= j; ++i) {
        next += static_cast<double>(i) / j * cumulant[i - 1].times(moment[j - i], degree);
      }
      part.moments += pow(trace.interval, j) * next;
    }
  } else {
    for (int j = terms; j >= 1; --j) part.cumulants += pow(trace.interval, j) * cumulant[j - 1];
  }
  part.cumulants += Series::linear(graph_.symbols(Symbol::kOffset, states_));
}

Series Conditional::generating_function(const ExpressionMatrix& matrix, const Expressions& centre,
                                        const Series& extra, int degree) const {
  Series sum;
  for (const Part& part : parts_) {
    Series cumulants = part.cumulants.truncated(degree);
    cumulants += -1 * Series::linear(centre);
    cumulants = cumulants.transformed(matrix);
    cumulants += extra;
    ExpressionMatrix scaled = matrix;
    for (Expressions& row : scaled) {
      for (std::size_t j = 0; j < part.scale.size(); ++j) row[j] *= part.scale[j];
    }
    sum += cumulants.exponential(states_, degree, graph_.symbol(Symbol::kWeight) * part.weight)
               .times(part.moments.truncated(degree).transformed(scaled), degree);
  }
  return sum;
}

Expressions Conditional::reference() const {
  const auto at_origin = [&](const Node& node, const Expression& symbol) {
    if (node.symbol == Symbol::kState) return graph_.symbol(Symbol::kOrigin, node.index);
    return node.symbol == Symbol::kOffset ? 0 : symbol;
  };
  const Part& part = parts_.front();
  Expressions point(states_);
  for (int i = 0; i < states_; ++i) {
    const Exponents unit = Exponents::unit(i);
    const Expression scale = part.scale.empty() ? 1 : part.scale[i];
    const Expression mean =
        substitute(part.cumulants[unit] + scale * part.moments[unit], at_origin);
    point[i] = where(abs(mean) < kInfinity, mean, 0);  // The origin need not be a valid state.
  }
  return point;
}

Expressions Conditional::spread() const {
  ExpressionMatrix identity(states_, Expressions(states_));
  for (int i = 0; i < states_; ++i) identity[i][i] = 1;
  const Series moments = generating_function(identity, reference(), {}, 2);
  Expressions outputs{moments[{}]};
  for (int i = 0; i < states_; ++i) outputs.push_back(moments[Exponents::unit(i)]);
  for (int i = 0; i < states_; ++i) {
    for (int j = 0; j <= i; ++j) {
      const Exponents n = Exponents::unit(i) + Exponents::unit(j);
      outputs.push_back(n.factorial() * moments[n]);
    }
  }
  if (!Graph::is_zero(flaws_)) outputs.push_back(abs(graph_.symbol(Symbol::kWeight)) * flaws_);
  return outputs;
}

Expressions Conditional::hermite_moments(int degree) const {
  ExpressionMatrix inverse(states_, Expressions(states_));
  Series hermite;
  for (int i = 0; i < states_; ++i) {
    for (int j = 0; j <= i; ++j) inverse[i][j] = graph_.symbol(Symbol::kInverse, i * states_ + j);
    hermite.add(Exponents::unit(i) + Exponents::unit(i), -0.5 * graph_.symbol(Symbol::kLive, i));
  }
  const Series moments =
      generating_function(inverse, graph_.symbols(Symbol::kCentre, states_), hermite, degree);
  Expressions outputs;
  for (const Exponents& n : graded_exponents(states_, degree)) outputs.push_back(moments[n]);
  return outputs;
}

}  // namespace momenta::detail
