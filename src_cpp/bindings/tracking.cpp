// pmc_registration._tracking. The Python layer checks what users pass; this checks what memory safety needs.
#include <optional>

#include "bindings/arrays.hpp"
#include "bindings/interrupt.hpp"
#include "tracking/api.hpp"

namespace pmc {

template <>
struct Layout<tracking::Point> : Layout<std::array<float, 2>> {};
PMC_RECORD(tracking::Fit, PMC_FIELD(pose), PMC_FIELD(information), PMC_FIELD(posterior), PMC_FIELD(slip),
           PMC_FIELD(turn), PMC_FIELD(hit), PMC_FIELD(near), PMC_FIELD(unknown), PMC_FIELD(crossed),
           PMC_FIELD(rmse));

namespace tracking {
namespace {

constexpr float kWidest = 100'000;  // cells

struct Beams {
  std::vector<Beam> all;
};

template <class Row>
std::vector<Row> copied(const Rows<Row>& rows) {
  return {rows.data, rows.data + rows.size};
}

std::unique_ptr<Field> make_field(Rows<Point> walls,
                                  const py::array_t<std::int8_t, py::array::c_style>& cells, float resolution,
                                  int most_free) {
  const auto fits = [](float length) { return length >= 0 && length < kWidest; };
  const auto is_inside = [&](Point wall) { return fits(wall.x) && fits(wall.y); };
  if (cells.ndim() != 2 || !fits(cells.shape(0) * resolution) || !fits(cells.shape(1) * resolution) ||
      walls.size >= Field::kMostWalls || !std::all_of(walls.data, walls.data + walls.size, is_inside)) {
    throw py::value_error("the map is too large");
  }
  const GridView grid{cells.size() ? cells.data() : nullptr, int(cells.shape(0)), int(cells.shape(1)),
                      resolution, most_free};
  const py::gil_scoped_release unlocked;
  return std::make_unique<Field>(copied(walls), grid);
}

Beams make_beams(Rows<Point> ends, Rows<Point> origins, Rows<float> slacks) {
  if (origins.size != slacks.size || (origins.size && origins.size != ends.size)) {
    throw py::value_error("one origin and one slack a beam");
  }
  return {beams_of(copied(ends), copied(origins), copied(slacks))};
}

// Without a mean, each pose is held to its own start.
py::array fit_each(const Field& field, const Beams& beams, Rows<Pose> starts, std::optional<Pose> mean,
                   const Matrix& prior) {
  std::vector<Fit> fits;
  {
    std::optional<py::gil_scoped_release> unlocked;
    if (starts.size > 1) unlocked.emplace();  // one takes less time than getting the GIL back may
    for (Pose start : copied(starts))
      fits.push_back(fit(field, beams.all, start, mean.value_or(start), prior));
  }
  return to_array(fits);
}

py::array search_in(const Field& field, const Beams& beams, Pose centre, Pose half, float least, float spread,
                    int most, double seconds) {
  for (int k = 0; k < 3; ++k) {
    if (!std::isfinite(centre[k] + half[k])) throw py::value_error("the window is not finite");
  }
  std::vector<Pose> poses;
  const auto work = [&](Budget& budget) {
    poses = search(field, beams.all, {centre, half}, least, spread, most, budget);
  };
  if (!run_interruptibly(seconds, work)) return to_array(poses);
  PyErr_SetString(PyExc_TimeoutError, "the time budget ran out");
  throw py::error_already_set();
}

}  // namespace
}  // namespace tracking
}  // namespace pmc

PYBIND11_MODULE(_tracking, module) {
  using namespace pmc::tracking;
  module.attr("WIDEST") = kWidest;
  py::class_<Beams>(module, "Beams").def(py::init(&make_beams)).def("__len__", [](const Beams& beams) {
    return beams.all.size();
  });
  py::class_<Field>(module, "Field").def(py::init(&make_field)).def("fit", fit_each).def("search", search_in);
}
