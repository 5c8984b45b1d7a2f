// Work against precision: for each problem and filter, the time for one row and the mean error of
// the filtering means, in posterior standard deviations. The table goes to standard output, and
// each filter's time at the error that is its goal to standard error.
#include <algorithm>
#include <cstdio>
#include <functional>
#include <map>
#include <string>

#include "bench/paper/stopwatch.hpp"
#include "bench/precision/models.hpp"
#include "bench/rivals/banded_filter.hpp"
#include "bench/rivals/gaussian_filter.hpp"
#include "bench/rivals/particle_filter.hpp"
#include "tests/reference/grid_filter.hpp"

namespace momenta::precision {
namespace {

using reference::Series;
using Means = std::vector<double>;

/// With many states, the answers have too much noise of their own for the first.
constexpr double goal_for(int states) { return states <= 2 ? 0.005 : 0.015; }

struct Point {
  double setting, error, microseconds;
};

class Contest {
 public:
  Contest(const char* name, double goal, const Data& data, Means means, Means deviations)
      : name_(name),
        goal_(goal),
        rows_(static_cast<double>(data.times.size())),
        means_(std::move(means)),
        deviations_(std::move(deviations)) {}

  /// Takes the fastest of the calls that fit in half a second, and returns the error.
  double enter(const std::string& filter, double setting, const std::function<Means()>& work) {
    Means found;
    double best = kInfinity;
    for (double spent = 0; spent < 0.5;) {
      paper::Stopwatch watch;
      found = watch.time(work);
      best = min(best, watch.wall_seconds);
      spent += watch.wall_seconds;
    }
    double error = 0;
    for (std::size_t at = 0; at < means_.size(); ++at)
      error += abs(found[at] - means_[at]) / deviations_[at];
    error /= static_cast<double>(means_.size());
    if (error < kInfinity) points_[filter].push_back({setting, error, 1e6 * best / rows_});
    return error;
  }

  /// Leaves out each point that another of its filter beats in both time and error.
  void report() {
    std::fprintf(stderr, "%-12s", name_);
    for (auto& [filter, points] : points_) {
      std::ranges::sort(points, {}, &Point::microseconds);
      Point last{0, kInfinity, 0};
      double at_goal = kMissing;
      for (const Point& point : points) {
        if (point.error >= last.error) continue;
        std::printf("%s,%s,%g,%.3g,%.3g\n", name_, filter.c_str(), point.setting, point.error,
                    point.microseconds);
        if (last.error > goal_ && point.error <= goal_) at_goal = between(last, point);
        last = point;
      }
      if (!std::isnan(at_goal)) std::fprintf(stderr, "  %s %.3g us", filter.c_str(), at_goal);
    }
    std::fprintf(stderr, "\n");
    std::fflush(stdout);
  }

 private:
  /// On the figure's line between two points, or else at the first that meets the goal.
  double between(const Point& above, const Point& below) const {
    if (above.error == kInfinity) return below.microseconds;
    return above.microseconds * pow(below.microseconds / above.microseconds,
                                    log(above.error / goal_) / log(above.error / below.error));
  }

