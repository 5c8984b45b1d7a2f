#include "bench/paper/softplus_fit.hpp"

#include <cmath>
#include <optional>
#include <utility>

#include "src/optimiser/minimiser.hpp"

namespace momenta::paper {
namespace {

constexpr double kLeastRelativeGain = 2.2e-9;  // L-BFGS's "moderate accuracy": 1e7 epsilons.
constexpr int kMostEvaluations = 300;
constexpr int kLongestSearch = 20;  // L-BFGS-B also stops there, at its last iterate.

class Search {
 public:
  explicit Search(const Parameters& start) : minimiser_(static_cast<int>(start.size())) {
    for (const double value : start) origin_.push_back(std::log(std::expm1(value)));
  }

  Parameters trial() const { return parameters_at(minimiser_.point()); }

  /// Takes the answer at trial(). Returns the outcome once there is one.
  std::optional<Outcome> tell(const Query& answer) {
    Eigen::VectorXd slope(origin_.size());
    bool finite = std::isfinite(answer.value);
    for (std::size_t j = 0; j < origin_.size(); ++j) {
      slope[j] = -answer.gradient[j] * logistic(origin_[j] + minimiser_.point()[j]);
      finite = finite && std::isfinite(slope[j]);
    }
    if (!finite) return end("the likelihood or its gradient is not finite");

    const int iterations = minimiser_.iterations();
    if (!minimiser_.tell(-answer.value, slope)) return end("");
    if (minimiser_.iterations() > iterations) {
      const double gain = answer.value - std::exchange(accepted_, answer.value);
      if (gain <= kLeastRelativeGain * std::abs(answer.value)) return end("");
      searched_ = 0;
    } else if (++searched_ > kLongestSearch) {
      return end("");
    }
    if (++evaluations_ == kMostEvaluations) return end("too many evaluations");
    return std::nullopt;
  }

 private:
  Parameters parameters_at(const Eigen::VectorXd& u) const {
    Parameters at = origin_;
    for (std::size_t j = 0; j < at.size(); ++j) at[j] = softplus(at[j] + u[j]);
    return at;
  }
  Outcome end(const char* cause) const { return {parameters_at(minimiser_.iterate()), cause}; }

  detail::Minimiser minimiser_;
  std::vector<double> origin_;
  double accepted_ = -kInfinity;
  int evaluations_ = 0;
  int searched_ = 0;
};

}  // namespace

std::vector<Outcome> softplus_fit(std::size_t runs, const Parameters& start, const Oracle& oracle) {
  std::vector<Search> searches(runs, Search(start));
  std::vector<Outcome> outcomes(runs);
  std::vector<Query> queries;
  for (std::size_t run = 0; run < runs; ++run) queries.push_back({run, searches[run].trial()});
  while (!queries.empty()) {
    oracle(queries);
    for (const Query& answer : std::exchange(queries, {})) {
      Search& search = searches[answer.run];
      if (auto outcome = search.tell(answer)) {
        outcomes[answer.run] = *std::move(outcome);
      } else {
        queries.push_back({answer.run, search.trial()});
      }
    }
  }
  return outcomes;
}

Oracle by_differences(std::function<double(std::size_t run, const Parameters&)> log_likelihood,
                      double step) {
  return [value_at = std::move(log_likelihood), step](std::vector<Query>& queries) {
    for (Query& query : queries) {
      query.value = value_at(query.run, query.at);
      for (std::size_t j = 0; j < query.at.size(); ++j) {
        Parameters moved = query.at;
        const double distance = step * (1 + moved[j]);
        moved[j] += distance;
        query.gradient.push_back((value_at(query.run, moved) - query.value) / distance);
      }
    }
  };
}

}  // namespace momenta::paper
