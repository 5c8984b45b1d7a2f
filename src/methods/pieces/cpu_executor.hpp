// The primitives of schedule.hpp for one run on the CPU, with its pieces across the SIMD lanes.
#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <functional>
#include <numeric>

#include "kernels/pieces/workspace.hpp"
#include "kernels/scalar/wide.hpp"
#include "src/backends/cpu/cpu_threads.hpp"

namespace momenta::detail::pieces {

class CpuPieces {
 public:
  /// Several packs, so that their chains of operations overlap and a program is decoded less often.
  /// More than 16 lanes would stand idle at the coarsest level.
  using Real = simd::Wide<std::min(4, 16 / simd::Pack::kLanes)>;
  using Work = PieceWork<simd::Pack>;
  using Memory = Scratch;

  /// A stage with many items is spread over so many threads. Its items are the same in any case.
  CpuPieces(const PieceModel& model, const PieceSettings& settings, const Batch& batch, int threads,
            Watch& watch)
      : work{model, settings, batch}, threads_(threads), watch_(watch) {
    work.lay_out([&]<class T>(T*& array, std::size_t count) {
      array = reinterpret_cast<T*>(memory_.emplace_back(count * sizeof(T)).get());
    });
    for (int thread = 0; thread < threads; ++thread)
      benches_.emplace_back(work.bench_size() * sizeof(Real));
  }

  Work work;

  static std::size_t runs() { return 1; }
  static Memory allocate(std::size_t bytes) { return Scratch(bytes); }
  bool any(unsigned task) const { return work.courses->has(task); }
  bool may_have(unsigned task) const { return any(task); }
  int most_pieces() const { return work.courses->count; }
  void report(int rows) const { watch_.report(rows); }

  void each(unsigned task, const auto& stage) const {
    if (any(task)) stage(PieceRun(work, 0));
  }

  template <class Stage>
  void map(unsigned task, const Stage& stage) {
    constexpr int kGrain = Stage::kGrain > 0 ? Stage::kGrain : kLanes<Real>;
    if (!any(task)) return;
    const PieceRun run(work, 0);
    const int items = stage.items(run);
    const auto take = [&](int first, int thread) {
      const Span<Real> slots{reinterpret_cast<Real*>(benches_[thread].get()),
                             Extent(work.bench_size())};
      stage(run, Slab{first, std::min(int{kGrain}, items - first)},
            Bench<Span<Real>>{run.states, slots});
    };
    if (threads_ > 1 && items >= 2 * kGrain && items * piece_size(run.states) >= kWorthThreads &&
        Clock::now() > alone_until().load())
      return on_all_threads(items, kGrain, take);
    for (int first = 0; first < items; first += kGrain) take(first, 0);
  }

  /// A radix sort, from the lowest digit.
  [[gnu::noinline]] void sort(unsigned task, int bits, Words to) const {
    if (!any(task)) return;
    const int count = work.courses->listed;
    const int passes = std::max(1, (bits + kDigitBits - 1) / kDigitBits);
    const int width = (bits + passes - 1) / passes;
    const Word mask = (Word{1} << width) - 1;
    Word* from = work.words[kKeys];
    Word* into = work.words[to];
    for (int shift = kItemBits; shift < kItemBits + passes * width; shift += width) {
      std::array<int, 1 << kDigitBits> places{};
      for (int k = 0; k < count; ++k) ++places[from[k] >> shift & mask];
      std::exclusive_scan(places.begin(), places.begin() + mask + 1, places.begin(), 0);
      for (int k = 0; k < count; ++k) into[places[from[k] >> shift & mask]++] = from[k];
      std::swap(from, into);
    }
    if (from != work.words[to]) std::copy_n(from, count, work.words[to]);
  }

 private:
  static constexpr int kWorthThreads =
      2000;  ///< Entries. Fewer take less than waking a thread does.

  using Clock = std::chrono::steady_clock;

  /// On a busy machine a helper may have no core, and each stage would wait a time slice for it.
  /// After such a wait, runs go on alone for many times as long.
  void on_all_threads(int items, int grain, const std::function<void(int, int)>& take) {
    constexpr std::chrono::microseconds kUsualWait{200};
    constexpr int kPatience = 20;
    const Clock::time_point start = Clock::now();
    Clock::duration worked{};
#pragma omp parallel num_threads(threads_)
    {
      const Clock::time_point begun = Clock::now();
#pragma omp for schedule(static) nowait
      for (int first = 0; first < items; first += grain) take(first, omp_get_thread_num());
      if (omp_get_thread_num() == 0) worked = Clock::now() - begun;
    }
    const Clock::time_point end = Clock::now();
    const Clock::duration waited = end - start - worked;
    if (waited > worked + kUsualWait) alone_until() = end + kPatience * waited;
  }

  static std::atomic<Clock::time_point>& alone_until() {
    static std::atomic<Clock::time_point> time;
    return time;
  }

  int threads_;
  Watch& watch_;
  std::vector<Scratch> memory_, benches_;
};

}  // namespace momenta::detail::pieces
