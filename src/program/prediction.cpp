#include "src/program/prediction.hpp"

#include "src/model/state_laws.hpp"
#include "src/program/diffusion.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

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
    Part& part = parts_.emplace_back(Part{component.weight});
    for (const StateBlock& block : component.blocks) add_block(block, degree, what, part);
    flaws_ +=
        part.weight * is_indefinite(part.cumulants, graph_.symbols(Symbol::kVariance, states_));
  }
}

void Conditional::add_block(const StateBlock& block, int degree, const char* what,
                            Part& part) const {
  part.cumulants += Series::from_derivatives(block.axes, 1, block.cumulants);
  if (!block.moments) return;
  const auto& [values, centre, scale] = *block.moments;
  const int size = static_cast<int>(block.axes.size());
  if (degree_of_list(size, 0, values.size()) < degree) {
    refuse(what, " has ", values.size(), " moments: this order needs all those up to degree ",
           degree, " (", count_exponents(size, degree), " of them) or up to a higher degree");
  }
  part.moments = part.moments.times(Series::from_derivatives(block.axes, 0, values), degree);
  part.scale.resize(states_, 1);
  for (int i = 0; i < size; ++i) {
    if (!centre.empty()) part.cumulants.add(Exponents::unit(block.axes[i]), centre[i]);
    if (!scale.empty()) part.scale[block.axes[i]] = scale[i];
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
