"""Text whose first columns are no coordinates."""

import numpy as np
import pytest

import pmc_registration as pmc
from pmc_registration.geometry.cloud import Cloud

POINTS = np.random.default_rng(0).uniform(-9, 9, (60, 3)).round(3)


@pytest.mark.parametrize(
    "first", [1.7e9 + np.arange(60) / 1e5, np.arange(60) / 600, 100 + 3.0 * np.arange(60)]
)
def test_an_unnamed_column_of_stamps_or_numbers_is_not_taken_for_x(tmp_path, first):
    np.savetxt(tmp_path / "a.txt", np.c_[first, POINTS], "%.6f")
    with pytest.raises(ValueError, match="add a header"):
        pmc.read_cloud(tmp_path / "a.txt")


def test_points_that_are_sorted_by_x_are_still_read(tmp_path):
    points = POINTS[np.argsort(POINTS[:, 0])]
    np.savetxt(tmp_path / "a.txt", np.c_[points, np.ones(60)])
    assert np.allclose(pmc.read_cloud(tmp_path / "a.txt"), points)


def test_columns_named_in_a_comment_and_a_line_break_in_a_cell(tmp_path):
    (tmp_path / "a.csv").write_text(
        '# ROW, X1 (mm), Y1 (mm), Z1 (mm), NOTE\n7,1,2,3,"by\nthe gate"\n8,4,5,6,a\n'
    )
    points = pmc.read_cloud(tmp_path / "a.csv")
    assert points.tolist() == [[1, 2, 3], [4, 5, 6]] and Cloud.of(points, "").unit == "millimetres"
