// The method `lattice`, for dynamics with no noise. The state at any row is then a function of the
// initial law's few variates, and every answer is an integral over those.
#include "src/methods/method.hpp"

#include <numeric>

#include "src/methods/differences.hpp"
#include "src/methods/lattice/laws.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace lattice {
namespace {

/// One run, whose rows go to a result.
class LatticeRun {
 public:
  LatticeRun(const LatticeJob& job, const RunRows& rows, bool predicts, Carrier& carrier)
      : plan_(*job.plan),
        rows_(rows),
        order_(job.options.order),
        carrier_(carrier),
        lattice_(plan_.variates(), job.level, predicts, carrier) {
    carrier.prepare(rows);
  }

  /// With no `result`, only the last law is wanted.
  RunSummary filter(const Query& query = {}, FilterResult* result = nullptr,
                    std::size_t first = 0) {
    const bool writes = result != nullptr && !query.smooths();
    const bool wants_all =
        result != nullptr && (!result->log_likelihoods.empty() ||
                              (writes && (!result->means.empty() || !result->covariances.empty() ||
                                          !result->distributions.empty())));
    RunSummary summary{.status = Status::kOk,
                       .log_likelihood = 0,
                       .lowest_order = order_,
                       .method = Method::kLattice};
    for (std::size_t row = 0; row < rows_.times.size(); ++row) {
      lattice_.advance();
      const bool predicts = query.given == Evidence::kEarlierRows;
      if (writes && predicts) write_law(lattice_.nodes().states, *result, first + row);
      const Status status = lattice_.update(wants_all || row + 1 == rows_.times.size());
      if (status != Status::kOk)
        return {
            .status = status, .failed_at = row, .lowest_order = order_, .method = Method::kLattice};
      summary.nodes = std::max(summary.nodes, static_cast<int>(lattice_.nodes().size()));
      if (!wants_all && row + 1 < rows_.times.size()) continue;
      const double before = summary.log_likelihood;
      if (rows_.observes(row) || !wants_all) summary.log_likelihood = lattice_.log_evidence();
      if (!wants_all) break;
      if (!result->log_likelihoods.empty())
        result->log_likelihoods[first + row] = summary.log_likelihood - before;
      if (writes) write_moments(lattice_.nodes().states, *result, first + row);
      if (writes && !predicts) write_law(lattice_.nodes().states, *result, first + row);
    }
    return summary;
  }

  /// The last lattice's nodes go through the rows once more.
  void smooth(FilterResult& result, std::size_t first) const {
    Nodes again = lattice_.restarted(indices(lattice_.nodes().size()));
    for (std::size_t row = 0; row < rows_.times.size(); ++row) {
      carrier_.carry(again, 0, row, row + 1);
      write_moments(again.states, result, first + row);
      write_law(again.states, result, first + row);
    }
  }

  std::vector<double> draw_paths(std::size_t count, RandomStream& random) const {
    const std::size_t d = plan_.layout.states;
    const std::size_t rows = rows_.times.size();
    Nodes drawn = NodeLaw(lattice_).draw(count, random);
    std::vector<double> paths(count * rows * d);
    for (std::size_t row = 0; row < rows; ++row) {
      carrier_.carry(drawn, 0, row, row + 1);
      for (std::size_t k = 0; k < count; ++k)
        std::copy_n(&drawn.states[k * d], d, &paths[(k * rows + row) * d]);
    }
    return paths;
  }

  /// The derivative of the log-likelihood is the posterior mean of that of a node's own. Each is a
  /// difference between two values of the parameter.
  void differentiate(std::span<const int> by, std::span<const std::array<double, 2>> brackets,
                     std::span<double> gradient) const {
    constexpr double kLeastShare = 1e-5;  // Of the highest weight.
    const auto [chosen, weights] = lattice_.heavier_than(kLeastShare);
    for (std::size_t j = 0; j < by.size(); ++j) {
      std::vector<double> parameters(rows_.parameters.begin(), rows_.parameters.end());
      RunRows moved = rows_;
      moved.parameters = parameters;
      gradient[j] = 0;
      for (const int side : {0, 1}) {
        parameters[by[j]] = brackets[j][side];
        carrier_.prepare(moved);
        Nodes own = lattice_.restarted(chosen);
        carrier_.carry(own, 0, 0, rows_.times.size());
        for (std::size_t k = 0; k < chosen.size(); ++k)
          gradient[j] += (2 * side - 1) * weights[k] *
                         (own.past[k] + own.last[k] - lattice_.log_weight(chosen[k]));
      }
      gradient[j] /= brackets[j][1] - brackets[j][0];
    }
  }

 private:
  void write_moments(std::span<const double> states, FilterResult& result, std::size_t at) const {
    const std::size_t d = plan_.layout.states;
    std::vector<double> mean(d);
    std::vector<double> covariance(d * d);
    NodeLaw(lattice_).write_moments(states, mean, covariance);
    if (!result.means.empty()) std::ranges::copy(mean, &result.means[at * d]);
    if (!result.covariances.empty()) std::ranges::copy(covariance, &result.covariances[at * d * d]);
  }

  void write_law(std::span<const double> states, FilterResult& result, std::size_t at) const {
    if (result.distributions.empty() || !std::isfinite(lattice_.log_evidence())) return;
    result.distributions[at] = NodeLaw(lattice_).distribution(states, order_, plan_.walls);
  }

