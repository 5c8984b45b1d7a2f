// The mesh filter and its smoother, as stages over runs that share their transitions. Either
// executor runs this.
#pragma once

#include "kernels/mesh/stages.hpp"
#include "kernels/runs/executor.hpp"
#include "src/methods/mesh/gradient.hpp"
#include "src/methods/mesh/transitions.hpp"

namespace momenta::detail {

/// What the host keeps for the sweeps of a group.
template <class Real>
struct GroupOnHost {
  const MeshJob& job;
  const MeshGroup& group;
  Transitions<Real> transitions{job, group};
  Variations<Real> variations{job, group};
  PaddedMesh mesh{*group.grid, transitions.initial_masses()};
};

template <class Executor, class Real>
class MeshSweep {
 public:
  /// The executor has `count` of the group's runs, from `first` on.
  MeshSweep(Executor& executor, MeshWorkspace<Real>& w, GroupOnHost<Real>& host, std::size_t first,
            std::size_t count)
      : executor_(executor),
        w_(w),
        transitions_(host.transitions),
        plan_(*host.job.plan),
        group_(host.group),
        rows_(group_.timeline),
        atoms_(first == 0 ? group_.atoms : nullptr),
        room_(BandMatrix::padded(w.mesh.size)),
        runs_(count) {
    const std::size_t size = host.job.by.size();
    for (std::size_t run = first; run < first + count && size > 0; ++run)
      gradients_.emplace_back(group_, run, host.variations, transitions_.masses(),
                              group_.gradients.subspan(run * size, size));
  }

  /// A smoother keeps a law for each block of rows, and filters a block again to go back over it.
  void run() {
    const std::size_t rows = rows_.times.size();
    const std::size_t block = w_.settings.block;
    executor_.map(BeginMeshRuns{}, w_);
    executor_.compact(w_.all);
    for (std::size_t k = 0; k < rows; ++k) {
      if (block > 0 && k % block == 0)
        on_nodes(CopyMasses{int(k / block)}, w_.mass, w_.checkpoints);
      filter_row(k, /*is_replay=*/false);
      executor_.report(1);
    }
    executor_.map(EndMeshRuns{}, w_);
    if (block == 0 || rows == 0) return;

    Field<Real>* future = &w_.moved[0];
    for (std::size_t k = rows; k-- > 0;) {
      if (k % block == block - 1 && k + 1 < rows) {
        future = &keep_future(*future);
        on_nodes(CopyMasses{int(k / block), /*back=*/true}, w_.mass, w_.checkpoints);
        for (std::size_t j = k + 1 - block; j <= k; ++j) filter_row(j, /*is_replay=*/true);
      }
      future = &smooth_row(k, k + 1 < rows ? double(k + 1) : kInfinity, *future);
      executor_.report(1);
    }
    each_gradient(*future, [](Gradient<Real>& own, Vector found) { own.finish(found); });
    if (!w_.settings.probe.is_on) return;
    weigh_by_future({0, 0}, w_.checkpoints, *future);  // The initial law.
    note(-1, w_.smoothed, w_.smoothed, group_.starts_on_atom ? NoteLaw::kPassing : NoteLaw::kPlain);
    executor_.map(Only<StoreMeshCarried>{}, w_.carried, w_.batch);
  }

 private:
  using Vector = std::span<const double>;

