// The executors that a GPU thread runs the schedule with.
//
// A thread has one run, or a pair that must agree, and takes it through rows and substeps at its
// own pace. With one state it needs nobody else. With more, it stops where it needs a sum in slices
// or a batched solver, and leaves a *request*. A schedule branches only on any(), so a later launch
// finds that place again by going over the turn from its start, with the answers that were recorded
// and none of the work.
#pragma once

#include <cstdint>
#include <cuda/atomic>

#include "kernels/schedule.hpp"
#include "src/methods/moments/cuda/request.hpp"

namespace momenta::detail {

/// Does all its work at once.
struct Team {
  std::size_t first;
  int size;

  // Out of line, so that the kernels share their stack and their copies share code.
  MOMENTA_OUTLINE void for_each(const auto& kernel, auto&... views) const {
    for (int k = 0; k < size; ++k) kernel(Thread{first + k}, views...);
  }

  MOMENTA_HD bool any(const auto& kernel, auto&... views) const {
    bool found = false;
    for (int k = 0; k < size; ++k) found = kernel(Thread{first + k}, views...) || found;
    return found;
  }
};

/// How far a team has come.
struct Itinerary {
  Turn turn;
  int steps = 0;  ///< Of the turn, that are behind it.
  Request request = Request::kNone;
  int place = -1;  ///< Of its matrices on the desk, once they are there.
  std::array<std::uint64_t, 4> answers{};
};

/// What the host reads at its one wait.
struct Tally {
  unsigned long long to_factor, to_diagonalise;  // NOLINT(google-runtime-int): as atomicAdd has.
  unsigned long long work_left;                  // NOLINT(google-runtime-int)
};

template <class T>
MOMENTA_INLINE T add_atomically(T& counter, std::size_t amount) {
  return cuda::atomic_ref<T, cuda::thread_scope_device>(counter).fetch_add(
      amount, cuda::memory_order_relaxed);
}

/// The matrices of just those runs that ask for a solver, one after another as cuSOLVER wants them.
struct Desk {
  Tally* tally;
  double* grams;    ///< For each run,
  double* hankels;  ///< and for each of its states.
  int* factor_info;
  double* eigenvectors;
  double* eigenvalues;
  int* eigen_info;
};

/// What one launch is for.
struct Duty {
  Request served = Request::kNone;  ///< By the launch before.
  bool lays_out = false;            ///< Whether the solvers come next.
};

/// With Role kNone it does a team's own work, and otherwise one slice of that kind of request.
template <Request Role>
class Replay {
 public:
  MOMENTA_HD Replay(Team team, Itinerary& course, const Desk& desk, Duty duty, int slice = 0)
      : team_(team),
        course_(course),
        desk_(desk),
        duty_(duty),
        slice_(slice),
        behind_(course.steps) {}

  MOMENTA_HD bool stopped() const { return stopped_; }

  MOMENTA_HD void for_each([[maybe_unused]] const auto& kernel, [[maybe_unused]] auto&... views) {
    [[maybe_unused]] const bool due = is_due();
    if constexpr (Role == Request::kNone) {
      if (due) team_.for_each(kernel, views...);
    }
  }

  MOMENTA_HD bool any([[maybe_unused]] const auto& kernel, [[maybe_unused]] auto&... views) {
    [[maybe_unused]] const bool due = is_due();
    if (stopped_) return false;
    MOMENTA_ASSERT(questions_ < 256);
    std::uint64_t& word = course_.answers[questions_ / 64];
    const std::uint64_t bit = std::uint64_t{1} << questions_++ % 64;
    if constexpr (Role == Request::kNone) {
      if (due) word = team_.any(kernel, views...) ? word | bit : word & ~bit;
    }
    return (word & bit) != 0;
  }

