// Where a run's pieces lie, and how a stage reaches them.
//
// A *stage* is a function object. One for whole runs is called as stage(run). One for items, which
// are mostly pieces, has items(run), and is called as stage(run, slab, bench) for each slab of
// them: as many as a Real has lanes, or else its kGrain. Each stage is for the runs that have some
// Task.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>

#include "kernels/pieces/settings.hpp"
#include "kernels/program/interpreter.hpp"
#include "kernels/rows/batch.hpp"
#include "momenta/more_laws.hpp"
#include "momenta/summary.hpp"

namespace momenta::detail::pieces {

enum Task : unsigned {
  kEveryRun = 0,
  kLive = 1U << 0,
  kInRow = 1U << 1,
  kMoving = 1U << 2,
  kObserving = 1U << 3,
  kRecutting = 1U << 4,
  kFocusing = 1U << 5,
  kSplitting = 1U << 6,
  kMerging = 1U << 7,
  kInRound = 1U << 8,  ///< Of a recut.
  kHasMoved = 1U << 9,
  kCharted = 1U << 10,  ///< Its pieces are in the chart, as they are after the initial law.
};

/// What one row hands to the next, besides the pieces.
struct Habits {
  double time;
  double leg;  ///< The next one's length, or 0 before the first.
  double longest_leg;
  double step;        ///< That the last leg's pieces would have liked.
  double split_at;    ///< The time of the last split for the motion,
  double checked_at;  ///< and of the last look at its bend, or NaN if that filled the cells.
  double surprise;
  double keeps_tails;     ///< As the settings had it at the start,
  double has_logarithms;  ///< and the model.
};

/// How a run is faring.
struct Course {
  Habits habits;
  unsigned tasks;
  Status status;
  std::size_t row;
  int count;
  int side;  ///< Which of its two lists has the pieces.
  int most_pieces;
  int tail_rows;
  bool is_top_heavy;  ///< As note_top_heavy() finds.
  double weight;      ///< Of all pieces.
  double log_evidence, log_likelihood;
  double
      gain;  ///< The mean of kGain, less the evidence: about the row's Kullback-Leibler divergence.
  double end, gap, leg, horizon;  ///< Of the row, and of the motion under way.
  int legs;

  // Of the split or merge under way:
  int listed;   ///< The keys to sort.
  int chosen;   ///< The pieces that were split, or the cells.
  int settled;  ///< The pieces before the last split. 0 if all have yet to be appraised.
  int budget, passes, rounds, last_count;
  double log_stakes, score, bend, last_bend, volume_weight;

  MOMENTA_INLINE bool has(unsigned task) const { return (tasks & task) == task; }
  MOMENTA_INLINE void choose(Task task, bool holds) {
    tasks = holds && has(kLive) ? tasks | task : tasks & ~task;
  }
  MOMENTA_INLINE void fail(Status cause) {
    if (status == Status::kOk) status = cause;
    tasks = 0;
  }
};

struct Slab {
  int first, count;
};

template <class Real>
MOMENTA_INLINE Real lane_numbers_of() {
  constexpr std::array<double, 32> kNumbers{0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10,
                                            11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21,
                                            22, 23, 24, 25, 26, 27, 28, 29, 30, 31};
  static_assert(kLanes<Real> <= kNumbers.size());
  return load_lanes<Real>(kNumbers.data());
}

/// A list has room for a whole slab past its last item.
inline constexpr int kPadding = 32;

/// Items of some fields each, a field after another.
struct List {
  Span<double> entries;
  std::ptrdiff_t stride = 0;

  MOMENTA_INLINE double& operator()(int field, int item) const {
    return entries[field * stride + item];
  }
  MOMENTA_INLINE List from(int field) const { return {entries + field * stride, stride}; }

  /// With zeros past the slab's end.
  template <class Real>
  MOMENTA_INLINE Real get(int field, Slab slab) const {
    const Real all =
        load_lanes<Real>((entries + (field * stride + slab.first)).first(kLanes<Real>));
    if (slab.count >= kLanes<Real>) return all;
    return where(lane_numbers_of<Real>() < Real(slab.count), all, Real(0.0));
  }

  template <class Real>
  MOMENTA_INLINE void put(int field, Slab slab, const Real& x) const {
    if (slab.count >= kLanes<Real>)
      return store_lanes(x, (entries + (field * stride + slab.first)).first(kLanes<Real>));
    for (int i = 0; i < slab.count; ++i) (*this)(field, slab.first + i) = lane(x, i);
  }