  /// p = T f, and then f = p × likelihood, over its own total.
  void filter_row(std::size_t k, bool is_replay) {
    const SweepSettings& settings = w_.settings;
    const bool is_sighted = rows_.is_sighted(plan_, k);
    const double floor = is_start(k) || is_sighted ? 0 : settings.floor;
    const bool writes = !is_replay && settings.block == 0;
    const bool notes = !is_replay && settings.probe.is_on && !is_start(k);
    const bool is_spread = is_sighted || !rows_.sighted_at_time_of(plan_, k, k);  // Beforehand.
    const Steps<Real>& steps = transitions_.to_row(k);
    Field<Real>& prior =
        notes && !steps.empty() ? noting_the_way(k, steps) : through(steps, w_.mass);
    executor_.map(BeginMeshRow{k}, w_);
    if (writes) store_masses(k, w_.batch.predicted_laws, prior);
    if (notes && is_spread && settings.probe.predicts) note_prediction(k, prior);
    if (notes && is_sighted) note(double(k), prior, prior);
    Field<Real>& predicted = is_sighted ? through({transitions_.sighting_step(k)}, prior) : prior;

    sum(ScoreMesh::kResults, ScoreMesh{}, w_.peak, w_.mesh, w_.sensor.score, w_.row, predicted,
        w_.machine, w_.scores);
    if (settings.probe.bounds_sensor) {
      sum(ScoreMesh::kResults, BoundScores{kResolvedScales, floor}, w_.peak, w_.mesh,
          w_.sensor.bounds, w_.row, predicted, w_.scores, w_.machine, w_.bounded, w_.findings);
    }
    sum(MassSums<Real>::kResults, WeighMesh{floor}, w_.sums, w_.mesh, w_.peak,
        settings.probe.bounds_sensor ? w_.bounded : w_.scores, predicted, w_.mass);
    sum({1}, NormaliseMesh{}, w_.spread, w_.mesh, w_.sums, w_.mass);
    if (!is_replay) executor_.map(EndMeshRow{k}, w_);
    if (notes && is_spread)
      note(double(k), w_.mass, prior, is_sighted ? NoteLaw::kSighted : NoteLaw::kPosterior);
    if (writes) store_law(k, k, w_.mass);
    if (settings.block == 0) return;
    on_nodes(CopyMasses{int(k % settings.block)}, w_.mass, w_.filtered_tape);
    on_nodes(CopyMasses{int(k % settings.block)}, predicted, w_.predicted_tape);
  }

  /// The mesh must also reach where the state is between two rows, as it is just after a dose.
  Field<Real>& noting_the_way(std::size_t k, const Steps<Real>& steps) {
    Field<Real>* law = &w_.mass;
    for (std::size_t n = 0; n + 1 < steps.size(); ++n) {
      law = &through({steps[n]}, *law);
      note(double(k) - 1, *law, *law, NoteLaw::kPassing);
    }
    return through({steps.back()}, *law);
  }

  /// The predicted law as it is, and as the moments of the observation weigh it.
  void note_prediction(std::size_t k, Field<Real>& predicted) {
    note(double(k), predicted, predicted);
    sum(ScoreMesh::kResults, ScoreMesh{.always = true}, w_.peak, w_.mesh, w_.sensor.emphasis,
        w_.row, predicted, w_.machine, w_.scores);
    sum(MassSums<Real>::kResults, WeighMesh{0}, w_.sums, w_.mesh, w_.peak, w_.scores, predicted,
        w_.mass);
    sum({1}, NormaliseMesh{}, w_.spread, w_.mesh, w_.sums, w_.mass);
    note(double(k), w_.mass, predicted);
  }

  /// Returns the future of the row before.
  Field<Real>& smooth_row(std::size_t k, double next_row, const Field<Real>& future) {
    const int place = static_cast<int>(k % w_.settings.block);
    const std::size_t last = rows_.times.size() - 1;
    weigh_by_future({place, next_row}, w_.filtered_tape, future);
    executor_.map(Only{StoreMeshMoments{k}}, w_.mesh, w_.outcome, w_.sums, w_.spread, w_.batch);
    store_law(k, last, w_.smoothed);
    if (w_.settings.probe.is_on && !is_start(k) && !rows_.sighted_at_time_of(plan_, k, last))
      note(double(k), w_.smoothed, w_.smoothed);
    each_gradient(w_.smoothed, [&](Gradient<Real>& own, Vector law) { own.add_sensor(k, law); });
    on_nodes(DivideByPredicted{place}, w_.predicted_tape, w_.smoothed);

    steps_ = transitions_.to_row(k);
    if (rows_.is_sighted(plan_, k)) steps_.push_back(transitions_.sighting_step(k));
    if (!gradients_.empty()) {
      Table<Real>& tape = place > 0 ? w_.filtered_tape : w_.checkpoints;
      const int row = place > 0 ? place - 1 : static_cast<int>(k / w_.settings.block);
      const std::vector<double> before =
          fetched(tape.entries.part(row * tape.columns, tape.columns));
      const double* law = before.data();
      each_gradient(w_.smoothed, [&](Gradient<Real>& own, Vector ratio) {
        own.add_steps(steps_, {std::exchange(law, law + room_), room_}, ratio);
      });
    }
    std::ranges::reverse(steps_);
    return through(steps_, w_.smoothed, /*is_backward=*/true);
  }

