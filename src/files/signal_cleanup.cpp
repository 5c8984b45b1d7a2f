#include "src/files/signal_cleanup.hpp"

#include <unistd.h>

#include <array>
#include <atomic>
#include <climits>
#include <csignal>

namespace momenta::detail {
namespace {

enum class State { kFree, kFilling, kArmed };

/// A handler may run on any thread at any moment, so it reads only storage that is never freed.
struct Slot {
  std::atomic<State> state = State::kFree;
  std::array<char, PATH_MAX> path{};
};

std::array<Slot, 8> slots;

/// One is filled while the other may be read.
struct LastWords {
  std::array<char, 4096> text{};
  std::size_t size = 0;
};
std::array<LastWords, 2> last_words;
std::atomic<int> current_words = 0;

void remove_files_and_die(int signal) {
  const LastWords& own = last_words[current_words];
  [[maybe_unused]] const auto written = write(STDERR_FILENO, own.text.data(), own.size);
  for (const Slot& slot : slots) {
    if (slot.state == State::kArmed) unlink(slot.path.data());
  }
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

void replace_default(int signal, void (*handler)(int)) {
  struct sigaction action {};
  if (sigaction(signal, nullptr, &action) != 0 || action.sa_handler != SIG_DFL) return;
  action.sa_handler = handler;
  sigaction(signal, &action, nullptr);
}

void catch_signals() {
  for (const int signal : {SIGHUP, SIGINT, SIGPIPE, SIGTERM})
    replace_default(signal, remove_files_and_die);
}

}  // namespace

void set_last_words(std::string_view text) {
  if (last_words[current_words].size == 0 && !text.empty()) catch_signals();
  LastWords& spare = last_words[1 - current_words];
  spare.size = text.copy(spare.text.data(), spare.text.size());
  current_words = 1 - current_words;
}

SignalCleanup::SignalCleanup(const std::string& path) {
  catch_signals();
  replace_default(SIGXFSZ, SIG_IGN);
  for (; slot_ < slots.size(); ++slot_) {
    Slot& slot = slots[slot_];
    State expected = State::kFree;
    if (!slot.state.compare_exchange_strong(expected, State::kFilling)) continue;
    slot.path[path.copy(slot.path.data(), slot.path.size() - 1)] = '\0';
    slot.state = State::kArmed;
    return;
  }
}

SignalCleanup::~SignalCleanup() {
  if (slot_ < slots.size()) slots[slot_].state = State::kFree;
}

}  // namespace momenta::detail