  template <class Slots>
  MOMENTA_OUTLINE void load(Slab slab, int fields, Slots to) const {
    for (int n = 0; n < fields; ++n) to[n] = get<RealOf<Slots>>(n, slab);
  }

  template <class Slots>
  MOMENTA_OUTLINE void store(Slab slab, int fields, Slots from) const {
    for (int n = 0; n < fields; ++n) put(n, slab, from[n]);
  }

  /// The items of a Picks.
  template <class Picks, class Slots>
  MOMENTA_OUTLINE void gather(const Picks& picks, int fields, Slots to) const {
    for (int n = 0; n < fields; ++n) {
      const Span<double> field = entries + n * stride;
      MOMENTA_UNROLL
      for (int i = 0; i < kLanes<RealOf<Slots>>; ++i) lane(to[n], i) = field[picks.items[i]];
    }
  }

  template <class Picks, class Slots>
  MOMENTA_OUTLINE void scatter(const Picks& picks, int fields, Slots from) const {
    for (int n = 0; n < fields; ++n) {
      for (int i = 0; i < picks.count; ++i) (*this)(n, picks.items[i]) = lane(from[n], i);
    }
  }
};

/// An item for each lane. Lanes past the count repeat the last.
template <class Real>
struct Picks {
  std::array<int, kLanes<Real>> items;
  int count;

  template <class Item>
  MOMENTA_INLINE Picks(Slab slab, Item item) : count(slab.count) {
    for (int i = 0; i < kLanes<Real>; ++i)
      items[i] = i < count ? item(slab.first + i) : items[i - 1];
  }
};

/// What is noted of each piece between two stages.
enum Note {
  kLogStake,  ///< Its weight, times how much the row to come favours it.
  kBend,
  kSize,       ///< Its bend, and a little of its plain size. In a merge, the log of its volume.
  kDirection,  ///< In which it bends most. In a merge, its place. One for each state.
  kStake = kBend,
  kPace = kBend,       ///< The log of the natural steps that it took in a leg.
  kGain = kBend,       ///< The log of the factor by which an update favoured what it became.
  kLost = kSize,       ///< The weight that the model could not take,
  kFault = kLogStake,  ///< and after a move, the Status that says why.
};

/// A key for sorting, above the number of its item.
using Word = std::uint64_t;
inline constexpr int kItemBits = 22;
inline constexpr int kDigitBits = 9;
inline constexpr int kLastRank = (1 << kDigitBits) - 1;

MOMENTA_INLINE Word word_of(Word key, int item) { return key << kItemBits | Word(item); }
MOMENTA_INLINE int item_of(Word word) { return static_cast<int>(word & ((1 << kItemBits) - 1)); }
MOMENTA_INLINE int key_of(Word word) { return static_cast<int>(word >> kItemBits); }

/// How many of those sorted words have a key below that.
MOMENTA_INLINE int count_below(Span<Word> words, int count, int key) {
  int low = 0;
  for (int high = count; low < high;) {
    const int middle = (low + high) / 2;
    (key_of(words[middle]) < key ? low : high) = middle + (key_of(words[middle]) < key ? 1 : 0);
  }
  return low;
}

/// A run's arrays of words. The executor's sort reads the first, and may spoil it.
enum Words { kKeys, kRanked, kOrder, kWordArrays };

/// The pieces that one worker sums. Runs add those sums up in turn, so the order is fixed.
inline constexpr int kChunk = 128;

/// The Morton curve halves a cell so many times.
inline constexpr int kCurveBits = 3 * kDigitBits;

/// Some pieces taken together.
struct Whole {
  int states;
  Span<double> entries;

  MOMENTA_HD static constexpr int size(int states) { return 2 + states + 2 * triangle(states); }
  MOMENTA_INLINE double& weight() const { return entries[0]; }
  MOMENTA_INLINE double& pace() const { return entries[1]; }
  MOMENTA_INLINE double& mean(int i) const { return entries[2 + i]; }

