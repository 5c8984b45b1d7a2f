// Enumerators, constants, defaults, and the order of every aggregate's fields.
#include <momenta/batch_filter.hpp>
#include <momenta/command_line.hpp>
#include <momenta/data.hpp>
#include <momenta/distribution.hpp>
#include <momenta/error.hpp>
#include <momenta/expression.hpp>
#include <momenta/filter.hpp>
#include <momenta/fit.hpp>
#include <momenta/laws.hpp>
#include <momenta/likelihood.hpp>
#include <momenta/make_model.hpp>
#include <momenta/math.hpp>
#include <momenta/model.hpp>
#include <momenta/options.hpp>
#include <momenta/quadrature.hpp>
#include <momenta/simulate.hpp>
#include <momenta/state_laws.hpp>
#include <momenta/study.hpp>
#include <momenta/summary.hpp>
#include <momenta/vector.hpp>

#include "support.hpp"

namespace release::types {

using m::Backend, m::Dynamics, m::Frame, m::MomentKind, m::Precision, m::Prediction, m::Repair,
    m::Status, m::Update;

constexpr bool numbered(auto... enumerators) {
  int next = 0;
  return ((static_cast<int>(enumerators) == next++) && ...);
}
static_assert(numbered(Backend::kAuto, Backend::kCpu, Backend::kCuda));
static_assert(numbered(Prediction::kCumulant, Prediction::kTme, Prediction::kGaussian,
                       Prediction::kEuler));
static_assert(numbered(Update::kAuto, Update::kNodes, Update::kKernel));
static_assert(numbered(Frame::kWhitened, Frame::kAxes));
static_assert(numbered(Repair::kLowerOrder, Repair::kNone));
static_assert(numbered(m::Memory::kHost, m::Memory::kDevice));
static_assert(numbered(MomentKind::kRaw, MomentKind::kCentral, MomentKind::kScaled));
static_assert(numbered(Dynamics::kDiffusion, Dynamics::kTransition, Dynamics::kDiscrete));
static_assert(numbered(Precision::kRegular, Precision::kOnBound, Precision::kFlat,
                       Precision::kUnknown));
static_assert(numbered(Status::kNotRun, Status::kOk, Status::kNotPositiveDefinite,
                       Status::kImpossibleObservation, Status::kDynamicsNotFinite,
                       Status::kSensorNotFinite, Status::kGradientNotFinite,
                       Status::kInvalidCovariance, Status::kDiverged, Status::kUnresolved,
                       Status::kIllConditioned, Status::kNoConvergence));

// Limits may rise.
static_assert(m::kMaxStates >= 4 && m::kMaxExpansionOrder >= 4 && m::kMaxSubsteps >= 1'000'000);
static_assert(m::kInfinity > 1.7e308 && m::kMissing != m::kMissing);
static_assert(std::is_same_v<m::Parameters, Values>);
static_assert(std::derived_from<m::InvalidArgument, std::invalid_argument>);
static_assert(std::derived_from<m::BackendError, std::runtime_error>);
static_assert(std::is_nothrow_move_constructible_v<m::BatchFilter> &&
              std::is_nothrow_move_assignable_v<m::BatchFilter>);

constexpr bool is(m::Parameter p, double lower, double upper, bool closed) {
  return p.name == "p" && p.value == 2 && p.lower == lower && p.upper == upper &&
         p.closed == closed;
}
static_assert(is({"p", 2, 1, 3, true}, 1, 3, true));
static_assert(is({.name = "p", .value = 2, .lower = 1, .upper = 3, .closed = true}, 1, 3, true));
static_assert(is(m::unbounded("p", 2), -m::kInfinity, m::kInfinity, false));
static_assert(is(m::positive("p", 2), 0, m::kInfinity, false));
static_assert(is(m::non_negative("p", 2), 0, m::kInfinity, true));
static_assert(is(m::between("p", 2, 1, 3), 1, 3, false));

constexpr bool is_example(m::Execution e) {
  return e.backend == Backend::kCpu && e.threads == 2 && e.device == 3 && !e.stream && e.fused;
}
constexpr m::Execution kExecution{Backend::kCpu, 2, 3, nullptr, true};
static_assert(is_example(kExecution));
static_assert(is_example(
    {.backend = Backend::kCpu, .threads = 2, .device = 3, .stream = nullptr, .fused = true}));

constexpr bool is_example(m::FilterOptions o) {
  return o.order == 7 && o.t0 == 1.5 && o.prediction == Prediction::kEuler &&
         o.expansion_order == 2 && !o.adaptive_steps && o.max_step == 0.5 &&
         o.update == Update::kKernel && o.frame == Frame::kAxes && o.repair == Repair::kNone &&
         is_example(o.execution);
}
constexpr m::FilterOptions kFilter{
    7,         1.5, Prediction::kEuler, 2, false, 0.5, Update::kKernel, Frame::kAxes, Repair::kNone,
    kExecution};
static_assert(is_example(kFilter));
static_assert(is_example({.order = 7,
                          .t0 = 1.5,
                          .prediction = Prediction::kEuler,
                          .expansion_order = 2,
                          .adaptive_steps = false,
                          .max_step = 0.5,
                          .update = Update::kKernel,
                          .frame = Frame::kAxes,
                          .repair = Repair::kNone,
                          .execution = kExecution}));

TEST(Types, Defaults) {
  constexpr m::FilterOptions f;
  static_assert(f.order == 0 && f.t0 == 0 && f.adaptive_steps && f.max_step == m::kInfinity &&
                f.update == Update::kAuto);
  static_assert(f.execution.backend == Backend::kAuto && f.execution.threads == 0 &&
                !f.execution.fused);
  constexpr m::Outputs o;
  static_assert(o.means && o.covariances && o.log_likelihoods && !o.distributions);
  const m::FilterOptions p = m::FilterOptions::paper();
  EXPECT_TRUE(p.prediction == Prediction::kTme && !p.adaptive_steps && p.update == Update::kNodes &&
              p.frame == Frame::kAxes && p.repair == Repair::kNone);
  const m::SimulationOptions s;
  EXPECT_TRUE(s.runs == 1 && s.steps == 0 && s.dt == 0 && s.t0 == 0 && s.seed == 0 &&
              s.first_run == 0);
  EXPECT_TRUE(m::StudyOptions().runs == 1000 && !m::StudyOptions().fit && !m::FitOptions().pooled);
  EXPECT_TRUE(m::QuadratureOptions().frame == Frame::kAxes &&
              m::QuadratureOptions().repair == Repair::kNone);
  EXPECT_TRUE(m::RunSummary().status == Status::kNotRun && std::isnan(m::Estimate().value));
  EXPECT_TRUE(m::Data().runs() == 0 && m::DataView().runs() == 0);
  for (const auto& [states, usual, most] :
       {std::array{1, 10, 20}, {2, 5, 10}, {3, 3, 6}, {4, 3, 4}})
    EXPECT_TRUE(m::default_order(states) >= usual && m::max_order(states) >= most) << states;
}

TEST(Types, OptionsByPositionAndByName) {
  for (const m::Outputs& o :
       {m::Outputs{false, true, false, true},
        {.means = false, .covariances = true, .log_likelihoods = false, .distributions = true}})
    EXPECT_TRUE(!o.means && o.covariances && !o.log_likelihoods && o.distributions);
  for (const m::QuadratureOptions& o :
       {m::QuadratureOptions{Frame::kWhitened, Repair::kLowerOrder, kExecution},
        {.frame = Frame::kWhitened, .repair = Repair::kLowerOrder, .execution = kExecution}})
    EXPECT_TRUE(o.frame == Frame::kWhitened && o.repair == Repair::kLowerOrder &&
                is_example(o.execution));
  for (const m::FitOptions& o :
       {m::FitOptions{{"a"}, true, 9, kFilter},
        {.free = {"a"}, .pooled = true, .max_iterations = 9, .filter = kFilter}})
    EXPECT_TRUE(o.free.at(0) == "a" && o.pooled && o.max_iterations == 9 && is_example(o.filter));

  const m::SimulationOptions drawn{.runs = 2,
                                   .steps = 3,
                                   .dt = 4,
                                   .t0 = 5,
                                   .seed = 6,
                                   .first_run = 7,
                                   .inputs = {8},
                                   .execution = kExecution};
  for (const m::SimulationOptions& o : {drawn, {2, 3, 4, 5, 6, 7, {8}, kExecution}})
    EXPECT_TRUE(o.runs == 2 && o.steps == 3 && o.dt == 4 && o.t0 == 5 && o.seed == 6 &&
                o.first_run == 7 && o.inputs == Values{8} && is_example(o.execution));

  const auto progress = [](std::size_t /*done*/) {};
  const m::StudyOptions studied{.runs = 2,
                                .steps = 3,
                                .dt = 4,
                                .seed = 5,
                                .inputs = {6},
                                .filter = kFilter,
                                .fit = true,
                                .free = {"a"},
                                .start = {7},
                                .progress = progress};
  for (const m::StudyOptions& o : {studied, {2, 3, 4, 5, {6}, kFilter, true, {"a"}, {7}, progress}})
    EXPECT_TRUE(o.runs == 2 && o.steps == 3 && o.dt == 4 && o.seed == 5 && o.inputs == Values{6} &&
                is_example(o.filter) && o.fit && o.free.at(0) == "a" && o.start == Values{7} &&
                o.progress);
}

TEST(Types, DataAndModelsByPosition) {
  const m::Data d{{0, 1}, {2}, {3}, {4}};
  EXPECT_TRUE(d.offsets.at(1) == 1 && d.times.at(0) == 2 && d.observations.at(0) == 3 &&
              d.inputs.at(0) == 4);
  const m::Context<double> c{d.times, d.inputs, 5};
  EXPECT_TRUE(c[0] == 2 && c.parameters[0] == 2 && c.input(0) == 4 && c.inputs[0] == 4 &&
              c.time == 5);
  const m::Moments<double> moments{{1}, {2}, {3}};
  EXPECT_TRUE(moments.values.at(0) == 1 && moments.centre.at(0) == 2 && moments.scale.at(0) == 3);
  EXPECT_EQ(m::Cumulants<double>{{4}}.values, Values{4});
  const m::ModelInfo i{"a", "b", 1, 2, 3, Dynamics::kDiscrete, {{"p", 4}}, 5, 6};
  EXPECT_TRUE(i.name == "a" && i.equations == "b" && i.states == 1 && i.observations == 2 &&
              i.inputs == 3 && i.dynamics == Dynamics::kDiscrete && i.parameters.at(0).value == 4 &&
              i.steps == 5 && i.dt == 6);
  const m::Simulation s{Backend::kCpu, d, {6}, {Status::kOk}};
  EXPECT_TRUE(s.backend == Backend::kCpu && s.data.runs() == 1 && s.states.at(0) == 6 &&
              s.statuses.at(0) == Status::kOk);
}

TEST(Types, ResultsByPosition) {
  constexpr m::RunSummary run{Status::kOk, 1, 2, 3, true, 4, 5};
  static_assert(run.status == Status::kOk && run.failed_at == 1 && run.log_likelihood == 2 &&
                run.lowest_order == 3 && run.coarse && run.sharp_rows == 4 && run.tail_rows == 5);
  constexpr m::ErrorEstimate moved{m::Sensitivity{1, 2}, {3, 4}};
  static_assert(moved.lower_order.mean == 1 && moved.lower_order.log_likelihood == 2 &&
                moved.halved_substeps.mean == 3);
  constexpr m::Estimate estimate{1, 2, Precision::kFlat};
  static_assert(estimate.value == 1 && estimate.std_error == 2 &&
                estimate.precision == Precision::kFlat);
  constexpr m::Average average{1, 2, 3};
  static_assert(average.mean == 1 && average.spread == 2 && average.std_error == 3);

  const m::FilterResult r{Backend::kCpu, 1, {run}, {2}, {3}, {4}, {m::Distribution()}};
  EXPECT_TRUE(r.order == 1 && r.runs.at(0).ok() && r.means.at(0) == 2 && r.covariances.at(0) == 3 &&
              r.log_likelihoods.at(0) == 4 && r.distributions.at(0).empty());
  const m::Likelihoods l{Backend::kCpu, {run}, {1}, {true}};
  EXPECT_TRUE(l.backend == Backend::kCpu && l.runs.at(0).ok() && l.gradients.at(0) == 1 &&
              l.rough.at(0));
  const m::Rule rule{Status::kOk, 1, {2}, {3}};
  EXPECT_TRUE(rule.status == Status::kOk && rule.order == 1 && rule.nodes.at(0) == 2 &&
              rule.weights.at(0) == 3);
  const m::Fit f{true, "a", 1, 2, 3, false, true, {estimate}, {4}};
  EXPECT_TRUE(f.converged && f.cause == "a" && f.log_likelihood == 1 && f.evaluations == 2 &&
              f.doubtful_rows == 3 && !f.coarse && f.rough && f.estimates.size() == 1 &&
              f.correlations.at(0) == 4);
  const m::FitResult fits{Backend::kCpu, {"a"}, {f}};
  EXPECT_TRUE(fits.backend == Backend::kCpu && fits.free.at(0) == "a" && fits.fits.size() == 1);
  const m::EstimatorStatistics e{"a", average, 4, 5};
  EXPECT_TRUE(e.parameter == "a" && e.error.mean == 1 && e.coverage == 4 && e.irregular == 5);
  const m::StudyResult s{
      Backend::kCpu, 1,  2,  3, {{Status::kDiverged, 4}}, 5, 6, 7, 8, average, {9}, 10, 11,
      {e},           12, 13, 14};
  EXPECT_TRUE(s.backend == Backend::kCpu && s.runs == 1 && s.steps == 2 && s.failed == 3 &&
              s.failures.at(Status::kDiverged) == 4 && s.repaired == 5 && s.coarse == 6 &&
              s.sharp == 7 && s.tail == 8 && s.abs_error.mean == 1 && s.log_likelihood.mean == 9 &&
              s.fits_failed == 10 && s.fits_rough == 11 && s.estimators.size() == 1 &&
              s.simulation_seconds == 12 && s.filter_seconds == 13 && s.fit_seconds == 14);
}

TEST(Types, VectorsAndMatrices) {
  constexpr m::Vector deduced{1, 2.5F};
  static_assert(std::is_same_v<decltype(deduced), const m::Vector<double, 2>> && deduced[1] == 2.5);
  static_assert(
      std::is_same_v<decltype(m::Vector{m::Expression(), 1}), m::Vector<m::Expression, 2>>);
  static_assert(m::Vector<double, 2>{}[1] == 0 && m::Matrix<double, 2, 3>{}[1][2] == 0);
  m::Vector<double, 2> v = std::array{1, 7};
  v[1] = 2;
  const auto& [a, b] = v;
  const std::array<double, 2>& base = v;
  EXPECT_TRUE(a == 1 && b == 2 && v.size() == 2 && base.back() == 2);
  using Square = m::Matrix<double, 2>;
  for (const Square& s : {Square{1, 2, 3, 4}, Square{{1, 2}, {3, 4}}, Square{v, m::Vector{3, 4}}})
    EXPECT_TRUE(s[0][0] == 1 && s[0][1] == 2 && s[1][0] == 3 && s[1][1] == 4);
}

}  // namespace release::types