  template <class... Views>
  MOMENTA_HD void for_each_slice([[maybe_unused]] int slices, [[maybe_unused]] const auto& kernel,
                                 [[maybe_unused]] Views&... views) {
    constexpr Request kKind = kRequestFor<double, Views...>;
    if (!is_due()) return;
    if constexpr (Role == Request::kNone) {
      await(kKind);
    } else {
      stopped_ = true;
      if constexpr (Role == kKind) {
        const Slice slice{slice_, slices};
        if (slice_ < slices)
          team_.for_each(AtSlice<std::remove_cvref_t<decltype(kernel)>>{kernel, slice}, views...);
      }
    }
  }

  MOMENTA_HD void factor(Matrices<double>& matrices) {
    const int d = matrices.states();
    const std::size_t area = matrices.size * matrices.size;
    solve(desk_.tally->to_factor, 1, [&](Thread run, std::size_t place, bool back) {
      exchange(matrices.gram(run), desk_.grams + place * area, area, back);
      for (int axis = 0; axis < d; ++axis)
        exchange(matrices.hankel(run, axis), desk_.hankels + (place * d + axis) * area, area, back);
      if (back) matrices.factor_info(run)[0] = desk_.factor_info[place];
    });
  }

  /// The eigensolvers promise nothing for a matrix that overflowed, so they get zeros in its place.
  MOMENTA_HD void eigendecompose(Matrices<double>& matrices, Axes which) {
    const std::size_t size = matrices.size;
    solve(desk_.tally->to_diagonalise, which.end - which.first,
          [&](Thread run, std::size_t place, bool back) {
            for (int axis = which.first; axis < which.end; ++axis, ++place) {
              const auto matrix = matrices.hankel(run, axis);
              int& info = matrices.eigen_info(run, axis)[0];
              if (back) {
                exchange(matrices.eigenvalues(run, axis), desk_.eigenvalues + place * size, size,
                         true);
                info |= desk_.eigen_info[place];
              } else {
                double total = 0;
                for (std::size_t k = 0; k < size * size; ++k) total += abs(matrix[k]);
                info = is_finite(total) ? 0 : 1;
                for (std::size_t k = 0; k < size * size && info != 0; ++k) matrix[k] = 0;
              }
              exchange(matrix, desk_.eigenvectors + place * size * size, size * size, back);
            }
          });
  }

 private:
  template <class Kernel>
  struct AtSlice {
    Kernel kernel;
    Slice slice;

    MOMENTA_INLINE void operator()(Thread run, auto&... views) const {
      kernel(run, slice, views...);
    }
  };

  MOMENTA_INLINE bool is_due() { return !stopped_ && step_++ >= behind_; }

  /// Returns whether the request has been served. If not, the team stops here.
  MOMENTA_HD bool await(Request kind) {
    if (course_.request == kind && duty_.served == kind &&
        (kind != Request::kSolve || course_.place >= 0)) {
      course_.request = Request::kNone;
      return true;
    }
    course_.request = kind;
    course_.steps = step_ - 1;
    stopped_ = true;
    return false;
  }

  /// move(run, its first place on the desk, whether from there)
  template <class Counter, class Move>
  MOMENTA_HD void solve([[maybe_unused]] Counter& counter, [[maybe_unused]] int places,
                        [[maybe_unused]] Move move) {
    [[maybe_unused]] const bool due = is_due();
    if constexpr (Role == Request::kNone) {
      if (!due) return;
      const bool back = await(Request::kSolve);
      if (!back && !duty_.lays_out) return;
      if (!back) course_.place = static_cast<int>(add_atomically(counter, places * team_.size));
      for (int k = 0; k < team_.size; ++k)
        move(Thread{team_.first + k}, course_.place + k * places, back);
      if (back) course_.place = -1;
    }
  }

  MOMENTA_HD static void exchange(Strided<double> own, double* on_desk, std::size_t count,
                                  bool back) {
    for (std::size_t k = 0; k < count; ++k)
      (back ? own[k] : on_desk[k]) = back ? on_desk[k] : own[k];
  }

  Team team_;
  Itinerary& course_;
  const Desk& desk_;
  Duty duty_;
  int slice_;
  int behind_;
  int step_ = 0;
  int questions_ = 0;
  bool stopped_ = false;
};

}  // namespace momenta::detail
