// Long calls report their progress, and can be cancelled.
#include <functional>
#include <map>
#include <stdexcept>
#include <thread>

#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

std::map<std::string, std::function<void(const Execution&)>> long_calls() {
  static const Model& model = builtin_model("stochastic-volatility");
  static const Data data = simulated(model, 20, 30);
  using Where = const Execution&;
  return {{"filter", [](Where on) { filter(model, data, {}, {.execution = on}); }},
          {"simulate", [](Where on) { simulate(model, {.runs = 20, .execution = on}); }},
          {"likelihood", [](Where on) { likelihood(model, data, {}, {.execution = on}, {"mu"}); }},
          {"check_gradient", [](Where on) { check_gradient(model, data, {}, {.execution = on}); }},
          {"estimate_error", [](Where on) { estimate_error(model, data, {}, {.execution = on}); }},
          {"residuals", [](Where on) { residuals(model, data, {}, {.execution = on}); }},
          {"fit",
           [](Where on) { fit(model, data, {}, {.free = {"mu"}, .filter = {.execution = on}}); }},
          {"study", [](Where on) {
             study(model, {.runs = 2000, .steps = 3, .filter = {.execution = on}});
           }}};
}

TEST(Progress, RisesFromZeroToOneOnTheCallersThread) {
  for (const auto& [name, call] : long_calls()) {
    std::vector<double> shares;
    const Progress record = [&, caller = std::this_thread::get_id()](double share) {
      EXPECT_EQ(std::this_thread::get_id(), caller);
      shares.push_back(share);
      return true;
    };
    call({.backend = Backend::kCpu, .progress = &record});
    ASSERT_GE(shares.size(), 2) << name;
    EXPECT_EQ(shares.front(), 0) << name;
    EXPECT_EQ(shares.back(), 1) << name;
    EXPECT_TRUE(std::ranges::is_sorted(shares)) << name;
  }
}

TEST(Progress, CancelsOrPassesOnWhatItThrows) {
  const Progress cancel = [](double share) { return share == 0; };
  const Progress fail = [](double share) {
    return share == 0 ? true : throw std::domain_error("mine");
  };
  for (const auto& [name, call] : long_calls()) {
    EXPECT_THROW(call({.backend = Backend::kCpu, .progress = &cancel}), Cancelled) << name;
    EXPECT_THROW(call({.backend = Backend::kCpu, .progress = &fail}), std::domain_error) << name;
  }
}

TEST(Progress, StopsOneLongRunPartWay) {
  const Model& model = builtin_model("double-well");
  const Data data = reference::one_run({300, 600}, {kMissing, kMissing});
  int calls = 0;
  double last = 0;
  const Progress cancel = [&](double share) {
    last = share;
    return ++calls < 2;
  };
  EXPECT_THROW(
      filter(model, data, {},
             {.max_step = 1e-3, .execution = {.backend = Backend::kCpu, .progress = &cancel}}),
      Cancelled);
  EXPECT_LT(last, 1);
}

}  // namespace
}  // namespace momenta::testing
