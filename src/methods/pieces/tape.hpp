// What a filter in pieces did, for the smoother to undo.
#pragma once

#include <vector>

#include "kernels/pieces/rewind.hpp"

namespace momenta::detail::pieces {

/// It knows the size of every deed, and keeps the records of those in a window. If all do not fit,
/// the filter runs again from a checkpoint for each window, so memory is bounded.
template <class Executor>
class Tape {
 public:
  /// Where the filter may start again.
  struct Mark {
    std::size_t row, deed;
    Checkpoint point;
  };

  Tape(Executor& executor, int states, std::size_t budget)
      : executor_(executor), states_(states), budget_(budget) {}

  /// Gives the record its memory, and returns whether this deed is kept. No run has more pieces
  /// than its room.
  bool add(Record& record) {
    const std::size_t runs = executor_.runs();
    const std::size_t index = next_++;
    const std::size_t items = runs * record.room * record.lists();
    const std::size_t numbers = runs * record.room * record.fields(states_);
    const std::size_t bytes = runs * sizeof(Head) + items * sizeof(int) + numbers * sizeof(double);
    if (index == totals_.size() - 1) {
      totals_.push_back(totals_.back() + bytes + sizeof record);
      if (totals_.back() > budget_) end_ = 0;
    }
    if (index < begin_ || index >= end_) return false;
    record.heads = take<Head>(window_, runs);
    record.items = take<int>(window_, items);
    record.numbers = take<double>(window_, numbers);
    records_.push_back(record);
    return true;
  }

  /// Whether the first pass should leave a checkpoint before its next row.
  bool wants_mark() const {
    return marks_.empty() || totals_.back() - totals_[marks_.back().deed] > budget_ / 2;
  }

  Checkpoint mark(std::size_t row, int room, std::size_t numbers) {
    const std::size_t runs = executor_.runs();
    marks_.push_back(
        {row, next_, {room, take<Course>(kept_, runs), take<double>(kept_, runs * numbers)}});
    return marks_.back().point;
  }

  /// Calls undo(record) for each deed, from the last, while that returns true. replay(mark) must
  /// run the filter from there for as long as the tape is_short().
  template <class Replay, class Undo>
  void rewind(Replay replay, Undo undo) {
    for (std::size_t end = totals_.size() - 1; end > 0; end = begin_) {
      if (end_ < end || begin_ > 0) {
        while (marks_.back().deed >= end) marks_.pop_back();
        begin_ = end - 1;
        while (begin_ > marks_.back().deed && totals_[end] - totals_[begin_ - 1] <= budget_)
          --begin_;
        end_ = end;
        next_ = marks_.back().deed;
        records_.clear();
        window_.block = window_.used = 0;
        replay(marks_.back());
      }
      for (; !records_.empty(); records_.pop_back()) {
        if (!undo(records_.back())) return;
      }
    }
  }

  bool is_short() const { return next_ < end_; }

 private:
  /// Memory that is dealt out in turn, from blocks that may be used again.
  struct Store {
    std::vector<std::pair<typename Executor::Memory, std::size_t>> blocks;
    std::size_t block = 0;
    std::size_t used = 0;
  };

  template <class T>
  T* take(Store& store, std::size_t count) {
    constexpr std::size_t kAlignment = 64;
    const std::size_t bytes = (count * sizeof(T) + kAlignment - 1) / kAlignment * kAlignment;
    for (;
         store.block < store.blocks.size() && store.used + bytes > store.blocks[store.block].second;
         store.used = 0)
      ++store.block;
    if (store.block == store.blocks.size()) {
      const std::size_t size = std::max(bytes, budget_ / 64);
      store.blocks.emplace_back(executor_.allocate(size), size);
    }
    std::byte* first =
        store.blocks[store.block].first.get() + std::exchange(store.used, store.used + bytes);
    return reinterpret_cast<T*>(first);
  }

  Executor& executor_;
  int states_;
  std::size_t budget_;
  std::vector<std::size_t> totals_{0};  ///< The bytes of the deeds before each.
  std::vector<Mark> marks_;
  std::vector<Record> records_;
  std::size_t next_ = 0;
  std::size_t begin_ = 0;
  std::size_t end_ = ~std::size_t{0};
  Store window_, kept_;
};

}  // namespace momenta::detail::pieces
