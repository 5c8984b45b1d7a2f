// The loop of error control, on methods that follow a script; and the choice of real methods.
#include "src/control/ladder.hpp"

#include <sys/wait.h>
#include <unistd.h>

#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

using detail::Rung;

/// What a level says of a run's one row, whose variance is 1. A mean of NaN is a failure.
struct Line {
  double mean;
  double log_likelihood = 0;
};
using Script = std::vector<Line>;

/// Run r follows script r, and each call is written down as its level and its number of runs.
class Scripted final : public detail::FilterMethod {
 public:
  Scripted(const detail::Call& call, Method name, std::vector<Script> scripts, std::string& log)
      : FilterMethod(call), name_(name), scripts_(std::move(scripts)), log_(log) {}
  using FilterMethod::obstacle;

  Method name() const override { return name_; }
  std::string obstacle() const override { return {}; }
  detail::Traits traits() const override { return {}; }
  int top_level() const override { return static_cast<int>(scripts_[0].size()) - 1; }
  bool is_conclusive(Status /*cause*/, int /*level*/, bool agrees) const override { return agrees; }
  Distribution carried_law(int /*level*/, std::span<const double> /*carried*/) const override {
    return {};
  }
  Likelihoods differentiate(const detail::Runs& /*runs*/, int /*level*/,
                            std::span<const int> /*by*/) override {
    return {};
  }

  FilterResult estimate(const detail::Runs& runs, int level,
                        const detail::Query& /*query*/) override {
    log_ += std::string(name_of(name_)) + std::to_string(level) + "x" +
            std::to_string(runs.count()) + " ";
    FilterResult result = detail::blank_result(runs.count(), runs.count(), 1, {});
    result.order = 1;
    for (std::size_t k = 0; k < runs.count(); ++k) {
      const auto [mean, log_likelihood] = scripts_[runs.source(k)][level];
      result.runs[k] = {.status = std::isnan(mean) ? Status::kDiverged : Status::kOk,
                        .method = name_};
      result.means[k] = mean;
      result.covariances[k] = 1;
      result.log_likelihoods[k] = log_likelihood;
    }
    return result;
  }

 private:
  Method name_;
  std::vector<Script> scripts_;
  std::string& log_;
};

struct Attempt {
  std::string log;
  detail::Answers answers;

  /// The scripts of a method called moments, and perhaps of one called pieces.
  explicit Attempt(const std::vector<Script>& first, const std::vector<Script>& second = {}) {
    const Model& model = builtin_model("ou");
    const auto engine = detail::make_engine(kOnCpu);
    const detail::Call call{detail::Trace::of(model), {.order = 1}, *engine};
    detail::Choice choice;
    choice.methods.push_back(std::make_unique<Scripted>(call, Method::kMoments, first, log));
    if (!second.empty())
      choice.methods.push_back(std::make_unique<Scripted>(call, Method::kPieces, second, log));
    choice.filters = choice.methods.size();
    Data data;
    for (std::size_t run = 0; run < first.size(); ++run) data.add_run({1}, {0});
    detail::Runs runs(data);
    for (std::size_t run = 0; run < first.size(); ++run) runs.add(run, {});
    answers = detail::Ladder(model.info(), call.options, std::move(choice)).answer(runs, {});
  }

  const RunSummary& run(std::size_t k = 0) const { return answers.result.runs[k]; }
};

TEST(Ladder, EachRunStopsAtTheFirstRungThatAgreesWithTheOneBelow) {
  const Attempt attempt(
      {{{1}, {1.002}, {9}}, {{2}, {3}, {3.004}}, {{4}, {5}, {6}}, {{7}, {kMissing}, {9}}},
      {{{9}, {9}}, {{9}, {9}}, {{6.5}, {6.501}}, {{8}, {8}}});
  EXPECT_EQ(attempt.log, "moments0x4 moments1x4 moments2x2 pieces0x2 pieces1x2 ");
  EXPECT_EQ(attempt.answers.result.means, (std::vector{1.002, 3.004, 6.501, 8.0}));
  EXPECT_EQ(attempt.answers.rungs, (std::vector<Rung>{{0, 1}, {0, 2}, {1, 1}, {1, 1}}));
  EXPECT_NEAR(attempt.run(1).error_estimate, 0.004, 1e-12);
  EXPECT_EQ(attempt.run(2).method, Method::kPieces);
  EXPECT_TRUE(std::ranges::none_of(attempt.answers.result.runs, &RunSummary::inaccurate));
}

