// The mesh filter's stages that have a thread for each run. `w` is a MeshWorkspace.
#pragma once

#include "kernels/mesh/probe.hpp"

namespace momenta::detail {

/// The padding of each vector must be finite, as a product reads it.
struct PlaceInitialMasses {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, MeshWorkspace<Real>& w) const {
    for (Field<Real>* field : {&w.carried, &w.moved[0], &w.moved[1], &w.smoothed}) {
      for (int k = 0; k < field->size; ++k) (*field)[run][k] = 0.0;
    }
    const NodeTurns<Real> turns(run, {0, 1}, w.mesh);
    for (int i = 0; i < turns.end; ++i) w.mass[run][i] = turns.of(w.mesh.initial, i);
    SelectAll{}(run, w.all);
  }
};

/// Calls visit(place, entry, index in the caller's array) for all that the runs carry.
template <class Run, class Real, class Visit>
MOMENTA_INLINE void each_carried(Run run, const Field<Real>& carried, Visit visit) {
  const int size = carried.size * (is_lone(run) ? kLanes<Real> : 1);
  each_lane(once(run), [&](int place, std::size_t index) {
    for (int i = 0; i < size; ++i) visit(place, i, index * size + i);
  });
}

struct ResumeMesh {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Batch& batch, Field<Real>& carried) const {
    each_carried(run, carried, [&](int place, int i, std::size_t at) {
      entry_of(run, carried[run], place, i) = batch.resumed[at];
    });
  }
};

struct StoreMeshCarried {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Field<Real>& carried, Batch& batch) const {
    each_carried(run, carried, [&](int place, int i, std::size_t at) {
      batch.carried[at] = entry_of(run, carried[run], place, i);
    });
  }
};

struct EndMeshRuns {
  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    if (w.batch.carried != nullptr) group.each(StoreMeshCarried{}, w.carried, w.batch);
    group.each(StoreSummary{}, w.outcome, w.log_likelihood, w.batch);
  }
};

struct BeginMeshRuns {
  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    group.each(StartRuns{}, w.batch, w.row, w.machine, w.outcome, w.log_likelihood);
    for (const Program* program : {&w.sensor.score, &w.sensor.bounds, &w.sensor.emphasis})
      group.each(RunPrologue{}, program->per_run, w.machine);
    group.each(PlaceInitialMasses{}, w);
    if (w.batch.resumed != nullptr) group.each(ResumeMesh{}, w.batch, w.carried);
  }
};

struct PrepareSensor {
  ProbeSettings probe;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const SensorPrograms& sensor, const Row<Real>& row,
                             Machine<Real>& machine) const {
    machine.time(run) = row.time(run);
    machine.prepare(run, sensor.score.per_step);
    if (probe.bounds_sensor) machine.prepare(run, sensor.bounds.per_step);
    if (probe.predicts) machine.prepare(run, sensor.emphasis.per_step);
  }
};

struct BeginMeshRow {
  std::size_t index;

  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    group.each(LoadRow{index}, w.batch, w.row, w.machine, w.outcome);
    group.each(PrepareSensor{w.settings.probe}, w.sensor, w.row, w.machine);
  }
};

struct EndMeshRow {
  std::size_t index;

  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    group.each(KeepMeshEvidence{}, w.peak, w.sums, w.row, w.outcome);
    group.each(StoreEvidence{index}, w.outcome, w.row, w.log_likelihood, w.batch);
    group.each(StoreMeshMoments{index}, w.mesh, w.outcome, w.sums, w.spread, w.batch);
  }
};

}  // namespace momenta::detail
