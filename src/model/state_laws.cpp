#include "src/model/state_laws.hpp"

#include <algorithm>
#include <numeric>

#include "src/formula/graph.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

int size_of(const Component& component) {
  std::size_t size = 0;
  for (const StateBlock& block : component.blocks) size += block.axes.size();
  return static_cast<int>(size);
}

void check_lists(const StateBlock& block, std::string_view what) {
  const int states = static_cast<int>(block.axes.size());
  if (!block.moments) {
    if (degree_of_list(states, 1, block.cumulants.size()) >= 0) return;
    refuse(what, " has ", block.cumulants.size(), " cumulants, which does not fit ", states,
           " states: it needs all those up to some degree");
  }
  for (const std::size_t size : {block.moments->centre.size(), block.moments->scale.size()}) {
    if (size != 0 && size != block.axes.size()) {
      refuse(what, " has a centre or scale of size ", size, ": it must be empty or of size ",
             states);
    }
  }
}

template <class Change>
void change_axes(StateLaw& law, Change change) {
  for (Component& component : law.components) {
    for (StateBlock& block : component.blocks) {
      for (int& axis : block.axes) axis = change(axis);
    }
  }
}

}  // namespace

int degree_of_list(int states, int lowest, std::size_t count) {
  const std::size_t total = count + count_exponents(states, lowest - 1);
  int degree = lowest;
  while (std::size_t(count_exponents(states, degree)) < total) ++degree;
  return std::size_t(count_exponents(states, degree)) == total ? degree : -1;
}

bool is_given_by_moments(const StateLaw& law) {
  return any_block(law, [](const StateBlock& block) {
    const int states = static_cast<int>(block.axes.size());
    return block.moments || degree_of_list(states, 1, block.cumulants.size()) > 2;
  });
}

bool is_shaped(const StateLaw& law) {
  return any_block(law, [](const StateBlock& block) { return block.form != LawForm::kNormal; });
}

Expression symmetric(const Expression& lower, const Expression& upper,
                     const Expression& variances) {
  constexpr double kSquaredSlack = 1e-16;  // The triangles may differ in their last eight digits.
  const Expression below = simplified(lower);
  const Expression above = simplified(upper);
  const Expression scale = simplified(variances);
  const double a = Graph::scale(below);
  const double b = Graph::scale(above);
  const bool alike = Graph::id(below) == Graph::id(above);
  const double size = alike && Graph::is_number(below) && Graph::is_number(scale)
                          ? std::abs(Graph::scale(scale))
                          : 0;
  if (alike ? square(a - b) > kSquaredSlack * (size + a * a) : a == 0 || b == 0)
    refuse("a covariance is not symmetric: give both triangles, row by row");
  return alike ? below : 0.5 * (below + above);
}

Expression Variates::uniform() {
  return graph_->written_symbol(Symbol::kUniformVariate, uniforms_++);
}
Expression Variates::normal() { return graph_->written_symbol(Symbol::kNormalVariate, normals_++); }

StateBlock gaussian_block(const Expressions& mean, const std::vector<Expressions>& covariance) {
  const int states = static_cast<int>(mean.size());
  StateBlock block{.axes = std::vector<int>(states)};
  std::iota(block.axes.begin(), block.axes.end(), 0);
  for (int i = states - 1; i >= 0; --i) block.cumulants.push_back(mean[i]);
  for (int j = states - 1; j >= 0; --j) {
    for (int i = states - 1; i >= j; --i) block.cumulants.push_back(covariance[i][j]);
  }
  return block;
}

StateBlock point_block(const Expressions& position) {
  return gaussian_block(position, std::vector(position.size(), Expressions(position.size())));
}

StateLaw mix(const Expression& probability, StateLaw first, const StateLaw& second,
             Variates& variates) {
  const Expression given = simplified(probability);
  const Expression share = where(given >= 0 && given <= 1, given, kMissing);
  for (Component& component : first.components) component.weight *= share;
  for (const Component& component : second.components) {
    first.components.push_back(component);
    first.components.back().weight *= 1 - share;
  }
  if (first.sample.size() != second.sample.size()) first.sample.clear();
  const Expression draw = simplified(variates.uniform());
  for (std::size_t i = 0; i < first.sample.size(); ++i) {
    first.sample[i] =
        where(draw < share, first.sample[i], where(draw >= share, second.sample[i], kMissing));
  }
  return first;
}

StateLaw join(std::vector<StateLaw> parts) {
  constexpr std::size_t kMostComponents = 256;  // Each adds its own terms to the programs.
  StateLaw joint{{Component{}}, {}};
  int states = 0;
  for (StateLaw& part : parts) {
    int size = 1;
    for (const Component& component : part.components) size = std::max(size, size_of(component));
    fit_to_size(part, size, "a part of an Independent");
    change_axes(part, [&](int axis) { return states + axis; });
    states += size;
    if (joint.components.size() > 1 &&
        joint.components.size() * part.components.size() > kMostComponents) {
      refuse("the independent mixtures make a law of more than ", kMostComponents, " components");
    }
    std::vector<Component> products;
    for (const Component& earlier : joint.components) {
      for (const Component& own : part.components) {
        Component& product = products.emplace_back(earlier);
        product.weight *= own.weight;
        product.blocks.insert(product.blocks.end(), own.blocks.begin(), own.blocks.end());
      }
    }
    joint.components = std::move(products);
    if (std::ssize(part.sample) == size)
      joint.sample.insert(joint.sample.end(), part.sample.begin(), part.sample.end());
  }
  if (std::ssize(joint.sample) != states) joint.sample.clear();
  return joint;
}

void fit_to_size(StateLaw& law, int states, std::string_view what) {
  for (Component& component : law.components) {
    if (size_of(component) == 0) {
      std::vector<int>& axes = component.blocks.front().axes;
      axes.resize(states);
      std::iota(axes.begin(), axes.end(), 0);
    }
    if (const int size = size_of(component); size != states)
      refuse(what, " is a law of ", counted(size, "state"), ": it must be one of ", states);
    for (const StateBlock& block : component.blocks) check_lists(block, what);
  }
}

void move_to_axes(StateLaw& law, const std::vector<int>& axes) {
  change_axes(law, [&](int axis) { return axes[axis]; });
  const Expressions drawn = law.sample;
  for (std::size_t i = 0; i < drawn.size(); ++i) law.sample[axes[i]] = drawn[i];
}

}  // namespace momenta::detail
