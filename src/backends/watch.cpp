#include "src/backends/watch.hpp"

#include <algorithm>

#include "momenta/error.hpp"

namespace momenta::detail {

Watch::Watch(const Progress* progress, std::size_t total_work)
    : progress_(progress != nullptr && *progress ? progress : nullptr),
      total_work_(std::max<std::size_t>(total_work, 1)) {
  tell(0);
}

void Watch::poll(std::size_t work) {
  constexpr std::chrono::milliseconds kPause(20);
  const std::size_t done = done_ += work;
  if (stopped_) throw Cancelled();
  if (std::this_thread::get_id() == caller_ && Clock::now() - last_told_ >= kPause)
    tell(std::min(1.0, static_cast<double>(done) / static_cast<double>(total_work_)));
}

void Watch::tell(double share) {
  if (progress_ == nullptr) return;
  if (!(*progress_)(share)) throw Cancelled();
  last_told_ = Clock::now();
}

}  // namespace momenta::detail
