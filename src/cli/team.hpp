// The processes that an MPI launcher started, or this one alone.
#pragma once

#include <vector>

namespace momenta::detail {

class Team {
 public:
  /// Starts MPI only under a launcher. Refuses to be one of several in a build without MPI.
  Team();

  int rank() const { return rank_; }
  int size() const { return size_; }
  int local_rank() const { return local_rank_; }  ///< Among the processes on this machine.

  /// Every process's values, in order of rank.
  std::vector<double> gather(const std::vector<double>& own) const;

  void finish() const;

  /// Ends all processes, if there are others, which would otherwise wait for this one for ever.
  static void abandon(int status);

 private:
  int rank_ = 0;
  int size_ = 1;
  int local_rank_ = 0;
  bool started_ = false;
};

}  // namespace momenta::detail
