// Counts what one run does in a step, by running the schedule as a GPU thread would see it.
#include <cstdio>
#include <map>
#include <set>
#include <span>
#include <vector>

#include "bench/counted.hpp"
#include "kernels/schedule.hpp"
#include "momenta/simulate.hpp"
#include "src/backends/cpu/cpu_executor.hpp"
#include "src/methods/moments/cuda/request.hpp"
#include "src/methods/moments/plan.hpp"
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

using detail::Request;
using detail::Thread;
using Work = detail::Workspace<Counted>;

/// It follows the host's rounds. A library call counts as one launch, with the flops of the CPU's
/// own routine and the bytes of a copy there and back.
struct CountingExecutor {
  detail::LanewiseSolvers<Thread> solvers{};
  std::size_t place = 0;  ///< In the rounds.
  double launches = 0;
  double waits = 0;
  double factored = 0;
  double diagonalised = 0;

  void await(Request request) {
    for (Request next = Request::kNone; next != request;) {
      next = detail::kRound[place++ % detail::kRound.size()];
      launches += next == Request::kSolve ? 1 : 2;
      waits += next == Request::kSolve ? 1 : 0;
    }
  }

  /// A compiled sum reads a weight and the coordinates for each node. Its uniform values and its
  /// totals stay in registers.
  static void sum(auto& totals, auto& moving, const detail::Program& program, auto& nodes,
                  auto& machine) {
    const int d = nodes.states();
    at_cost(nodes.lattice(Thread{0}).points * (1 + d) + d * (1 + d) + program.totals +
                std::ssize(uniforms_of(program.per_node)),
            [&] {
              detail::SumOverNodes{}(Thread{0}, {0, 1}, totals, moving, program, nodes, machine);
            });
  }

  template <class Kernel>
  static void for_each(const Kernel& kernel, auto&... views) {
    if constexpr (std::is_same_v<Kernel,
                                 detail::OnOneAxis<detail::InOneSlice<detail::SumOverNodes>>>) {
      sum(views...);
    } else {
      kernel(Thread{0}, views...);
    }
  }
  template <class Kernel, class... Views>
  void for_each_slice(int /*slices*/, const Kernel& kernel, Views&... views) {
    await(detail::kRequestFor<Counted, Views...>);
    if constexpr (std::is_same_v<Kernel, detail::SumOverNodes>) {
      sum(views...);
    } else {
      kernel(Thread{0}, {0, 1}, views...);
    }
  }
  static bool any(const auto& kernel, auto&... views) { return kernel(Thread{0}, views...); }
  void factor(auto& matrices) {
    await(Request::kSolve);
    launches += 4;
    ++factored;
    at_cost(8 * (1 + matrices.states()) * square(matrices.size), [&] { solvers.factor(matrices); });
  }
  void eigendecompose(auto& matrices, detail::Axes axes) {
    await(Request::kSolve);
    launches += 1;
    diagonalised += axes.end - axes.first;
    at_cost(7 * (axes.end - axes.first) * square(matrices.size),
            [&] { solvers.eigendecompose(matrices, axes); });
  }
};

void count(const char* name, int order, Update update) {
  const Model& model = builtin_model(name);
  const FilterOptions options{.order = order, .update = update};
  const detail::MomentPlan& plan = moment_plan(detail::Trace::of(model), options);
  detail::Settings settings = filter_settings(plan, options);
  settings.update.needs_moments = update != Update::kNodes;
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
  detail::Batch batch{.runs = 1,
                      .first_row = &data.offsets[0],
                      .first_output = &data.offsets[0],
                      .row_count = &data.offsets[1],
                      .starts = &options.t0,
                      .parameters = parameters.data(),
                      .times = data.times.data(),
                      .observations = data.observations.data(),
                      .summaries = summary.data()};
  tally = {0, 0, reinterpret_cast<std::uintptr_t>(memory.data()), memory.size()};
  CountingExecutor executor;
  detail::with_queue<Counted, CountingExecutor>({executor}, plan.shape.states, [&](auto& queue) {
    for (detail::Turn turn; turn.substep != detail::Turn::kFinished;)
      turn = take_turn(queue, w, batch, data.times.size(), turn);
  });
  const auto rows = static_cast<double>(data.times.size());
  std::printf("%-14s N=%d %-8s %8.1f %6.1f %6.1f %6.1f %10.0f %10.0f %10zu\n", name, order,
              update == Update::kNodes ? "nodes" : "defaults", executor.launches / rows,
              executor.waits / rows, executor.factored / rows, executor.diagonalised / rows,
              tally.flops / rows, tally.bytes / rows, memory.size());
}

}  // namespace
}  // namespace momenta::bench

int main() {
  using momenta::Update;
  using momenta::bench::count;
  std::printf("%-27s %8s %6s %6s %6s %10s %10s %10s\n", "for one run and step", "launches", "waits",
              "potrf", "syevj", "flops", "bytes", "workspace");
  for (const Update update : {Update::kNodes, Update::kAuto}) {
    count("double-well", 7, update);
    count("prey-predator", 5, update);
    count("lorenz", 3, update);
  }
}
