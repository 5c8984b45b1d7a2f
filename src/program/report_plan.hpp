// A model's reports of its states, compiled for the host.
#pragma once

#include "src/model/trace.hpp"
#include "src/program/compiler.hpp"

namespace momenta::detail {

enum class ReportForm { kAffine, kSmooth, kKinked };

struct ReportPlan {
  Layout layout;
  CompiledProgram values{};
  CompiledProgram slopes{};  ///< Of each report by each state, if it is affine.
  std::vector<ReportForm> forms{};
  CompiledProgram observation{};  ///< A draw of it, if its law can be sampled.
};

const ReportPlan& report_plan(const Trace& trace);

}  // namespace momenta::detail
