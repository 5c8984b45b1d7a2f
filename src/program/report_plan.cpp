#include "src/program/report_plan.hpp"

#include "src/formula/calculus.hpp"
#include "src/program/linear.hpp"
#include "src/program/ranges.hpp"

namespace momenta::detail {

const ReportPlan& report_plan(const Trace& trace) {
  return derived(trace, {}, [&] {
    const int d = trace.info.states;
    ReportPlan plan{layout_of(trace)};
    Expressions slopes;
    for (const Expression& report : trace.state_reports) {
      const bool has_kink = any_part({&report, 1}, [](const Node& node) {
        return (is_step(node.op) || node.op == Op::kAbs || node.op == Op::kMax) &&
               node.uses(Symbol::kState);
      });
      const bool is_straight = !has_kink && !trace.has_circles() && is_affine(report, true);
      plan.forms.push_back(has_kink      ? ReportForm::kKinked
                           : is_straight ? ReportForm::kAffine
                                         : ReportForm::kSmooth);
      const Expressions parts = is_straight ? affine_parts(report, d) : Expressions(d + 1);
      slopes.insert(slopes.end(), parts.begin() + 1, parts.end());
    }
    plan.values = compile(clamped(trace, trace.state_reports), plan.layout);
    plan.slopes = compile(slopes, plan.layout);
    plan.observation = compile(trace.observation_sample, plan.layout);
    return plan;
  });
}

}  // namespace momenta::detail