  const char* name_;
  double goal_;
  double rows_;
  Means means_, deviations_;
  std::map<std::string, std::vector<Point>> points_;
};

Means of_each_run(const Data& data,
                  const std::function<reference::Estimates(const Series&, std::size_t)>& filter) {
  Means all;
  for (std::size_t run = 0; run < data.runs(); ++run)
    std::ranges::copy(filter(Series(data, run), run).means, std::back_inserter(all));
  return all;
}

/// With one state the answers come from the reference's grid. With more they are those of two
/// million particles, with fresh draws and twice the substeps.
template <class M>
Contest with_answers(const Data& data, int substeps, reference::Grid grid) {
  Means means;
  Means deviations;
  if constexpr (M::kStates == 1) {
    reference::GridFilter exact(reference::System(M{}, {}), grid);
    for (std::size_t run = 0; run < data.runs(); ++run) {
      const reference::Estimates found = exact.filter(Series(data, run));
      reference::require(!found.failed_at, found.cause.c_str());
      std::ranges::copy(found.means, std::back_inserter(means));
      for (const double variance : found.covariances) deviations.push_back(sqrt(variance));
    }
  } else {
    for (std::size_t run = 0; run < data.runs(); ++run) {
      const reference::Estimates found =
          rivals::particle_filter(M{}, {}, Series(data, run),
                                  {.particles = 1 << 21,
                                   .seed = 100 + run,
                                   .substeps = 2 * substeps,
                                   .resampling = rivals::Resampling::kWhenNeeded,
                                   .is_additive = true});
      std::ranges::copy(found.means, std::back_inserter(means));
      for (std::size_t at = 0; at < found.means.size(); ++at)
        deviations.push_back(sqrt(found.covariances[at * M::kStates + at % M::kStates]));
    }
  }
  return {M::kName, goal_for(M::kStates), data, means, deviations};
}

/// `substeps` is about the fewest with which a particle's path is well within the goal. All these
/// models have additive noise.
template <class M>
void compete(int substeps, reference::Grid grid = {}) {
  constexpr double kGoal = goal_for(M::kStates);
  const Model model = make_model(M{});
  const Data data =
      simulate(model, {.runs = M::kStates == 1 ? 8 : 1, .execution = {Backend::kCpu}}).data;
  Contest contest = with_answers<M>(data, substeps, grid);
  for (const double tolerance : {kNoTolerance, 0.3, 0.1, 0.03, 0.01, 0.003}) {
    if (M::kStates > 1 && tolerance < 0.01) break;  // The answers are not so good.
    const auto work = [&] {
      return filter(model, data, {}, {.execution = {Backend::kCpu, 1}, .tolerance = tolerance})
          .means;
    };
    if (contest.enter("moments", tolerance, work) < kGoal / 10 && tolerance <= 0.01) break;
  }
  for (int pieces = 9; pieces < 200 && M::kStates > 1; pieces *= 2) {
    contest.enter("moments", pieces, [&] {
      return filter(
                 model, data, {},
                 {.execution = {Backend::kCpu, 1}, .max_pieces = pieces, .method = Method::kPieces})
          .means;
    });
  }
  if constexpr (M::kStates == 1) {
    contest.enter("one series", FilterOptions{}.tolerance, [&] {
      Means all;
      for (std::size_t run = 0; run < data.runs(); ++run) {
        const auto own = [&](const std::vector<double>& values) {
          return std::vector(&values[data.offsets[run]], values.data() + data.offsets[run + 1]);
        };
        Data alone;
        alone.add_run(own(data.times), own(data.observations));
        std::ranges::copy(filter(model, alone, {}, {.execution = {Backend::kCpu, 1}}).means,
                          std::back_inserter(all));
      }
      return all;
    });
  }
  for (const int parts :
       substeps == 1 ? std::vector{1} : std::vector{substeps / 4, substeps / 2, substeps}) {
    std::array last{kInfinity, kInfinity};
    for (int particles = 1 << 10; particles <= 1 << 20; particles *= 4) {
      const double error = contest.enter("particles", particles, [&] {
        return of_each_run(data, [&](const Series& series, std::size_t run) {
          return rivals::particle_filter(M{}, {}, series,
                                         {.particles = particles,
                                          .seed = run,
                                          .substeps = parts,
                                          .resampling = rivals::Resampling::kWhenNeeded,
                                          .is_additive = true,
                                          .reuses_draws = true});
        });
      });
      if (error < kGoal || error > 0.6 * last[0]) break;  // Or its steps are too long to gain more.
      last = {last[1], error};
    }
  }
  if constexpr (M::kStates <= kMaxStates) {
    contest.enter("gauss-hermite", 5, [&] {
      return of_each_run(data, [&](const Series& series, std::size_t /*run*/) {
        return rivals::gauss_hermite_filter(M{}, {}, series,
                                            {.substeps = (substeps + 1) / 2, .order = 5});
      });
    });
  }
  if constexpr (M::kStates == 1) {
    for (const int points : {16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024}) {
      const rivals::BandedFilter banded(M{}, {grid.lower, grid.upper, points}, model.info().dt);
      const auto work = [&] {
        return of_each_run(
            data, [&](const Series& series, std::size_t /*run*/) { return banded.filter(series); });
      };
      if (contest.enter("grid", points, work) < kGoal / 30) break;
    }
  }
  contest.report();
}

}  // namespace
}  // namespace momenta::precision

int main(int argc, char** argv) {
  using namespace momenta::precision;  // NOLINT(google-build-using-namespace)
  const auto run = [&]<class M>(M /*model*/, int substeps, momenta::reference::Grid grid = {}) {
    if (argc == 1 || std::find(argv, argv + argc, std::string(M::kName)) != argv + argc)
      compete<M>(substeps, grid);
  };
  std::puts("model,filter,setting,error,microseconds");
  run(Volatility{}, 1, {-7, 7, 500});
  run(Outliers{}, 1, {-11, 11, 600});
  run(Ricker{}, 1, {-70, 6, 5000});
  run(SharpWell{}, 8, {-2.6, 2.6, 500});
  run(Pendulum{}, 16);
  run(VanDerPol{}, 48);
  run(Duffing{}, 32);
  run(Lorenz{}, 16);
  run(Goodwin{}, 16);
  run(LorenzRing{}, 8);
}
