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

void remove_files_and_die(int signal) {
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

}  // namespace

SignalCleanup::SignalCleanup(const std::string& path) {
  for (const int signal : {SIGHUP, SIGINT, SIGPIPE, SIGTERM}) {
    replace_default(signal, remove_files_and_die);
  }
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