  /// The covariance of their means, and the mean of their covariances.
  MOMENTA_INLINE double& between(int i, int j) const { return entries[2 + states + pair(i, j)]; }
  MOMENTA_INLINE double& within(int i, int j) const {
    return entries[2 + states + triangle(states) + pair(i, j)];
  }
  MOMENTA_INLINE double covariance(int i, int j) const { return between(i, j) + within(i, j); }
};

/// A run's arrays of doubles, in order. Those before kMetric go on to the next call.
enum Array {
  kDecay,   ///< As note_decay() keeps it.
  kFrame,   ///< Whitens the pieces as they were last cut.
  kMetric,  ///< The inverse of the law's covariance.
  kCentre,  ///< Each angle's circular mean.
  kBefore,  ///< Each state's variance before the row, or its mean before the update.
  kWhole,
  kOtherWhole,
  kCurve,  ///< A merge's frame, the scale of each axis, and the axis of each bit.
  kScratch,
  kSums,  ///< Of each chunk.
  kNotes,
  kLists,
  kTwins,
  kArrays
};

/// Value is what the uniform slots hold: a pack on the CPU, and a double on a GPU.
template <class Value>
struct PieceWork {
  PieceModel model;
  PieceSettings settings;
  Batch batch;
  std::size_t first_run = 0;  ///< In the batch. The arrays start with that run's.
  std::size_t runs = 1;
  std::ptrdiff_t stride = 0;
  std::array<std::ptrdiff_t, kArrays + 1> starts{};
  Course* courses = nullptr;
  int* twin_counts = nullptr;
  Value* uniform = nullptr;
  double* numbers = nullptr;
  std::array<Word*, kWordArrays> words{};

  /// take(pointer, count) gives it each array, whose contents may be anything.
  template <class Take>
  void lay_out(Take take) {
    const std::ptrdiff_t d = model.layout.states;
    const int states = model.layout.states;
    stride = (settings.room + kPadding + 15) / 16 * 16 + 8;  // Fields then share no set of a cache.
    const std::array<std::ptrdiff_t, kArrays> sizes{
        d,
        d * d,
        d * d,
        d,
        d,
        Whole::size(states),
        Whole::size(states),
        d * d + d + 1 + 3 * kCurveBits,
        6 * d * d,
        (stride / kChunk + 1) * (Whole::size(states) + 1),
        stride * (kDirection + (settings.smooths ? d * d : d)),
        2 * stride * piece_size(states),
        settings.smooths ? 2 * stride * normal_size(states) : 0};
    for (int k = 0; k < kArrays; ++k) starts[k + 1] = (starts[k] + sizes[k] + 7) / 8 * 8;
    take(courses, runs);
    take(twin_counts, runs);
    take(uniform, runs * model.layout.uniform_slots);
    take(numbers, runs * starts[kArrays]);
    for (Word*& array : words) take(array, runs * stride);
  }

  /// The Reals of scratch that no stage exceeds.
  int bench_size() const {
    const int d = model.layout.states;
    return model.layout.varying_slots + 5 * model.moving + (kCurveBits + 4) * (d + 3) * (d + 3);
  }
};

/// The doubles that a run carries to its next call: a stored law, then its Habits and first arrays.
MOMENTA_INLINE std::size_t carried_after_law(int states) {
  return sizeof(Habits) / sizeof(double) + states + states * states;
}
MOMENTA_INLINE std::size_t carried_size(const PieceSettings& settings, int states) {
  return settings.law_size(states) + carried_after_law(states);
}

/// Those of the run that carries this.
inline Habits carried_habits(int states, std::span<const double> carried) {
  Habits habits{};
  std::memcpy(&habits, carried.last(carried_after_law(states)).data(), sizeof habits);
  return habits;
}

/// One run of a workspace.
template <class Value>
struct PieceRun {
  const PieceWork<Value>& work;
  const PieceModel& model;
  const PieceSettings& settings;
  std::size_t index;  ///< In the workspace.
  int states;
  Course& course;

  MOMENTA_INLINE PieceRun(const PieceWork<Value>& all, std::size_t run)
      : work(all),
        model(all.model),
        settings(all.settings),
        index(run),
        states(all.model.layout.states),
        course(all.courses[run]) {}

  MOMENTA_INLINE std::size_t in_batch() const { return work.first_run + index; }
  /// 0 if the run has failed. It is the smoother's own, since the course is replayed.
  MOMENTA_INLINE int& twin_count() const { return work.twin_counts[index]; }

  MOMENTA_INLINE Span<double> operator[](Array which) const {
    return {work.numbers + index * work.starts[kArrays] + work.starts[which],
            Extent(work.starts[which + 1] - work.starts[which])};
  }
  MOMENTA_INLINE Span<Word> operator[](Words which) const {
    return {work.words[which] + index * work.stride, Extent(work.stride)};
  }

