// The paper's figures of quadrature rules. It names the laws but not their parameters.
#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numbers>
#include <stdexcept>
#include <string>
#include <vector>

#include "bench/paper/experiment.hpp"
#include "bench/paper/table.hpp"
#include "bench/paper/variants.hpp"
#include "momenta/quadrature.hpp"

namespace momenta::paper {
namespace {

using Exponents = std::vector<int>;
using Polyline = std::vector<std::array<double, 2>>;

struct Law {
  std::string_view name;
  int states;
  std::function<double(const Exponents&)> moment;
  std::vector<Polyline> outlines;  ///< The density's graph, or with two states, contours.
};

Rule rule_of(const Law& law, int order, const FilterOptions& options) {
  Moments<double> moments;
  for (const Exponents& n : monomials(law.states, 2 * order - 1)) {
    moments.values.push_back(law.moment(n));
  }
  Rule rule =
      moment_quadrature(law.states, order, {&moments, 1}, {options.frame, options.repair}).front();
  if (rule.status != Status::kOk) throw std::runtime_error(std::string(describe(rule.status)));
  return rule;
}

Polyline curve(double from, double to, auto point_at) {
  constexpr int kSegments = 80;
  Polyline points;
  for (int i = 0; i <= kSegments; ++i) {
    points.push_back(point_at(std::lerp(from, to, static_cast<double>(i) / kSegments)));
  }
  return points;
}

Polyline graph(double from, double to, auto density) {
  return curve(from, to, [&](double x) { return std::array{x, density(x)}; });
}

/// m_n = mean m_(n-1) + (n - 1) variance m_(n-2)
double normal_moment(const Normal<double>& law, int degree) {
  double previous = 0, moment = 1;
  for (int n = 1; n <= degree; ++n) {
    const double next = law.mean * moment + (n - 1) * law.variance * previous;
    previous = moment;
    moment = next;
  }
  return moment;
}

/// An even mixture of components whose states are independent: [component][state].
Law gaussian_sum(const std::vector<std::vector<Normal<double>>>& components) {
  const auto moment = [components](const Exponents& n) {
    double sum = 0;
    for (const auto& component : components) {
      double product = 1;
      for (std::size_t i = 0; i < n.size(); ++i) product *= normal_moment(component[i], n[i]);
      sum += product;
    }
    return sum / components.size();
  };
  Law law{"gaussian-sum", static_cast<int>(components.front().size()), moment, {}};
  if (law.states == 1) {
    law.outlines.push_back(graph(-5, 5, [&](double x) {
      double sum = 0;
      for (const auto& component : components) sum += std::exp(component[0].log_density(x));
      return sum / components.size();
    }));
    return law;
  }
  for (const auto& component : components) {  // Ellipses at two standard deviations.
    law.outlines.push_back(curve(0, 2 * std::numbers::pi, [&](double angle) {
      return std::array{component[0].mean + 2 * std::sqrt(component[0].variance) * std::cos(angle),
                        component[1].mean + 2 * std::sqrt(component[1].variance) * std::sin(angle)};
    }));
  }
  return law;
}

Law uniform_interval() {
  return {"uniform",
          1,
          [](const Exponents& n) { return n[0] % 2 == 0 ? 1.0 / (n[0] + 1) : 0.0; },
          {{{-1, 0}, {-1, 0.5}, {1, 0.5}, {1, 0}}}};
}

Law gamma_law(double shape) {
  const double norm = std::tgamma(shape);
  return {"gamma",
          1,
          [=](const Exponents& n) { return std::tgamma(shape + n[0]) / norm; },
          {graph(0, 20, [=](double x) { return std::pow(x, shape - 1) * std::exp(-x) / norm; })}};
}

/// Uniform inside a closed polyline. A monomial f of degree n is homogeneous, so by Euler's theorem
/// ∫ f = Σ (p × q) (the mean of f from p to q) / (n + 2) over the edges pq. The means come from the
/// rule of the uniform interval, and are exact to degree 2 order - 1.
Law uniform_polygon(std::string_view name, const Polyline& corners, int order) {
  const Rule legendre = rule_of(uniform_interval(), order, FilterOptions::paper());
  const auto integral = [=](const Exponents& n) {
    double sum = 0;
    for (std::size_t edge = 1; edge < corners.size(); ++edge) {
      const auto& p = corners[edge - 1];
      const auto& q = corners[edge];
      for (std::size_t k = 0; k < legendre.weights.size(); ++k) {
        const double t = (1 + legendre.nodes[k]) / 2;
        sum += (p[0] * q[1] - p[1] * q[0]) * legendre.weights[k] *
               std::pow(std::lerp(p[0], q[0], t), n[0]) * std::pow(std::lerp(p[1], q[1], t), n[1]);
      }
    }
    return sum / (n[0] + n[1] + 2);
  };
  return {name, 2, [=](const Exponents& n) { return integral(n) / integral({0, 0}); }, {corners}};
}

/// The largest error in a moment to degree 2N - 1, relative to Σ |w λ^n| or to 1 if that is less.
double moment_error(const Law& law, const Rule& rule) {
  double largest = 0;
  for (const Exponents& n : monomials(law.states, 2 * rule.order - 1)) {
    double sum = 0, size = 0;
    for (std::size_t q = 0; q < rule.weights.size(); ++q) {
      double term = rule.weights[q];
      for (int i = 0; i < law.states; ++i) term *= std::pow(rule.nodes[q * law.states + i], n[i]);
      sum += term;
      size += std::abs(term);
    }
    largest = std::max(largest, std::abs(sum - law.moment(n)) / std::max(size, 1.0));
  }
  return largest;
}

void quadrature_rules(const Experiment& experiment) {
  const int line_order = static_cast<int>(experiment.count("order-1d"));
  const int plane_order = static_cast<int>(experiment.count("order-2d"));
  const std::vector<Law> laws{
      gaussian_sum({{Normal(-1.5, 0.3)}, {Normal(1.2, 0.7)}}),
      uniform_interval(),
      gamma_law(3),
      gaussian_sum({{Normal(-1.0, 0.3), Normal(-0.8, 0.2)}, {Normal(1.0, 0.2), Normal(0.8, 0.4)}}),
      uniform_polygon("uniform", {{-1, -1}, {1, -1}, {1, 1}, {-1, 1}, {-1, -1}}, plane_order),
      uniform_polygon("polygon", {{-1, -1}, {0.4, -0.7}, {1, 0.3}, {0.7, 1}, {-0.5, 0.3}, {-1, -1}},
                      plane_order)};

  Table summary(experiment.file("quadrature.csv"),
                "filter,law,states,order,nodes,negative_mass,moment_error");
  Table nodes(experiment.file("quadrature_nodes.csv"), "filter,law,states,x,y,weight");
  Table outlines(experiment.file("quadrature_outlines.csv"), "law,states,piece,x,y");
  for (const Law& law : laws) {
    for (std::size_t piece = 0; piece < law.outlines.size(); ++piece) {
      for (const auto& [x, y] : law.outlines[piece])
        outlines.row(law.name, law.states, piece, x, y);
    }
    for (const Variant& variant : variants()) {
      const Rule rule = rule_of(law, law.states == 1 ? line_order : plane_order, variant.options);
      double negative_mass = 0;
      for (std::size_t q = 0; q < rule.weights.size(); ++q) {
        const double* const node = &rule.nodes[q * law.states];
        nodes.row(variant.name, law.name, law.states, node[0], law.states == 1 ? 0 : node[1],
                  rule.weights[q]);
        negative_mass -= std::min(rule.weights[q], 0.0);
      }
      summary.row(variant.name, law.name, law.states, rule.order, rule.weights.size(),
                  negative_mass, moment_error(law, rule));
    }
  }
}

}  // namespace
}  // namespace momenta::paper

int main(int argc, char** argv) {
  return momenta::paper::run_experiment(
      argc, argv,
      {{"order-1d", 11, 11, "N with one state"}, {"order-2d", 4, 4, "N with two states"}},
      momenta::paper::quadrature_rules);
}
