// The method `kalman`. It has levels only where rates that depend on time must be integrated.
#include "src/methods/method.hpp"

#include <cmath>

#include "src/methods/differences.hpp"
#include "src/methods/kalman/job.hpp"
#include "src/methods/kalman/normal_law.hpp"
#include "src/methods/kalman/schedule.hpp"
#include "src/methods/launch.hpp"
#include "src/methods/validation.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

class KalmanMethod final : public FilterMethod {
 public:
  using FilterMethod::FilterMethod;
  using FilterMethod::obstacle;

  Method name() const override { return Method::kKalman; }

  std::string obstacle() const override {
    if (linearity().obstacle != nullptr) return words("the model has ", linearity().obstacle);
    return is_default_filter(call().options) ? "" : kOnlyDefaultFilter;
  }

  Traits traits() const override {
    return {.smoothness =
                linearity().parameters_move_jumps ? Smoothness::kDifferenced : Smoothness::kExact,
            .has_levels = linearity().motion.is_integrated};
  }

  bool is_guarded() const override { return true; }

  bool is_exact() const override { return true; }

  RowCost row_cost() const override {
    return {kalman_flops(info().states), stored_bytes(info()), kLaunchSeconds};
  }

  /// That of level 3 is as near to rounding as a substep's error can be told.
  int top_level() const override { return linearity().motion.is_integrated ? 3 : 1; }

  bool is_conclusive(Status /*cause*/, int /*level*/, bool /*agrees*/) const override {
    return true;
  }

  FilterResult estimate(const Runs& runs, int level, const Query& query) override {
    KalmanJob job = job_at(query.variation == Variation::kCoarserLaw ? level - 1 : level);
    if (query.variation == Variation::kHalvedSubsteps) job = job_at(level + 1);
    job.smooths = query.smooths();
    const std::size_t law_size = factored_size(info().states);
    Arena measure({});
    const std::size_t carried_size = workspace(measure).carried.size;
    Launch launch(call(), runs, query, {law_size, carried_size});
    launch.run(job);
    FilterResult result = launch.take_result(name(), call().options.order);
    for (std::size_t at = 0; at < launch.laws().size(); at += law_size)
      result.distributions.push_back(law_from(launch.laws().subspan(at, law_size)));
    return result;
  }

  Distribution carried_law(int /*level*/, std::span<const double> carried) const override {
    std::vector<double> copy(carried.begin(), carried.end());
    Arena arena({}, reinterpret_cast<std::byte*>(copy.data()));
    const FactoredLaw<double> law(arena, info().states);
    std::vector<double> stored;
    law.each_stored(law, Thread{0}, law.size(), [&](double entry) { stored.push_back(entry); });
    return law_from(stored);
  }

  /// Each derivative is a run of its own on dual numbers, so even one series fills the lanes.
  Likelihoods differentiate(const Runs& runs, int level, std::span<const int> by) override {
    const Values at_level = [&](const Runs& own) { return values(own, level); };
    Likelihoods found{.runs = {}, .gradients = {}, .rough = std::vector<bool>(runs.count())};
    if (linearity().parameters_move_jumps) {  // Dual numbers do not see a jump move.
      Differences close = differences(at_level, info(), runs, by, kCloseStep);
      found.runs = std::move(close.runs);
      found.gradients = std::move(close.slopes);
      return found;
    }
    Runs copies(runs.data());
    std::vector<int> by_each;
    for (std::size_t k = 0; k < runs.count() * by.size(); ++k) {
      copies.add(runs.source(k / by.size()), runs.parameters(k / by.size()));
      by_each.push_back(by[k % by.size()]);
    }
    Launch launch(call(), copies);
    launch.batch.derivatives = 1;
    launch.batch.by_each = by_each.data();
    launch.run(job_at(level));
    const FilterResult result = launch.take_result(name(), call().options.order);
    for (std::size_t k = 0; k < copies.count(); ++k) {
      if (k % by.size() == 0) found.runs.push_back(result.runs[k]);
      found.gradients.push_back(launch.derivative(k, 0));
    }
    difference_on_bounds(at_level, info(), runs, by, found);
    return found;
  }

 private:
  const Linearity& linearity() const { return linearity_of(call().trace); }

  /// At level 1 a mean that is a million deviations from zero is still within a thousandth of one.
  KalmanJob job_at(int level) const {
    return {&kalman_plan(call().trace),
            {.tolerance = 1e-7 * std::pow(100, -level),
             .scales = std::ldexp(2, -level),
             .longest = call().options.max_step}};
  }

  KalmanWorkspace<double> workspace(Arena& arena) const {
    return {arena, kalman_plan(call().trace).view(kInPlace, {}), /*smooths=*/false};
  }

  Distribution law_from(std::span<const double> stored) const {
    return stored_normal(info().states, call().options.order, stored);
  }
};

}  // namespace

template <>
std::unique_ptr<FilterMethod> make_method<Method::kKalman>(const Call& call) {
  return std::make_unique<KalmanMethod>(call);
}

}  // namespace momenta::detail