  MOMENTA_INLINE Square<Span<double>> square(Array which) const { return {states, (*this)[which]}; }
  MOMENTA_INLINE Whole whole(Array which = kWhole) const { return {states, (*this)[which]}; }
  MOMENTA_INLINE Bench<Span<double>> bench() const { return {states, (*this)[kScratch]}; }
  MOMENTA_INLINE Span<double> sums(int chunk) const {
    return (*this)[kSums] + chunk * (Whole::size(states) + 1);
  }

  MOMENTA_INLINE List notes() const { return {(*this)[kNotes], work.stride}; }
  MOMENTA_INLINE List law() const { return list(kLists, course.side * piece_size(states)); }
  MOMENTA_INLINE List spare() const { return list(kLists, (1 - course.side) * piece_size(states)); }
  MOMENTA_INLINE List twins() const { return list(kTwins, 0); }
  MOMENTA_INLINE List spare_twins() const { return list(kTwins, normal_size(states)); }

  MOMENTA_INLINE Span<Value> uniform() const {
    return {work.uniform + index * model.layout.uniform_slots, Extent(model.layout.uniform_slots)};
  }

  /// Works out what a program has that is the same for all pieces.
  MOMENTA_INLINE void prepare(int program) const {
    if (program != kAbsent) execute<1>(model.programs[program].per_step, uniform(), uniform());
  }

  MOMENTA_INLINE const StateWalls& walls(int state) const {
    return (course.has(kCharted) ? model.charted_walls : model.walls)[state];
  }

  /// x - origin, which for an angle is the shorter way round.
  template <class Real>
  MOMENTA_INLINE Real offset(int state, const Real& x, const Real& origin) const {
    return model.has_circles && model.walls[state].is_circle ? wrapped(x - origin) : x - origin;
  }

  /// How much a piece with that share of the weight counts, when cells or splits are dealt out.
  template <class Real>
  MOMENTA_INLINE Real priority(const Real& share) const {
    Real root = share * static_cast<double>(settings.cells);
    for (int k = 0; k < settings.roots; ++k) root = sqrt(root);
    return share + settings.reserve / settings.cells * root;
  }

 private:
  MOMENTA_INLINE List list(Array which, int field) const {
    return List{(*this)[which], work.stride}.from(field);
  }
};

/// The slots on which a model's programs work. Their inputs last from one program to the next.
template <class Value, class Slots>
class Machine {
 public:
  using Real = RealOf<Slots>;

  MOMENTA_INLINE Machine(const PieceRun<Value>& run, Bench<Slots>& bench)
      : run_(run), slots_(bench.take(run.model.layout.varying_slots)) {}

  MOMENTA_INLINE Piece<Slots> piece() const {
    return {run_.states, slots_ + VaryingSlots::variates(run_.states)};
  }
  MOMENTA_INLINE Real& operator[](Input input) const {
    return piece().entries[run_.model.moving + input];
  }
  MOMENTA_INLINE Real& offset(int state) const {
    return slots_[VaryingSlots::offset(run_.states) + state];
  }

  /// They last until the next program runs.
  struct Outputs {
    Slots slots;
    Span<const std::uint16_t> places;

    MOMENTA_INLINE const Real& operator[](int k) const { return slots[places[k]]; }
    MOMENTA_INLINE Outputs operator+(int k) const { return {slots, places + k}; }
  };

  MOMENTA_INLINE Outputs operator()(int which) const {
    const Program& program = run_.model.programs[which];
    const Span<Value> uniform = run_.uniform();
    if constexpr (std::is_same_v<Slots, Strided<double>>) {
      execute<1>(program.per_node, Slots{uniform.data, 1, uniform}, slots_);
    } else {
      constexpr int kWidth = kLanes<Real> / kLanes<Value>;
      execute<kWidth>(program.per_node, uniform,
                      Span<Value>{reinterpret_cast<Value*>(slots_.data),
                                  Extent(run_.model.layout.varying_slots * kWidth)});
    }
    return {slots_, program.outputs};
  }

 private:
  const PieceRun<Value>& run_;
  Slots slots_;
};

/// The base of a stage with an item for each piece.
struct ForPieces {
  static constexpr int kGrain = 0;
  MOMENTA_INLINE static int items(const auto& run) { return run.course.count; }
};

/// visit(part) for each part of a slab that fills the lanes.
template <class Real, class Visit>
MOMENTA_INLINE void in_lanes(Slab slab, Visit visit) {
  for (int done = 0; done < slab.count; done += kLanes<Real>)
    visit(Slab{slab.first + done, std::min(int{kLanes<Real>}, slab.count - done)});
}

}  // namespace momenta::detail::pieces
