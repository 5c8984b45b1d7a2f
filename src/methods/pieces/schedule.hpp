// The filter and the smoother in pieces, for any executor. It has some runs, and these primitives:
//
//   each(task, stage)       stage(run), for the runs that have the task
//   map(task, stage)        stage(run, slab, bench), for their items
//   sort(task, bits, to)    their listed keys, stably, by so many low bits
//   any(task)               whether any run has it, for which alone the host waits
//   may_have(task)          the same, or true if it would have to wait
//   most_pieces()           a bound on every run's count
#pragma once

#include <bit>
#include <optional>

#include "src/methods/pieces/tape.hpp"

namespace momenta::detail::pieces {

template <class Executor, class Work>
class Schedule {
 public:
  /// `work` is the host's copy.
  Schedule(Executor& executor, const Work& work)
      : on_(executor), work_(work), model_(work.model), settings_(work.settings) {
    if (settings_.smooths)
      tape_.emplace(executor, model_.layout.states, executor.runs() * settings_.tape_bytes);
  }

  /// No run has more rows.
  void operator()(std::size_t rows) {
    if (!filter(rows)) return;
    on_.map(kLive, BeginReturn{});
    go_back([&](const Record& deed) { undo(deed); });
  }

  /// Returns whether there is a way back to go.
  bool filter(std::size_t rows) {
    start();
    is_taping_ = settings_.smooths;
    for (std::size_t row = 0; row < rows && on_.may_have(kLive); ++row) {
      if (tape_ && tape_->wants_mark()) {
        const int room = on_.most_pieces() + kPadding;
        copy_runs(tape_->mark(row, room, Checkpoint::size(work_, room)), false);
      }
      filter_row(row);
      on_.report(settings_.smooths ? 0 : 1);
    }
    if (work_.batch.carried != nullptr) on_.map(kLive, StoreLaw{Kept::kCarried});
    on_.each(kEveryRun, EndRun{});
    return tape_ && on_.may_have(kLive);
  }

  /// Calls visit(record) for what the filter did, from the last deed back to the first row.
  void go_back(const auto& visit) {
    if (!tape_) return;
    Tape<Executor>& tape = *tape_;
    tape.rewind(
        [&](const auto& mark) {
          copy_runs(mark.point, true);
          for (std::size_t row = mark.row; tape.is_short(); ++row) filter_row(row);
        },
        [&](const Record& deed) {
          visit(deed);
          return deed.deed != Deed::kRow || deed.row > 0;
        });
  }

  /// Of the runs that are kSplitting.
  void split(Reason reason) {
    do {
      on_.map(kSplitting, Appraise{reason});
      on_.map(kSplitting, TallyChunks{});
      on_.each(kSplitting, JudgeBend{reason});
      if (!on_.may_have(kSplitting)) return;
      if (!is_motion(reason)) {
        on_.map(kSplitting, ShareStakes{});
        on_.map(kSplitting, SumChunks{{Source::kFavoured}});
        on_.each(kSplitting, AddChunks{Source::kFavoured});
      }
      on_.map(kSplitting, RankForSplit{{}, reason});
      on_.sort(kSplitting, kDigitBits, kRanked);
      on_.each(kSplitting, ChooseSplits{});
      record(kSplitting, {.deed = Deed::kSplit});
      on_.map(kSplitting, SplitChosen{reason});
      on_.each(kSplitting, EndPass{reason});
    } while (on_.any(kSplitting));
  }

  /// Of those that are kMerging.
  void merge(int cells, Emphasis emphasis) {
    if (!on_.may_have(kMerging)) return;
    on_.map(kMerging, NoteStakes{{}, emphasis});
    survey(kMerging, Source::kStakes);
    on_.each(kMerging, LayCurve{emphasis});
    on_.map(kMerging, PlaceOnCurve{});
    on_.sort(kMerging, kCurveBits, kOrder);
    on_.each(kMerging, DropLightest{});
    // A sharp sensor sees the ripple that joining leaves in a density.
    on_.map(kMerging, WeighCuts{(emphasis == Emphasis::kNone ? 1 : 0.5) * settings_.overlap});
    on_.sort(kMerging, kDigitBits, kRanked);
    on_.each(kMerging, ChooseCuts{cells});
    on_.map(kMerging, ListCuts{});
    on_.sort(kMerging, std::bit_width(static_cast<unsigned>(on_.most_pieces())), kRanked);
    on_.map(kMerging, SumCells{});
    record(kMerging, {.deed = Deed::kMerge});
    on_.each(kMerging, EndMerge{});
  }

