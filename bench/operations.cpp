// Counts what one run does in a step, by running the schedule as a GPU thread would see it.
#include <cstdio>
#include <map>
#include <set>
#include <span>
#include <vector>

#include "bench/counted.hpp"
#include "momenta/simulate.hpp"
#include "src/methods/moments/plan.hpp"
#include "src/methods/moments/schedule.hpp"
#include "src/methods/moments/settings.hpp"

namespace momenta::bench {
namespace {

/// Runs `work` with so many doubles as its traffic.
void at_cost(double doubles, auto work) {
  const double before = tally.bytes;
  work();
  tally.bytes = before + doubles * sizeof(double);
}

std::set<int> uniforms_of(const detail::Code& code) {
  using Kind = detail::Term::Kind;
  std::set<int> slots;
  const detail::Term* term = code.terms;
  for (const detail::Instruction& instruction : std::span(code.instructions, code.size)) {
    for (int k = 0; k < instruction.terms; ++k, ++term) {
      if (term->kind == Kind::kUniform || term->kind == Kind::kUniformVarying)
        slots.insert(term->first);
    }
  }
  return slots;
}

/// What compiled code moves for one node: its inputs and its outputs. By the code's id.
std::map<int, double> doubles_at_a_node;

}  // namespace

/// The interpreter finds this by its arguments.
bool run_compiled(const detail::Code& code, detail::Strided<Counted> uniform,
                  detail::Strided<Counted> varying) {
  if (!doubles_at_a_node.contains(code.id)) return false;
  at_cost(doubles_at_a_node[code.id], [&] {
    detail::execute<1>({code.instructions, code.terms, code.size}, uniform, varying);
  });
  return true;
}

namespace {

using detail::Thread;
using Work = detail::Workspace<Counted>;

struct Calls {
  double launches = 0, waits = 0, factored = 0, diagonalised = 0;
};

/// Each primitive has the launches of src/backends/cuda/cuda_executor.hpp. A call of cuSOLVER or
/// cuBLAS counts as one, with the flops of the CPU's own routine and the bytes of its matrices.
template <class Run>
struct CountingExecutor {
  static constexpr bool kHasOneAxis = detail::SerialExecutor<Run>::kHasOneAxis;
  detail::SerialExecutor<Run> plain{};
  Calls calls{};

  void map(auto&&... arguments) {
    calls.launches += 1;
    plain.map(std::forward<decltype(arguments)>(arguments)...);
  }
  void map_slices(auto&&... arguments) {
    calls.launches += 1;
    plain.map_slices(arguments...);
  }
  void transform(auto&&... arguments) {
    calls.launches += 1;
    plain.transform(arguments...);
  }

  template <class Kernel>
  void reduce(auto& runs, int points, detail::Results results, const Kernel& kernel,
              auto&... views) {
    calls.launches += 1 + (results.sums > 0) + (results.maxima > 0);
    const auto work = [&] { plain.reduce(runs, points, results, kernel, views...); };
    if constexpr (std::is_same_v<Kernel, detail::SumOverNodes>) {
      at_cost(doubles_of_sum(views...), work);
    } else {
      work();
    }
  }

  void compact(auto&... selections) {
    calls.launches += 2 * sizeof...(selections);
    calls.waits += 1;
  }
  bool any(auto& runs) const { return plain.any(runs); }
  void report(int /*rows*/) const {}

  void factor(auto& runs, auto& matrices) {
    calls.launches += 3;
    calls.factored += 1;
    at_cost(4 * square(matrices.size), [&] { plain.factor(runs, matrices); });
  }
  void solve(auto& runs, auto& matrices) {
    calls.launches += 3;
    at_cost(6 * matrices.axes() * square(matrices.size), [&] { plain.solve(runs, matrices); });
  }
  void eigen(auto& runs, auto& matrices, detail::Axes axes) {
    calls.launches += 3;
    calls.diagonalised += axes.end - axes.first;
    at_cost(7 * (axes.end - axes.first) * square(matrices.size),
            [&] { plain.eigen(runs, matrices, axes); });
  }

  /// A compiled sum reads a weight and the coordinates for each node. Its uniform values and its
  /// totals stay in registers.
  static double doubles_of_sum(auto& /*totals*/, auto& /*moving*/, const detail::Program& program,
                               auto& nodes, auto& /*machine*/) {
    const int d = nodes.states();
    return nodes.lattice(Thread{0}).points * (1 + d) + d * (1 + d) + program.totals +
           std::ssize(uniforms_of(program.per_node));
  }
};

template <class Run>
Calls count_calls(Work& w, std::size_t rows) {
  CountingExecutor<Run> executor;
  moment_filter(executor, w, rows);
  return executor.kHasOneAxis ? Calls{} : executor.calls;  // Then many steps are one launch.
}

void count(const char* name, const char* label, const FilterOptions& options) {
  const Model& model = builtin_model(name);
  const detail::MomentPlan& plan = moment_plan(detail::Trace::of(model), options);
  detail::Settings settings = filter_settings(plan, options);
  settings.update.needs_moments = options.update != Update::kNodes || !settings.update.reuse_nodes;
  doubles_at_a_node.clear();
  for (const detail::CompiledProgram* program : {&plan.step_control, &plan.log_density}) {
    const detail::Code code = program->per_node.view(detail::kInPlace);
    doubles_at_a_node[code.id] = static_cast<double>(
        1 + plan.shape.states + uniforms_of(code).size() + program->outputs.size());
  }
  detail::Arena measure({});
  Work w(measure, plan.view(detail::kInPlace), settings);
  std::vector<std::byte> memory(measure.bytes());
  detail::Arena arena({}, memory.data());
  w = Work(arena, plan.view(detail::kInPlace), settings);

  const Data data = simulate(model, {.execution = {Backend::kCpu}}).data;
  const Parameters parameters = model.parameters();
  std::array<double, detail::kSummarySize> summary{};
  w.batch = {.runs = 1,
             .first_row = &data.offsets[0],
             .first_output = &data.offsets[0],
             .row_count = &data.offsets[1],
             .starts = &options.t0,
             .parameters = parameters.data(),
             .times = data.times.data(),
             .observations = data.observations.data(),
             .summaries = summary.data()};
  tally = {0, 0, reinterpret_cast<std::uintptr_t>(memory.data()), memory.size()};
  const Calls calls = plan.shape.states == 1
                          ? count_calls<detail::OneAxis<Thread>>(w, data.times.size())
                          : count_calls<Thread>(w, data.times.size());
  const auto rows = static_cast<double>(data.times.size());
  std::printf("%-14s N=%d %-8s %8.1f %6.1f %6.1f %6.1f %10.0f %10.0f %10zu\n", name, options.order,
              label, calls.launches / rows, calls.waits / rows, calls.factored / rows,
              calls.diagonalised / rows, tally.flops / rows, tally.bytes / rows, memory.size());
}

}  // namespace
}  // namespace momenta::bench

int main() {
  using momenta::Update;
  using momenta::bench::count;
  std::printf("%-27s %8s %6s %6s %6s %10s %10s %10s\n", "for one run and step", "launches", "waits",
              "potrf", "syevj", "flops", "bytes", "workspace");
  for (const auto& [name, order] :
       {std::pair{"double-well", 7}, {"prey-predator", 5}, {"lorenz", 3}}) {
    count(name, "defaults", {.order = order});
    count(name, "nodes", {.order = order, .update = Update::kNodes});
  }
}
