#include "src/cli/team.hpp"

#include <cstdlib>
#include <numeric>

#include "src/text/message.hpp"

#ifdef MOMENTA_MPI
#include <mpi.h>
#endif

namespace momenta::detail {
namespace {

/// The number of processes, as Open MPI, MPICH or Slurm's srun announces it.
long launched_processes() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"}) {
    if (const char* text = std::getenv(name)) return std::strtol(text, nullptr, 10);
  }
  return 1;
}

}  // namespace

#ifdef MOMENTA_MPI

Team::Team() {
  if (launched_processes() <= 1) return;
  int running = 0;
  MPI_Initialized(&running);
  started_ = running == 0;
  int provided = 0;
  if (started_) MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
  MPI_Comm_size(MPI_COMM_WORLD, &size_);
  if (size_ == 1) {
    // Another MPI's launcher leaves each process a world of its own, in which it would do every
    // run.
    finish();
    refuse("this is one of ", launched_processes(),
           " processes, but MPI finds no others: launch it with the mpirun of the MPI that it was "
           "built with, or with srun --mpi=pmix");
  }
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &machine);
  MPI_Comm_rank(machine, &local_rank_);
  MPI_Comm_free(&machine);
}

std::vector<double> Team::gather(const std::vector<double>& own) const {
  if (size_ == 1) return own;
  const int count = static_cast<int>(own.size());
  std::vector<int> counts(size_);
  MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, MPI_COMM_WORLD);
  std::vector<int> starts(size_ + 1);
  std::partial_sum(counts.begin(), counts.end(), starts.begin() + 1);
  std::vector<double> all(starts.back());
  MPI_Allgatherv(own.data(), count, MPI_DOUBLE, all.data(), counts.data(), starts.data(),
                 MPI_DOUBLE, MPI_COMM_WORLD);
  return all;
}

void Team::finish() const {
  if (started_) MPI_Finalize();
}

void Team::abandon(int status) {
  int running = 0;
  int finished = 0;
  MPI_Initialized(&running);
  MPI_Finalized(&finished);
  if (running != 0 && finished == 0) MPI_Abort(MPI_COMM_WORLD, status);
}

#else

Team::Team() {
  if (launched_processes() > 1) {
    refuse("this is one of ", launched_processes(),
           " processes, but the program was built without MPI");
  }
}

std::vector<double> Team::gather(const std::vector<double>& own) const { return own; }
void Team::finish() const {}
void Team::abandon(int /*status*/) {}

#endif

}  // namespace momenta::detail