 private:
  void start() {
    on_.each(kEveryRun, StartRun{});
    if (work_.batch.resumed != nullptr) {
      on_.map(kLive, LoadCarried{});
      return enter_chart();
    }
    jump(kLive, model_.initial, true);
    on_.each(kLive, CheckUnderflow{});
    if (!model_.logarithms.any()) return;
    on_.map(kLive, TakeLogarithms{});
    enter_chart();
  }

  void enter_chart() {
    on_.each(kLive, EnterChart{});
    take_whole(kLive);
  }

  /// Where a caller finds the law or its twins, and their sum.
  Source shown(unsigned task, Source source) {
    if (model_.logarithms.any()) {
      on_.map(task, UndoLogarithms{source});
      source = source == Source::kLaw ? Source::kShownLaw : Source::kShownTwins;
    }
    if (source == Source::kLaw) return source;
    survey(task, source);
    on_.each(task, AddChunks{source});
    return source;
  }

  void filter_row(std::size_t row) {
    const Batch& batch = work_.batch;
    on_.each(kLive, EnterRow{row});
    if (row > 0 && model_.after.branches > 0) {
      recut(kInRow, Reason::kAfter);
      jump(kInRow, model_.after, false);
    }
    on_.each(kInRow, BeginRow{});
    predict();
    if (batch.predicted_laws != nullptr) {
      narrow_angles();
      shrink(kInRow, settings_.stored);
      on_.map(kInRow, StoreLaw{Kept::kPredicted, shown(kInRow, Source::kLaw), row});
    }
    if (on_.may_have(kObserving)) update();
    shrink(kInRow, 2 * settings_.cells);
    narrow_angles();
    const Source law = shown(kInRow, Source::kLaw);
    on_.each(kInRow, EndRow{law});
    if (batch.laws != nullptr && !settings_.smooths)
      on_.map(kInRow, StoreLaw{Kept::kFiltered, law, row});
    record(kInRow, {.deed = Deed::kRow, .row = row});
  }

  void predict() {
    while (on_.any(kMoving)) {
      recut(kMoving, Reason::kTransition);
      if (model_.transition.branches > 0) {
        jump(kMoving, model_.transition, true);
      } else {
        on_.each(kMoving, ChooseLeg{});
        move(kMoving, [&] { on_.map(kMoving, Diffuse{}); });
      }
      on_.each(kMoving, EndStep{});
      on_.report(0);
    }
    if (model_.reflects) {
      focus(kHasMoved, Reason::kMirror);
      move(kHasMoved, [&] { on_.map(kHasMoved, Fold{}); });
    }
    on_.each(kInRow, CheckUnderflow{});
  }

  void update() {
    on_.each(kObserving, BeginUpdate{});
    if (model_.has_plain_factor) condition(true);
    if (model_.has_other_factor) {
      focus(kObserving, Reason::kSensors);
      condition(false);
    }
    survey(kObserving, Source::kLaw);
    on_.each(kObserving, EndUpdate{});
  }

  void condition(bool plain) {
    on_.map(kObserving, Observe{{}, plain});
    on_.map(kObserving, TallyChunks{});
    on_.each(kObserving, TakeEvidence{});
    on_.map(kObserving, Reweigh{});
  }

  /// Before a step: splits the pieces where its motion bends, and merges the parts.
  void recut(Task task, Reason reason) {
    const Motion& motion = motion_of(model_, reason);
    on_.each(task, BeginStep{reason});
    merge(settings_.cells, Emphasis::kNone);
    if (motion.outlook == kAbsent || !on_.any(kRecutting)) return;
    on_.map(kRecutting, LookAhead{{}, motion.outlook});
    on_.map(kRecutting, SumChunks{{Source::kOutlook}});
    on_.each(kRecutting, WeighErrors{reason});
    do {
      split(reason);
      on_.each(kInRound, MergeParts{});
      merge(settings_.cells, Emphasis::kNone);
      on_.each(kInRound, JudgeRecut{reason});
    } while (on_.any(kSplitting));
    survey(kRecutting, Source::kLaw);
    on_.each(kRecutting, EndRecut{});
  }

