// One component of a law of the state, as numbers.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "src/methods/mesh/job.hpp"
#include "src/program/host_program.hpp"

namespace momenta::detail {

/// As in StateBlock. Whatever its form, one with no variance is a point.
struct Part {
  double weight, mean, variance, shape = 0;
  LawForm form = LawForm::kNormal;

  Status fault() const {
    const bool is_signed = form == LawForm::kNormal || form == LawForm::kStudentT;
    if (!is_finite(weight + variance + shape) || std::isnan(mean))
      return Status::kDynamicsNotFinite;
    if (variance < 0) return Status::kInvalidCovariance;
    const bool is_sound = (is_signed || mean >= 0) && shape >= 0 &&
                          (form != LawForm::kBinomial || shape == std::floor(shape));
    return is_sound ? Status::kOk : Status::kDynamicsNotFinite;
  }

  /// visit(law), for a law of T. It must be no point.
  template <class T>
  T with_law(const auto& visit) const {
    switch (form) {
      case LawForm::kLogNormal: return visit(LogNormal<T>(std::log(mean) - 0.5 * shape, shape));
      case LawForm::kGamma: return visit(Gamma<T>(shape, mean / shape));
      case LawForm::kStudentT: return visit(StudentT<T>(shape, mean, std::sqrt(variance)));
      case LawForm::kPoisson: return visit(Poisson<T>(mean));
      case LawForm::kNegativeBinomial: return visit(NegativeBinomial<T>(mean, shape));
      case LawForm::kBinomial:  // The odds are mean² / (trials variance).
        return visit(Binomial<T>(shape, Logit<T>(std::log(square(mean) / (shape * variance)))));
      default: return visit(Normal<T>(mean, variance));
    }
  }

  template <class T>
  T log_density(const T& x) const {
    return with_law<T>([&](const auto& law) -> T { return law.log_density(x); });
  }

  double cdf(double x) const {
    if (!is_finite(x)) return flag(x > 0);
    return with_law<double>([&](const auto& law) -> double { return law.cdf(x); });
  }

  /// A point stops at the bound, and so is all within.
  double mass_within(const Range& range) const {
    if (variance == 0) return 1;
    if (form == LawForm::kNormal && range.lower > mean)  // The lower tail has the digits.
      return cdf(2 * mean - range.lower) - cdf(2 * mean - range.upper);
    return cdf(range.upper) - cdf(range.lower);
  }
};

/// output(k) is entry k of a program whose outputs are as components_of() has them.
Part part_from(std::span<const LawForm> forms, int component, const auto& output) {
  const int at = component * kPartSize;
  return {output(at + kPartWeight), output(at + kPartMean), output(at + kPartVariance),
          output(at + kPartShape), forms[component]};
}

inline std::vector<Part> initial_parts(const MeshPlan& plan, std::span<const double> parameters,
                                       const Timeline& rows) {
  HostProgram<> law(plan.initial, plan.layout, parameters);
  law.set_step(rows.start, 0,
               rows.inputs.first(rows.times.empty() ? 0 : plan.layout.initial_inputs));
  law.run();
  std::vector<Part> parts;
  parts.reserve(plan.initial_forms.size());
  for (int k = 0; k < std::ssize(plan.initial_forms); ++k)
    parts.push_back(part_from(plan.initial_forms, k, [&](int at) { return law.output(at); }));
  return parts;
}

/// A mixture is cut to the range as a whole, so each part's weight goes by its mass within.
inline void weigh_within(const Range& range, std::span<Part> parts) {
  if (parts.size() == 1 || range.is_circle || !(is_finite(range.lower) || is_finite(range.upper)))
    return;
  double total = 0;
  for (const Part& part : parts) total += part.weight * part.mass_within(range);
  if (!(total > 0)) return;
  for (Part& part : parts) part.weight *= part.mass_within(range) / total;
}

}  // namespace momenta::detail
