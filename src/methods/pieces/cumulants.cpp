#include "src/methods/pieces/cumulants.hpp"

#include <algorithm>

namespace momenta::detail::pieces {
namespace {

/// Σ a[i] at(i)
template <class At>
Expression contract(const Expansion::Sparse& a, At at) {
  Expression sum;
  for (const auto& [i, entry] : a) sum += entry * at(i);
  return sum;
}

}  // namespace

const Expansion::Jet& Expansion::of(const Expression& formula) {
  constexpr std::size_t kHighest = 4;
  const auto [entry, is_new] = jets_.try_emplace({Graph::id(formula), Graph::scale(formula)});
  Jet& jet = entry->second;
  if (!is_new) return jet;

  // The derivatives that are not zero, each by states in rising order.
  std::vector<std::vector<int>> orders{{}};
  Expressions values{stand_ins_(formula)};
  for (std::size_t k = 0; k < orders.size() && orders[k].size() < kHighest; ++k) {
    for (int i = orders[k].empty() ? 0 : orders[k].back(); i < in_.states; ++i) {
      const Expression next = calculus_.resolve(derivative(values[k], i));
      if (Graph::is_zero(next)) continue;
      values.push_back(next);
      orders.push_back(orders[k]);
      orders.back().push_back(i);
    }
  }
  values = in_.at_mean(values);

  std::map<std::array<int, 2>, Expressions> curves;
  std::map<int, Expressions> slopes;
  Expressions means;
  for (std::size_t k = 0; k < orders.size(); ++k) {
    const Expression& value = values[k];
    if (Graph::is_zero(value)) continue;
    std::vector<int> n = orders[k];
    do {
      const auto p = [&](int at) { return in_.second(n[at], n[at + 1]); };
      switch (n.size()) {
        case 0: means.push_back(value); break;
        case 1: slopes[n[0]].push_back(value); break;
        case 2:
          means.push_back(0.5 * value * p(0));
          curves[{n[0], n[1]}].push_back(value);
          break;
        case 3:
          slopes[n[0]].push_back(0.5 * value * p(1));
          jet.thirds[{n[0], n[1], n[2]}] = value;
          break;
        default:
          means.push_back(0.125 * value * (p(0) * p(2)));
          curves[{n[0], n[1]}].push_back(0.5 * value * p(2));
      }
    } while (std::ranges::next_permutation(n).found);
  }
  Expressions by_skew;
  for (const auto& [n, value] : jet.thirds)
    by_skew.push_back(value * in_.third(n[0], n[1], n[2]) / 6);
  jet.normal_mean = total(means);
  jet.mean = jet.normal_mean + total(by_skew);
  for (const auto& [i, terms] : slopes) jet.slope[i] = total(terms);
  for (const auto& [at, terms] : curves) jet.curve[at[0]][at[1]] = total(terms);
  for (int a = 0; a < in_.states; ++a) {
    jet.covariance.push_back(contract(jet.slope, [&](int i) { return in_.second(a, i); }));
    for (int b = 0; b <= a; ++b)
      jet.skew.push_back(contract(jet.slope, [&](int i) { return in_.third(a, b, i); }));
    for (const auto& [row, entries] : jet.curve)
      jet.bent[row].push_back(contract(entries, [&](int i) { return in_.second(i, a); }));
  }
  return jet;
}

Expression Expansion::covariance(const Jet& f, const Jet& g, bool has_skew) const {
  const bool swaps = g.slope.size() > f.slope.size();
  Expressions terms{
      contract((swaps ? f : g).slope, [&](int i) { return (swaps ? g : f).covariance[i]; })};
  for (const auto& [curved, other] : {std::pair{&f, &g}, std::pair{&g, &f}}) {
    for (const auto& [a, row] : curved->curve) {
      for (const auto& [b, entry] : row) {
        if (has_skew) terms.push_back(0.5 * entry * other->skew[pair(a, b)]);
      }
    }
  }
  for (const auto& [a, row] : f.bent) {
    for (const auto& [b, other_row] : g.bent) terms.push_back(0.5 * row[b] * other_row[a]);
  }
  return total(terms);
}

Expression Expansion::third(const Jet& f, const Jet& g, const Jet& h) const {
  std::array jets{&f, &g, &h};
  std::ranges::stable_sort(jets, std::greater{}, [](const Jet* jet) { return jet->slope.size(); });
  Expressions terms{contract(jets[2]->slope, [&](int a) {
    return contract(jets[1]->slope, [&](int b) { return jets[0]->skew[pair(a, b)]; });
  })};
  for (int turn = 0; turn < 3; ++turn) {
    const Jet& left = *jets[(turn + 1) % 3];
    const Jet& right = *jets[(turn + 2) % 3];
    for (const auto& [a, row] : jets[turn]->curve)
      terms.push_back(left.covariance[a] *
                      contract(row, [&](int b) { return right.covariance[b]; }));
  }
  for (const auto& [a, first] : f.bent) {
    for (const auto& [b, second] : g.bent) {
      Expression rest;
      for (const auto& [c, last] : h.bent) rest += second[c] * last[a];
      terms.push_back(first[b] * rest);
    }
  }
  return total(terms);
}

void Expansion::add_bend(const Jet& f, const Jet& g, const Expression& weight,
                         Expressions& bend) const {
  std::map<int, Expressions> terms;
  for (const auto& [a, row] : f.bent) {
    for (const auto& [b, entries] : g.curve) {
      if (b <= a)
        terms[triangle(a, b)].push_back(
            contract(entries, [&, &own = row](int c) { return own[c]; }));
    }
  }
  // At an inflection the third derivatives are all there is. This is exact for a function of one
  // state.
  for (const auto& [n, value] : f.thirds) {
    for (int b = 0; b <= n[0] && &f == &g; ++b) {
      if (const auto other = f.thirds.find({b, n[1], n[2]}); other != f.thirds.end())
        terms[triangle(n[0], b)].push_back(0.5 * (value * in_.second(n[1], n[2])) *
                                           (other->second * in_.second(n[1], n[2])));
    }
  }
  for (const auto& [at, own] : terms) bend[at] += weight * total(own);
}

void Expansion::add_slope(const Jet& f, const Expression& weight, Expressions& bend) {
  for (const auto& [a, first] : f.slope) {
    for (const auto& [b, second] : f.slope) {
      if (b <= a) bend[triangle(a, b)] += weight * first * second;
    }
  }
}

}  // namespace momenta::detail::pieces