  const LatticePlan& plan_;
  RunRows rows_;
  int order_;
  Carrier& carrier_;
  Lattice lattice_;
};

class LatticeMethod final : public FilterMethod {
 public:
  using FilterMethod::FilterMethod;
  using FilterMethod::obstacle;

  Method name() const override { return Method::kLattice; }

  std::string obstacle() const override {
    if (info().states > kMaxPieceStates) return too_many_states(info(), kMaxPieceStates);
    if (const char* clause = obstacle_to_lattice(call().trace))
      return words("the model has ", clause);
    if (call().goal == Goal::kStream) return "it does not stream";
    if (call().options.method == Method::kAuto && !suits_lattice(call().trace))
      return "another method suits the model";
    return is_default_filter(call().options) ? "" : kOnlyDefaultFilter;
  }

  Traits traits() const override {
    return {.smoothness = Smoothness::kDifferenced, .is_cheap = false};
  }

  /// What is left of a state that decays at a random rate lies far in that rate's tail. Digits of a
  /// dose that was absorbed long ago are not worth a lattice that reaches there.
  ErrorShares error_shares(int /*level*/) const override {
    constexpr double kDecayed = 1e-3;
    return {.law = 0.5, .likelihood = 0.5, .of_widest = kDecayed};
  }

  bool is_specialist() const override { return true; }
  bool is_guarded() const override { return true; }

  int top_level() const override {
    return std::max(2, 2 * (kMostVariates + 1 - plan().variates()));
  }

  bool is_conclusive(Status /*cause*/, int /*level*/, bool /*agrees*/) const override {
    return false;
  }

  bool may_gain(const RunSummary& summary, double /*miss*/) const override {
    constexpr int kLastNodes = 1 << 18;  // The next level has several times as many.
    return summary.ok() && summary.nodes < kLastNodes;
  }

  FilterResult estimate(const Runs& runs, int level, const Query& query) override {
    if (query.variation == Variation::kCoarserLaw) level = std::max(level - 1, 0);
    if (query.variation == Variation::kHalvedSubsteps) ++level;
    FilterResult result = blank_result(runs.count(), runs.rows(), info().states, query.outputs);
    result.backend = call().engine.backend();
    result.order = call().options.order;
    const auto answer = [&](std::size_t k, LatticeRun& run) {
      result.runs[k] = run.filter(query, &result, runs.offsets()[k]);
      if (query.smooths() && result.runs[k].ok()) run.smooth(result, runs.offsets()[k]);
    };
    each_run(runs, level, answer, query.given == Evidence::kEarlierRows);
    return result;
  }

  Distribution carried_law(int /*level*/, std::span<const double> /*carried*/) const override {
    return {};
  }

  /// The steps of an integration change with the parameters, so a close difference would be noisy.
  Likelihoods differentiate(const Runs& runs, int level, std::span<const int> by) override {
    constexpr double kStep = 30 * kCloseStep;
    Likelihoods found{{},
                      std::vector<RunSummary>(runs.count()),
                      std::vector(runs.count() * by.size(), kMissing),
                      std::vector<bool>(runs.count())};
    each_run(runs, level, [&](std::size_t k, LatticeRun& run) {
      found.runs[k] = run.filter();
      if (!found.runs[k].ok()) return;
      std::vector<std::array<double, 2>> brackets;
      for (const int index : by)
        brackets.push_back(bracket(info().parameters[index], runs.parameters(k)[index],
                                   runs.size(k, index), kStep));
      run.differentiate(by, brackets, std::span(found.gradients).subspan(k * by.size(), by.size()));
    });
    return found;
  }

  /// Values jump a little where a lattice is laid anew, so their differences take a finer level.
  std::vector<GradientCheck> check_gradient(const Runs& runs, int level,
                                            std::span<const int> by) override {
    constexpr double kStep = 3e-3;
    const Likelihoods found = differentiate(runs, level, by);
    const Differences wide = differences([&](const Runs& own) { return values(own, level + 2); },
                                         info(), runs, by, kStep);
    std::vector<GradientCheck> checks(found.gradients.size());
    for (std::size_t at = 0; at < checks.size(); ++at) {
      const int index = by[at % by.size()];
      const auto [low, high] =
          bracket(info().parameters[index], runs.parameters(at / by.size())[index], 0, kStep);
      checks[at] = {found.gradients[at], wide.slopes[at],
                    0.01 * std::abs(wide.slopes[at]) + (wide.bulges[at] + 1e-4) / (high - low)};
    }
    return checks;
  }

  std::vector<double> draw_paths(const Runs& runs, int level, std::size_t count,
                                 RandomStream& random) override {
    std::vector<double> paths;
    each_run(runs, level + 1, [&](std::size_t /*k*/, LatticeRun& run) {
      if (run.filter().ok()) paths = run.draw_paths(count, random);
    });
    return paths;
  }

 private:
  const LatticePlan& plan() const { return lattice_plan(call().trace); }

  void each_run(const Runs& runs, int level, const auto& visit, bool predicts = false) const {
    const HostRows host(call().engine, runs.data());
    LatticeJob job{&plan(), level, call().options, runs.count(), {}};
    job.work = [&](std::size_t k, Carrier& carrier) {
      LatticeRun run(job, RunRows::of(runs, k, host.view(), call().options), predicts, carrier);
      visit(k, run);
    };
    call().engine.run(&job);
  }
};

}  // namespace
}  // namespace lattice

template <>
std::unique_ptr<FilterMethod> make_method<Method::kLattice>(const Call& call) {
  return std::make_unique<lattice::LatticeMethod>(call);
}

}  // namespace momenta::detail