  void weigh_by_future(WeighByFuture kernel, const Table<Real>& filtered,
                       const Field<Real>& future) {
    sum(MassSums<Real>::kResults, kernel, w_.sums, w_.mesh, w_.outcome, filtered, future,
        w_.smoothed);
    sum({1}, NormaliseMesh{}, w_.spread, w_.mesh, w_.sums, w_.smoothed);
  }

  /// Moves it out of the way of a filter.
  Field<Real>& keep_future(Field<Real>& future) {
    on_nodes(CopyLaw{}, future, w_.smoothed);
    return w_.smoothed;
  }

  /// The product of the steps with a vector. With one step, the vector is left as it is.
  Field<Real>& through(const Steps<Real>& steps, Field<Real>& law, bool is_backward = false) {
    Field<Real>* from = &law;
    for (const std::shared_ptr<Step<Real>>& step : steps) {
      Field<Real>* to = &w_.moved[from == &w_.moved[0] ? 1 : 0];
      executor_.multiply(is_backward ? step->backward() : step->forward, *from, *to);
      from = to;
    }
    if (!steps.empty()) return *from;
    on_nodes(CopyLaw{}, law, w_.moved[0]);
    return w_.moved[0];
  }

  /// Whether the law at a row is still the points that it started as.
  bool is_start(std::size_t k) const {
    return group_.starts_on_atom && rows_.times[k] == rows_.start;
  }

  void note(double row, const Field<Real>& law, const Field<Real>& predicted,
            NoteLaw::Kind kind = NoteLaw::kPlain) {
    on_nodes(NoteLaw{w_.settings.probe, row, kind}, w_.mesh, w_.outcome, law, predicted,
             w_.findings);
  }

  /// Of row k, given the rows up to `last`.
  void store_law(std::size_t k, std::size_t last, const Field<Real>& law) {
    store_masses(k, w_.batch.laws, law);
    if (atoms_ == nullptr) return;
    if (const auto sighted = rows_.sighted_at_time_of(plan_, k, last))
      (*atoms_)[k] = transitions_.sighting(*sighted).atoms_of(fetched(law));
  }

  void store_masses(std::size_t k, double* laws, const Field<Real>& law) {
    if (laws != nullptr) on_nodes(StoreMasses{k, laws}, w_.mesh, w_.batch, w_.outcome, law);
  }

  std::vector<double> fetched(const Field<Real>& vectors) {
    std::vector<double> all(runs_ * room_);
    executor_.fetch(vectors, all.data());
    return all;
  }

  /// visit(gradient, vector), for each run's own.
  void each_gradient(const Field<Real>& vectors, const auto& visit) {
    if (gradients_.empty()) return;
    const std::vector<double> all = fetched(vectors);
    for (std::size_t run = 0; run < runs_; ++run)
      visit(gradients_[run], Vector(&all[run * room_], room_));
  }

  void on_nodes(const auto& kernel, auto&... views) {
    executor_.map_slices(w_.all, w_.mesh.size, kernel, views...);
  }

  void sum(Results results, const auto& kernel, auto&... views) {
    executor_.reduce(w_.all, w_.mesh.size, results, kernel, views...);
  }

  Executor& executor_;
  MeshWorkspace<Real>& w_;
  Transitions<Real>& transitions_;
  const MeshPlan& plan_;
  const MeshGroup& group_;
  const Timeline& rows_;
  std::vector<std::vector<Atom>>* atoms_;
  std::size_t room_, runs_;
  std::deque<Gradient<Real>> gradients_;
  Steps<Real> steps_;
};

}  // namespace momenta::detail
