// What the parts of the module momenta._core share. The package's Python gives it its manners.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include <map>
#include <memory>
#include <vector>

#include "momenta/momenta.hpp"

namespace momenta::python {

namespace nb = nanobind;

template <class T>
using Given = nb::ndarray<const T, nb::c_contig, nb::device::cpu>;

template <class T>
std::vector<T> copy_of(const Given<T>& array) {
  return {array.data(), array.data() + array.size()};
}

/// A NumPy array that takes the vector's memory over.
template <class T>
nb::object array_of(std::vector<T> values) {
  auto owner = std::make_unique<std::vector<T>>(std::move(values));
  const nb::capsule keeper(owner.get(),
                           [](void* kept) noexcept { delete static_cast<std::vector<T>*>(kept); });
  std::vector<T>* const kept = owner.release();
  return nb::cast(nb::ndarray<nb::numpy, T>(kept->data(), {kept->size()}, keeper));
}

/// An array of one member of each item.
template <class Items, class Member>
nb::object column_of(const Items& items, Member member) {
  std::vector<double> values;
  values.reserve(items.size());
  for (const auto& item : items) values.push_back(static_cast<double>(std::invoke(member, item)));
  return array_of(std::move(values));
}

/// The name of each item's method. Items of one method share one string.
template <class Items>
nb::list methods_of(const Items& items) {
  std::map<Method, nb::object> names;
  nb::list all;
  for (const auto& item : items) {
    nb::object& name = names[item.method];
    if (!name.is_valid()) name = nb::cast(name_of(item.method));
    all.append(name);
  }
  return all;
}

nb::dict summaries_of(const std::vector<RunSummary>& runs);

void bind_calls(nb::module_& module);
void bind_laws(nb::module_& module);

}  // namespace momenta::python
