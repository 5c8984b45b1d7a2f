// What a GPU thread does in each kind of launch. A task lies in device memory, and a launch has
// only its address, so no thread copies it.
#pragma once

#include "kernels/quadrature/batch.hpp"
#include "src/methods/moments/cuda/replay.hpp"

namespace momenta::detail {

template <class Real>
struct FilterWork {
  Batch batch;
  Workspace<Real> w;

  MOMENTA_HD std::size_t rows(Team team) const {
    return std::max(batch.row_count[team.first], batch.row_count[team.first + team.size - 1]);
  }
  MOMENTA_HD Turn take(auto& queue, Team team, Turn turn) {
    return take_turn(queue, w, batch, rows(team), turn);
  }
};

struct RuleWork {
  RuleBatch batch;
  RuleWorkspace<double> w;

  MOMENTA_HD static std::size_t rows(Team /*team*/) { return 0; }
  MOMENTA_HD Turn take(auto& queue, Team /*team*/, Turn /*turn*/) {
    make_rules(queue, w, batch);
    return {0, Turn::kFinished};
  }
};

template <class Work>
struct Task {
  std::size_t teams = 0;
  bool paired = false;
  int slices = 1;
  int grid_slices = 1;
  Itinerary* courses = nullptr;
  Desk desk{};
  Work work;

  MOMENTA_HD Team team(std::size_t index) const {
    return {paired ? 2 * index : index, paired ? 2 : 1};
  }

  template <class Executor>
  MOMENTA_HD Turn take(Executor& executor, std::size_t index, Turn turn) {
    Queue<Executor> queue{executor, paired, slices, grid_slices};
    return work.take(queue, team(index), turn);
  }
};

/// With one state: the rows from `begin` up to `end`, which may be the whole series.
template <class Work>
struct RunSeries {
  Task<Work>* task;
  std::size_t begin, end;

  MOMENTA_HD void operator()(std::size_t index) const {
    Team team = task->team(index);
    Queue<Team, true> queue{team, task->paired};
    if (begin > task->work.rows(team)) return;
    for (Turn turn{begin, begin == 0 ? Turn::kStart : 0};
         turn.row < end && turn.substep != Turn::kFinished;)
      turn = task->work.take(queue, team, turn);
  }
};

/// With more: all of a team's own work, up to its next request.
template <class Work>
struct RunOn {
  Task<Work>* task;
  Duty duty;

  MOMENTA_HD void operator()(std::size_t index) const {
    Itinerary& course = task->courses[index];
    if (duty.served == Request::kSolve && index == 0) *task->desk.tally = {};
    const bool may_go = course.request == Request::kNone || course.request == duty.served ||
                        (course.request == Request::kSolve && duty.lays_out);
    while (may_go && course.turn.substep != Turn::kFinished) {
      Replay<Request::kNone> replay(task->team(index), course, task->desk, duty);
      const Turn next = task->take(replay, index, course.turn);
      if (replay.stopped()) break;
      course.turn = next;
      course.steps = 0;
    }
    if (duty.lays_out && course.turn.substep != Turn::kFinished)
      add_atomically(task->desk.tally->work_left,
                     1 + task->work.rows(task->team(index)) - course.turn.row);
  }
};

/// One slice of one team's request. Neighbouring threads have neighbouring teams.
template <class Work, Request Kind>
struct Serve {
  Task<Work>* task;

  MOMENTA_HD void operator()(std::size_t item) const {
    const std::size_t index = item % task->teams;
    Itinerary& course = task->courses[index];
    if (course.request != Kind) return;
    Replay<Kind> replay(task->team(index), course, task->desk, {},
                        static_cast<int>(item / task->teams));
    task->take(replay, index, course.turn);
  }
};

}  // namespace momenta::detail