TEST(Ladder, ALogLikelihoodThatHasNotSettledIsInaccurate) {
  const Attempt attempt({{{1, -3}, {1, -3.5}}, {{1, -3}, {1, -3.015}}});
  EXPECT_TRUE(attempt.run(0).inaccurate && attempt.run(0).error_estimate == 0);
  EXPECT_EQ(attempt.run(0).log_likelihood_error, 0.5);
  EXPECT_FALSE(attempt.run(1).inaccurate);
}

TEST(Ladder, ALevelThatALaterOneRefutesIsNotKept) {
  const Attempt moved({Script{{1, 0}, {1, 1}, {1.5, 1}}}, {});
  EXPECT_TRUE(moved.run().inaccurate && moved.run().error_estimate == 0.5);
  EXPECT_EQ(moved.answers.result.means[0], 1.5);

  // An answer is better than none, but its estimate of 0.02 no longer stands.
  const Attempt lost({Script{{1}, {1.02}, {kMissing}}}, {});
  EXPECT_TRUE(lost.run().ok() && lost.run().inaccurate && lost.run().error_estimate == 1);
  EXPECT_EQ(lost.answers.result.means[0], 1.02);
}

TEST(Ladder, AConclusiveFailureIsFinal) {
  const Attempt attempt({{{kMissing}, {kMissing}}}, {{{1}, {1}}});
  EXPECT_EQ(attempt.log, "moments0x1 moments1x1 ");
  EXPECT_EQ(attempt.run().status, Status::kDiverged);
}

Method method_for(const Model& model, const FilterOptions& options) {
  return filter(model, simulated(model, 1, 3), {}, options).runs[0].method;
}

Model wide_model(int states, const std::string& sensor) {
  std::string text = "observe y ~ " + sensor + "\n";
  for (int i = 0; i < states; ++i)
    text.insert(0, "state x" + std::to_string(i) + " ~ Normal(0, 1)\n");
  return parse_model(text);
}

TEST(Choice, TheMomentFiltersOwnOptionsMeanThatFilter) {
  const Model& linear = builtin_model("constant-velocity");
  for (const FilterOptions& options :
       {FilterOptions{}, {.max_step = 0.01}, {.tolerance = 1e-6}, {.max_pieces = 9}})
    EXPECT_EQ(method_for(linear, options), Method::kKalman);
  for (const FilterOptions& options : {FilterOptions::paper(),
                                       {.order = 5},
                                       {.update = Update::kKernel},
                                       {.tolerance = kNoTolerance},
                                       {.max_pieces = 1}})
    EXPECT_EQ(method_for(linear, options), Method::kMoments);
  for (const Method method : {Method::kMoments, Method::kKalman, Method::kPieces})
    EXPECT_EQ(method_for(linear, {.order = 4, .method = method}), method);
  // Unless that filter does not take the model.
  EXPECT_EQ(method_for(wide_model(5, "Normal(x0, 1)"), {.tolerance = kNoTolerance}),
            Method::kKalman);
  EXPECT_EQ(method_for(wide_model(1, "Normal(x0, 0)"), {.max_pieces = 1}), Method::kKalman);
}

