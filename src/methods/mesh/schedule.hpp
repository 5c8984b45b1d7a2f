// The mesh filter and its smoother, as stages over runs that share their transitions. Either
// executor runs this.
#pragma once

#include "kernels/mesh/stages.hpp"
#include "kernels/runs/executor.hpp"
#include "src/methods/mesh/chain.hpp"
#include "src/methods/mesh/job.hpp"

namespace momenta::detail {

template <class Executor, class Real, class Transitions>
class MeshSweep {
 public:
  MeshSweep(Executor& executor, MeshWorkspace<Real>& w, Transitions& transitions,
            const MeshGroup& group)
      : executor_(executor), w_(w), transitions_(transitions), group_(group) {}

  /// A smoother keeps a law for each block of rows, and filters a block again to go back over it.
  void run() {
    const std::size_t rows = group_.timeline.times.size();
    const std::size_t block = w_.settings.block;
    executor_.map(BeginMeshRuns{}, w_);
    executor_.compact(w_.all);
    for (std::size_t k = 0; k < rows; ++k) {
      if (block > 0 && k % block == 0)
        on_nodes(CopyMasses{int(k / block)}, w_.mass, w_.checkpoints);
      filter_row(k, /*is_replay=*/false);
      executor_.report(1);
    }
    executor_.map(EndRuns{}, w_);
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
    if (!w_.settings.probe.is_on) return;
    weigh_by_future({0, 0}, w_.checkpoints, *future);  // The initial law.
    if (!group_.starts_on_atom) note(-1, w_.smoothed, w_.smoothed);
    executor_.map(Only<StoreCarried>{}, w_.carried, w_.batch);
  }

 private:
  /// p = T f, and then f = p × likelihood, over its own total.
  void filter_row(std::size_t k, bool is_replay) {
    const SweepSettings& settings = w_.settings;
    const double floor = is_atom(k) ? 0 : settings.floor;
    const bool writes = !is_replay && settings.block == 0;
    Field<Real>& predicted = through(transitions_.to_row(k), w_.mass, &Step::forward);
    executor_.map(BeginMeshRow{k}, w_);
    if (writes) store_masses(k, w_.batch.predicted_laws, predicted);
    if (!is_replay && settings.probe.predicts && !is_atom(k)) note_prediction(k, predicted);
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
    if (!is_replay && settings.probe.is_on && !is_atom(k))
      note(double(k), w_.mass, predicted, /*is_posterior=*/true);
    if (writes) store_masses(k, w_.batch.laws, w_.mass);
    if (settings.block == 0) return;
    on_nodes(CopyMasses{int(k % settings.block)}, w_.mass, w_.filtered_tape);
    on_nodes(CopyMasses{int(k % settings.block)}, predicted, w_.predicted_tape);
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
    weigh_by_future({place, next_row}, w_.filtered_tape, future);
    executor_.map(Only{StoreMeshMoments{k}}, w_.mesh, w_.outcome, w_.sums, w_.spread, w_.batch);
    store_masses(k, w_.batch.laws, w_.smoothed);
    if (w_.settings.probe.is_on && !is_atom(k)) note(double(k), w_.smoothed, w_.smoothed);
    on_nodes(DivideByPredicted{place}, w_.predicted_tape, w_.smoothed);
    const Steps& steps = transitions_.to_row(k);
    return through({steps.rbegin(), steps.rend()}, w_.smoothed, &Step::backward);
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

  /// The product of the steps with a vector, which is left as it is.
  Field<Real>& through(const Steps& steps, Field<Real>& law, auto matrix_of) {
    Field<Real>* from = &law;
    for (const std::shared_ptr<Step>& step : steps) {
      Field<Real>* to = &w_.moved[from == &w_.moved[0] ? 1 : 0];
      executor_.multiply(((*step).*matrix_of)(), *from, *to);
      from = to;
    }
    if (from != &law) return *from;
    on_nodes(CopyLaw{}, law, w_.moved[0]);
    return w_.moved[0];
  }

  /// Whether the law at a row is still the point that it started as.
  bool is_atom(std::size_t k) const {
    return group_.starts_on_atom && group_.timeline.times[k] == group_.timeline.start;
  }

  void note(double row, const Field<Real>& law, const Field<Real>& predicted,
            bool is_posterior = false) {
    on_nodes(NoteLaw{w_.settings.probe, row, is_posterior}, w_.mesh, w_.outcome, law, predicted,
             w_.findings);
  }

  void store_masses(std::size_t k, double* laws, const Field<Real>& law) {
    if (laws != nullptr) on_nodes(StoreMasses{k, laws}, w_.mesh, w_.batch, w_.outcome, law);
  }

  void on_nodes(const auto& kernel, auto&... views) {
    executor_.map_slices(w_.all, w_.mesh.size, kernel, views...);
  }

  void sum(Results results, const auto& kernel, auto&... views) {
    executor_.reduce(w_.all, w_.mesh.size, results, kernel, views...);
  }

  Executor& executor_;
  MeshWorkspace<Real>& w_;
  Transitions& transitions_;
  const MeshGroup& group_;
};

}  // namespace momenta::detail