  /// Before a sensor or an edge: splits the pieces that matter to it, and keeps the parts.
  void focus(Task task, Reason reason) {
    on_.each(task, BeginFocus{});
    do {
      split(reason);
      on_.each(kFocusing, JudgeFocus{});
      if (!on_.any(kFocusing)) break;
      merge(kFocusParts / 2 * settings_.cells, Emphasis::kLikelihood);
      on_.each(kFocusing, Refocus{});
      on_.report(0);
    } while (true);
  }

  /// Merges the pieces of a run that has more than that.
  void shrink(Task task, int count) {
    on_.each(task, MergeIfOver{count});
    if (on_.any(kMerging)) merge(settings_.cells, Emphasis::kNone);
  }

  /// A wide piece would reach round the circle, and have the wrong variance there.
  void narrow_angles() {
    if (!model_.has_circles) return;
    focus(kInRow, Reason::kAngle);
    shrink(kInRow, settings_.stored);
    take_whole(kInRow);
  }

  /// By a law that the model states, which `is_cut` to the range or else stops at its walls.
  void jump(Task task, const Motion& motion, bool is_cut) {
    if (motion.branches > 1) {
      record(task, {.deed = Deed::kDivide, .branches = motion.branches});
      on_.map(task, Divide{{}, motion});
      on_.each(task, EndDivision{motion.branches});
    }
    move(task, [&] {
      for (int b = 0; b < motion.branches; ++b) on_.map(task, Jump{motion, b, !is_cut});
    });
    if (!is_cut || !model_.has_ranges) return;
    on_.map(task, MakeUpForCut{motion.branches});
    take_whole(task);
    focus(task, Reason::kRange);
    on_.map(task, CutToRange{});
    take_whole(task);
  }

  template <class Launch>
  void move(Task task, Launch launch) {
    const std::optional<Record> kept = record(task, {.deed = Deed::kMove});
    launch();
    if (kept) on_.map(task, RecordPieces{*kept, true});
    survey(task, Source::kLaw);
    on_.each(task, CheckMove{});
  }

  void survey(unsigned task, Source source) {
    if (model_.has_circles) {
      on_.map(task, SumAngles{{source}});
      on_.each(task, CentreAngles{source});
    }
    on_.map(task, SumChunks{{source}});
  }

  void take_whole(Task task) {
    survey(task, Source::kLaw);
    on_.each(task, TakeWhole{});
  }

  std::optional<Record> record(Task task, Record deed) {
    if (!is_taping_ || !tape_) return std::nullopt;
    deed.room = on_.most_pieces() + kPadding;
    if (!tape_->add(deed)) return std::nullopt;
    on_.each(kEveryRun, RecordHead{deed, task});
    if (deed.lists() > 0 || deed.deed == Deed::kMove) on_.map(task, RecordPieces{deed});
    return deed;
  }

  void copy_runs(const Checkpoint& point, bool restores) {
    on_.each(kEveryRun, CopyCourse{point, restores});
    on_.map(kLive, CopyPieces{{}, point, restores});
  }

  void store_twins(std::size_t row) {
    const Source twins = shown(kEveryRun, Source::kTwins);
    on_.each(kEveryRun, StoreSmoothed{twins, row});
    if (work_.batch.laws != nullptr) on_.map(kEveryRun, StoreLaw{Kept::kSmoothed, twins, row});
    on_.report(1);
  }

  void undo(const Record& deed) {
    switch (deed.deed) {
      case Deed::kRow: return store_twins(deed.row);
      case Deed::kMove: return on_.map(kEveryRun, UndoMove{deed});
      case Deed::kMerge:
        on_.map(kEveryRun, ReweighParts{{deed}});
        on_.map(kEveryRun, SumTwins{{deed}});
        on_.map(kEveryRun, SettleTwins{{deed}});
        break;
      default: on_.map(kEveryRun, UndoParts{deed});
    }
    on_.each(kEveryRun, EndUndo{deed});
  }

  Executor& on_;
  const Work& work_;
  const PieceShape& model_;
  const PieceSettings& settings_;
  std::optional<Tape<Executor>> tape_;
  bool is_taping_ = false;
};

}  // namespace momenta::detail::pieces