TEST(Choice, ARefusalHasEachMethodsReason) {
  const Data data = reference::one_run({1}, {1});
  const Model counts = wide_model(17, "Poisson(exp(x4))");
  EXPECT_REFUSED(filter(counts, data),
                 "not kalman, as the model has an observation that is not linear and normal; "
                 "not moments, as it takes at most 4 states, and the model has 17; "
                 "not mesh, as it takes at most 1 state, and the model has 17; "
                 "not pieces, as it takes at most 16 states, and the model has 17");
  EXPECT_EQ(simulate(counts, {}).statuses[0], Status::kOk);
  EXPECT_REFUSED(filter(builtin_model("double-well"), data, {}, {.method = Method::kKalman}),
                 "method is kalman, but the model has an initial law that is not normal");
  EXPECT_REFUSED(filter(wide_model(1, "Normal(x0, 0)"), data, {}, {.method = Method::kMoments}),
                 "method is moments, but the model has an observation with no noise");
  EXPECT_REFUSED(filter(wide_model(5, "Normal(x0, 1)"), data, {}, FilterOptions::paper()),
                 "not kalman, as it has only the default prediction");
  EXPECT_REFUSED(wide_model(kMaxModelStates + 1, "Normal(x0, 1)"), "at most 64 states");
}

/// In units of `unit`: a linear model, a mild one, and one that needs pieces.
Model in_units(int which, double unit) {
  ModelBuilder builder;
  const Expression x = builder.state();
  builder.initial({x}, Normal(0.5 * unit, square(unit)));
  builder.diffusion(x, -x, {unit});
  const Expression z = x / unit;
  builder.observe({}, Normal(which == 0 ? z : which == 1 ? z + 0.1 * sin(z) : square(z), 0.3));
  return builder.build();
}

TEST(Units, ResultsFollowThemOrTheRunSaysSo) {
  const Data data = reference::one_run({0.5, 1, 1.2}, {0.8, 1.6, 0.3});
  for (const int which : {0, 1, 2}) {
    const FilterResult usual = filter(in_units(which, 1), data);
    for (const double unit : {1e30, 1e-30, 1e-36, 1e-45, 1e-60, 1e-80, 1e-120, 1e-152}) {
      for (const FilterOptions& options : {FilterOptions{}, one_piece()}) {
        const FilterResult found = filter(in_units(which, unit), data, {}, options);
        const bool has_room = unit > 1e-35 || (options.tolerance < kNoTolerance &&
                                               unit > (which == 0 ? 1e-140 : 1e-48));
        if (!has_room && !found.runs[0].ok()) {
          EXPECT_EQ(found.runs[0].status, Status::kUnderflow) << which << " " << unit;
        } else if (which < 2 || options.tolerance < kNoTolerance) {
          EXPECT_NEAR(found.means[2] / unit, usual.means[2], 0.01) << which << " " << unit;
          EXPECT_NEAR(found.covariances[2] / unit / unit, usual.covariances[2], 0.01)
              << which << " " << unit;
        }
      }
    }
  }
  const Moments<double> tiny{{1, 0, 1e-80, 0}};
  EXPECT_EQ(moment_quadrature(1, 2, {&tiny, 1})[0].status, Status::kUnderflow);
}

TEST(Units, AStateMayDecayToNothing) {
  const Model model =
      parse_model("state x ~ Normal(1, 1)\ndx = -x * dt\nobserve y ~ Poisson(exp(x))");
  for (const Method method : {Method::kMoments, Method::kPieces}) {
    const FilterResult found =
        filter(model, reference::even_run(100, 8, {1, 0}), {}, {.method = method});
    EXPECT_TRUE(found.runs[0].ok() && !found.runs[0].inaccurate) << name_of(method);
    EXPECT_NEAR(found.log_likelihoods.back(), -1, 1e-12);
  }
}

TEST(Fork, AChildFiltersOnThreadsOfItsOwn) {
  const Model& model = builtin_model("ou");
  const Data data = simulated(model, 64, 5);
  const auto means = [&] {
    return filter(model, data, {}, {.execution = {Backend::kCpu, 2}}).means;
  };
  const std::vector<double> before = means();
  const pid_t child = fork();
  if (child == 0) {
    alarm(60);  // A child that hangs must end all the same.
    _exit(means() == before ? 0 : 1);
  }
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
  EXPECT_EQ(means(), before);
}

}  // namespace
}  // namespace momenta::testing
