#include "src/methods/choice.hpp"

#include <algorithm>

#include "src/methods/validation.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

using Methods = std::vector<std::unique_ptr<FilterMethod>>;

template <std::size_t... K>
Methods every_method(const Call& call, std::index_sequence<K...> /*places*/) {
  Methods all;
  (all.push_back(make_method<kMethods[K]>(call)), ...);
  return all;
}

/// These options are the moment filter's own, so whoever sets one means that filter.
bool asks_for_moments(const FilterOptions& given) {
  return given.order != 0 || given.tolerance == kNoTolerance || given.max_pieces == 1 ||
         given.expansion_order != FilterOptions{}.expansion_order || given.update != Update::kAuto;
}

std::unique_ptr<FilterMethod> auditor_for(const Call& call) {
  if (call.trace.is_given_by_moments || call.options.tolerance == kNoTolerance) return nullptr;
  for (auto& method : every_method(call, std::make_index_sequence<kMethods.size()>())) {
    if (!method->is_specialist() && method->obstacle().empty() && method->is_guarded())
      return std::move(method);
  }
  return nullptr;
}

}  // namespace

Choice choose_methods(const Call& call, const FilterOptions& given) {
  Methods methods = every_method(call, std::make_index_sequence<kMethods.size()>());
  std::string reasons;
  bool has_exact = false;
  bool has_specialist = false;
  const bool keeps_moments =
      asks_for_moments(given) && std::ranges::any_of(methods, [](const auto& method) {
        return method->name() == Method::kMoments && method->obstacle().empty();
      });
  std::erase_if(methods, [&](const auto& method) {
    const bool is_moments = method->name() == Method::kMoments;
    if (given.method != Method::kAuto && given.method != method->name()) return true;
    if (has_exact && !(is_moments && keeps_moments)) return true;
    if (has_specialist && is_moments) return true;
    const std::string obstacle = method->obstacle();
    if (method->is_specialist() && given.method == Method::kAuto) {
      has_specialist = obstacle.empty() && !keeps_moments;
      return !has_specialist;
    }
    if (obstacle.empty()) {
      has_exact = has_exact || method->is_exact();
      return false;
    }
    if (given.method != Method::kAuto)
      refuse("method is ", name_of(given.method), ", but ", obstacle);
    reasons +=
        words(reasons.empty() ? ": " : "; ", "not ", name_of(method->name()), ", as ", obstacle);
    return true;
  });
  if (methods.empty()) refuse("no method takes model '", call.trace.info.name, "'", reasons);
  if (has_exact)
    std::ranges::reverse(methods);  // The moment filter, if it was asked for, and then that.

  // With no estimate, or no splitting, nothing leads on from the first.
  if (given.tolerance == kNoTolerance || given.max_pieces == 1) {
    return {std::move(methods), 1, auditor_for(call)};
  }
  if (methods.size() > 1 && methods.front()->traits().may_err_unseen)
    methods.erase(methods.begin());
  const std::size_t count = methods.size();
  return {std::move(methods), count, auditor_for(call), !asks_for_moments(given)};
}

Execution execution_for(const Model& model, const FilterOptions& options, const BatchSize& size) {
  Workload workload{size.runs, size.rows, {}, size.memory == Memory::kDevice};
  if (options.execution.backend == Backend::kAuto && has_cuda()) {
    const auto idle = make_cpu_engine({});
    const Call call{Trace::of(model), checked(model.info(), options), *idle};
    workload.row = choose_methods(call, options).methods.front()->row_cost();
  }
  return for_batch(options.execution, workload);
}

}  // namespace momenta::detail
