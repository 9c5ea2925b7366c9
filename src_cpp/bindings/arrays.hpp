// Arrays across the boundary. A struct crosses as a NumPy record whose fields have the names given once, by
// PMC_RECORD.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <cstddef>

#include "clique/api.hpp"
#include "common/vector3.hpp"

namespace py = pybind11;

namespace pmc {

// How NumPy spells a type.
template <class T>
struct Layout {
  static py::object spec() { return py::dtype::of<T>(); }
};

template <class T>
struct Layout<Vector3<T>> {
  static py::object spec() { return py::make_tuple(Layout<T>::spec(), 3); }
};

template <class T, std::size_t kSize>
struct Layout<std::array<T, kSize>> {
  static py::object spec() { return py::make_tuple(Layout<T>::spec(), kSize); }
};

using Field = std::tuple<const char*, py::object, std::size_t>;

inline py::object record_of(std::size_t size, const std::vector<Field>& fields) {
  py::list names, formats, offsets;
  for (const auto& [name, format, at] : fields)
    names.append(name), formats.append(format), offsets.append(at);
  return py::dtype(names, formats, offsets, size);
}

#define PMC_FIELD(name) Field(#name, Layout<decltype(Record::name)>::spec(), offsetof(Record, name))
#define PMC_RECORD(Type, ...)                                                   \
  template <>                                                                   \
  struct Layout<Type> {                                                         \
    using Record = Type;                                                        \
    static py::object spec() { return record_of(sizeof(Type), {__VA_ARGS__}); } \
  }

// Made once, under the GIL, and kept for the life of the process.
template <class T>
py::dtype dtype_of() {
  static PyObject* made = nullptr;
  if (!made) made = py::dtype::from_args(Layout<T>::spec()).release().ptr();
  return py::reinterpret_borrow<py::dtype>(made);
}

// An argument of one Row a row. Plain numbers are converted; records must have the very fields.
template <class Row>
struct Rows {
  py::object owner;
  const Row* data = nullptr;
  std::size_t size = 0;
};

template <class Row>
py::array to_array(const std::vector<Row>& rows) {
  py::array array(dtype_of<Row>(), std::vector<py::ssize_t>{py::ssize_t(rows.size())});
  if (!rows.empty()) std::memcpy(array.mutable_data(), rows.data(), rows.size() * sizeof(Row));
  return array;
}

using Bits = py::array_t<std::uint64_t, py::array::c_style>;

inline GraphView graph_of(const Bits& bits) {
  if (bits.ndim() != 2 || bits.shape(0) > kMaxVertices || bits.shape(1) % 8 ||
      64 * bits.shape(1) < bits.shape(0)) {
    throw py::value_error("not the bit matrix of a graph");
  }
  return {bits.data(), int(bits.shape(0)), std::size_t(bits.shape(1))};
}

}  // namespace pmc

template <class Row>
struct pybind11::detail::type_caster<pmc::Rows<Row>> {
  PYBIND11_TYPE_CASTER(pmc::Rows<Row>, _("numpy.ndarray"));

  bool load(handle given, bool) {
    static PyObject* made = nullptr;  // as in dtype_of
    if (!made) {
      dtype inner = pmc::dtype_of<Row>();
      while (!inner.attr("subdtype").is_none()) inner = inner.attr("base");
      made = inner.release().ptr();
    }
    const auto element = reinterpret_borrow<dtype>(made);
    array rows = array::ensure(given, array::c_style);
    if (!rows || rows.ndim() == 0) return false;
    if (!rows.dtype().is(element) && !rows.dtype().equal(element)) {
      if (element.has_fields()) return false;
      rows = rows.attr("astype")(element);
    }
    if (std::size_t(rows.nbytes()) != rows.shape(0) * sizeof(Row)) return false;
    value = {rows, static_cast<const Row*>(rows.data()), std::size_t(rows.shape(0))};
    return true;
  }
};
