// What a model does at the nodes of a mesh, for one set of parameters.
#pragma once

#include "src/methods/mesh/chain.hpp"
#include "src/methods/mesh/exact_update.hpp"
#include "src/methods/mesh/masses.hpp"
#include "src/methods/mesh/node_table.hpp"

namespace momenta::detail {

/// A stretch of a row's interval, over which the coefficients are taken as their means.
struct Substep {
  double middle, length;
};

/// Real gives the lanes to work on. Parts come node by node, with the same number for each.
template <class Real>
class NodeMotion {
 public:
  NodeMotion(const MeshPlan& plan, const MeshGroup& group, std::span<const double> parameters)
      : plan_(plan),
        grid_(*group.grid),
        rows_(group.timeline),
        parameters_(parameters.begin(), parameters.end()),
        masses_(grid_, plan.range),
        motion_(plan.motion, plan, grid_, parameters),
        after_(plan.after, plan, grid_, parameters),
        faults_(grid_.size(), Status::kOk) {}

  Masses<Real>& masses() { return masses_; }

  /// kOk, unless the model has had no law at that node.
  const std::vector<Status>& faults() const { return faults_; }

  /// Padded.
  std::vector<double> initial_masses() {
    std::vector<Part> parts = initial_parts(plan_, parameters_, rows_);
    weigh_within(plan_.range, parts);
    std::vector<double> all(BandMatrix::padded(grid_.size()));
    for (const Part& part : grid_.is_whole ? parts : as_points(parts)) {
      masses_.each_pack(part, masses_.support(part), [&](int i, const Real& mass) {
        store_lanes(load_lanes<Real>(&all[i]) + mass, &all[i]);
      });
    }
    return all;
  }

  std::vector<Part> transition(double time, double interval, std::size_t row) {
    motion_.evaluate(time, interval, rows_.inputs_of(row));
    return each_part(static_cast<int>(plan_.motion_forms.size()), [&](int k, int j) {
      return part_from(plan_.motion_forms, k, [&](int at) { return motion_[at][j]; });
    });
  }

  /// Over substeps of dx = (a x + b) dt + √v dW, the law stays normal about slope x + shift.
  std::vector<Part> integrated(std::span<const Substep> substeps, std::size_t row) {
    double slope = 1;
    double shift = 0;
    double variance = 0;
    for (const auto& [middle, length] : substeps) {
      motion_.average(middle, length, rows_.inputs_of(row));
      const double rate = motion_[0][0];
      const double factor = std::exp(rate * length);
      slope *= factor;
      shift = factor * shift + motion_[1][0] * growth(rate, length);
      variance = square(factor) * variance + motion_[2][0] * growth(2 * rate, length);
    }
    return each_part(1, [&](int /*k*/, int j) {
      return Part{1, slope * grid_.nodes[j] + shift, variance};
    });
  }

  std::vector<Part> after(std::size_t row) {
    after_.evaluate(rows_.times[row], 0, rows_.inputs_of(row));
    return each_part(1, [&](int /*k*/, int j) { return Part{1, after_[0][j], 0}; });
  }

  Chain chain(const Substep& substep, std::size_t row) {
    constexpr double kMostTicks = 0x1p40;  // A node that is left sooner is left at once.
    if (plan_.reads_time) {
      motion_.average(substep.middle, substep.length, rows_.inputs_of(row));
    } else {
      motion_.evaluate(substep.middle, substep.length, rows_.inputs_of(row));
    }
    for (int i = 0; i < grid_.size(); ++i) {
      if (std::isnan(motion_[0][i] + motion_[1][i])) faults_[i] = Status::kDynamicsNotFinite;
      if (motion_[1][i] < 0) faults_[i] = Status::kInvalidCovariance;
    }
    return {grid_, plan_.range, plan_.walls, motion_[0], motion_[1], kMostTicks / substep.length};
  }

  ExactUpdate sighting(std::size_t row) {
    HostProgram<> sensor(plan_.exact, plan_.layout, parameters_);
    sensor.set_step(rows_.times[row], 0, rows_.inputs_of(row), rows_.observed_at(row));
    return {grid_, sensor};
  }

 private:
  /// part_of(k, j) is part k of node j. A node that has no law keeps its mass.
  template <class PartOf>
  std::vector<Part> each_part(int count, PartOf part_of) {
    std::vector<Part> parts;
    parts.reserve(count * grid_.size());
    for (int j = 0; j < grid_.size(); ++j) {
      for (int k = 0; k < count; ++k) {
        Part& part = parts.emplace_back(part_of(k, j));
        if (part.fault() == Status::kOk) continue;
        faults_[j] = part.fault();
        part = {1.0 / count, grid_.nodes[j], 0};
      }
      weigh_within(plan_.range, std::span(parts).last(count));
    }
    return parts;
  }

  /// A count's law as points, for a mesh whose nodes are not whole.
  std::vector<Part> as_points(const std::vector<Part>& parts) const {
    constexpr double kReach = 40;    // Deviations, which a negative binomial tail may need.
    constexpr double kPoints = 100;  // In one, at most: a finer comb looks the same.
    std::vector<Part> all;
    for (const Part& part : parts) {
      if (!is_count(part.form) || part.variance == 0) {
        all.push_back(part);
        continue;
      }
      const double deviation = std::sqrt(part.variance);
      const double stride = std::ceil(deviation / kPoints);
      const double low =
          std::ceil(max(max(part.mean - kReach * deviation, 0.0), plan_.range.lower));
      const double high = min(part.mean + kReach * (deviation + 1), plan_.range.upper);
      const double share = part.weight * stride / part.mass_within({low - 0.5, high});
      for (int k = 0; low + k * stride <= high; ++k)
        all.push_back({share * std::exp(part.log_density(low + k * stride)), low + k * stride, 0});
    }
    return all;
  }

  const MeshPlan& plan_;
  const MeshGrid& grid_;
  const Timeline& rows_;
  std::vector<double> parameters_;
  Masses<Real> masses_;
  NodeTable<Real> motion_, after_;
  std::vector<Status> faults_;
};

}  // namespace momenta::detail
