import numpy as np
import pytest
from support.fuzz import survives

from pmc_registration.io import read_cloud

POINTS = [[1234.5, -2.25, 0.125], [-7.0, 8.5, 1000.75]]
CLEAN = "x,y,z\n1234.5,-2.25,0.125\n-7,8.5,1000.75\n"
BARE = "1234.5 -2.25 0.125\n-7 8.5 1000.75\n"
GERMAN = "1234,5;-2,25;0,125\n-7;8,5;1000,75\n"

SAME = {
    "blanks": BARE,
    "ragged blanks": " 1234.5 \t-2.25   0.125 \n\t-7 8.5\t1000.75",
    "tabs": CLEAN.replace(",", "\t"),
    "tabs that line up": "\t1234.5\t-2.25\t\t0.125\n\t-7\t\t8.5\t1000.75\n",
    "tabs and an empty column": "x\tnote\ty\tz\n1234.5\t\t-2.25\t0.125\n-7\t\t8.5\t1000.75\n",
    "tabs and thousands grouped by blanks": "1 234,5\t-2,25\t0,125\n-7\t8,5\t1 000,75\n",
    "title that leads in to the names": "Hall 3: x, y, z\n" + BARE.replace(" ", ","),
    "comma and blank": BARE.replace(" ", ", "),
    "comma and tab": BARE.replace(" ", ",\t"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": "X;Y;Z\n" + GERMAN,
    "decimal commas without header": GERMAN,
    "blanks and decimal commas": GERMAN.replace(";", " "),
    "quoted decimal commas": 'x,y,z\n"1234,5","-2,25","0,125"\n-7,"8,5","1000,75"\n',
    "grouped thousands": 'x,y,z\n"1,234.5",-2.25,0.125\n-7,8.5,"1,000.75"\n',
    "thousands grouped by points": "1.234,5;-2,25;0,125\n-7;8,5;1.000,75\n",
    "thousands grouped by blanks": "x;y;z\n1\xa0234,5;−2,25;0,125\n-7;8,5;1 000,75\n",
    "excel's hint": "sep=;\nx;y;z\n" + GERMAN,
    "title": "Scan 12, taken 2024-05-01 at 10:30\n\n" + CLEAN,
    "title of numbers": "Station 1 200 350 12\nx y z\n" + BARE,
    "title without header": "My first scan\n" + BARE,
    "title that mentions the columns": "X Y Z coordinates of the hall\n" + BARE,
    "title as wide as the rows": "Survey, May 5, 2024\n" + BARE.replace(" ", ","),
    "padded title": "Survey,,\n,,\n" + CLEAN,
    "comments": "# 1 2 3\n" + BARE.replace("\n", " # checked\n// 4 5 6\n"),
    "units row": CLEAN.replace("z\n", "z\nm,m,m\n"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "any order and case": "id,Z,label,x,Y\n1,0.125,wall #1,1234.5,-2.25\n2,1000.75,,-7,8.5\n",
    "header in a comment": "# z y x\n0.125 -2.25 1234.5\n1000.75 8.5 -7\n",
    "comment header over commas": "# columns: z y x\n0.125,-2.25,1234.5\n1000.75,8.5,-7\n",
    "cloudcompare": "//X,Y,Z\n2\n" + BARE.replace(" ", ","),
    "units in names": "Z [m] Y (m) pos_x\n0.125 -2.25 1234.5\n1000.75 8.5 -7\n",
    "survey names": "Point,Northing,Easting,Elevation\nA1,-2.25,1234.5,0.125\nA2,8.5,-7,1000.75\n",
    "paraview": '"t","Points:0","Points:1","Points:2"\n0,1234.5,-2.25,0.125\n0,-7,8.5,1000.75\n',
    "pandas index": ",x,y,z\n0,1234.5,-2.25,0.125\n1,-7,8.5,1000.75\n",
    "missing values": CLEAN + "1,,2\n#N/A,1,2\nNaN,1,2\n1,-nan(ind),2\n1,2,inf\n",
    "total row": "id,x,y,z\n1,1234.5,-2.25,0.125\n2,-7,8.5,1000.75\nTotal,1227.5,6.25,1000.875\n",
    "joined files": CLEAN.replace("\n-7", "\nx,y,z\n-7"),
    "two scans of a pts": "1\n1234.5 -2.25 0.125\n1\n-7 8.5 1000.75\n",
    "exponents": "1.2345E+03 -2.25D+00 +.125\n-7. 85e-1 1000.75\n",
}
REFUSED = {
    "x\tnote\ty\tz\n1234.5\t\t-2.2a\t0.125.125\n-7\t\t8.5\t1000.\x1d5\n": "column 4 is needed",
    "x,y,z\n1,5,2,5,3,5\n": "line 1 names 3 columns, but the rows have 6; with decimal commas",
    "1,5,2,05,3,5\n": "commas are ambiguous",
    "1,234\t5,678\t9,123\n": "line 1: the comma in '1,234' is ambiguous",
    "0,5;1,5;2,5\n1.234;1;2\n": "line 2: '1.234' does not fit the decimal mark ','",
    "x,y,intensity\n1,2,3\n": "no column z",
    "x,y,z,x\n1,2,3,4\n": "x is ambiguous",
    "lat,lon,alt\n48.1,11.5,520\n": "'lat,lon,alt' are not understood; name them x, y, z",
    "1 5 5 5\n2 6 5 1\n3 7 5 2\n4 1 2 3\n": "the first one counts the rows",
    "1001,5.5,5,5\n1002,6,5,1\n1003,7,5,2\n1004,1,2,3\n": "the first one counts the rows",
    "point id x y z\n7 1 2 3\n": "line 1 names 5 columns, but the rows have 4",
    "1 2.x 3\n4 5 6\n": "line 1: '2.x' is not a number",
    CLEAN + "#DIV/0!,1,2\n": "line 4: '#DIV/0!' is not a number",
    BARE + "1 2": "line 3 has 2 values where 3 are expected",
    "1 2\n3 4\n": "a point needs three",
    "3\n" + BARE: "truncated",
    "x,y,z\n": "empty",
    BARE + "\0\0\0\0": "zero bytes",
}


def read(folder, content):
    (folder / "cloud.TXT").write_bytes(content)
    return read_cloud(folder / "cloud.TXT").tolist()


@pytest.mark.parametrize("form", SAME)
def test_text_as_people_save_it_gives_the_same_points(tmp_path, form):
    assert read(tmp_path, SAME[form].encode()) == POINTS


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp932"]
)
def test_any_encoding_gives_the_same_points(tmp_path, encoding):
    for text in (BARE, "Höhe in µm, 測量 ±3°\n" + CLEAN):
        assert read(tmp_path, text.encode(encoding, errors="replace")) == POINTS


def test_three_decimals_between_semicolons_are_decimals(tmp_path):
    assert read(tmp_path, b"1,234;5,678;9,125\n") == [[1.234, 5.678, 9.125]]


def test_decimal_commas_between_blanks_are_not_taken_for_delimiters(tmp_path):
    assert read(tmp_path, b"123,5 234,5 345,5\n") == [[123.5, 234.5, 345.5]]


@pytest.mark.parametrize("text", REFUSED)
def test_ambiguous_or_damaged_text_is_refused_with_the_cause(tmp_path, text):
    with pytest.raises(ValueError, match=REFUSED[text]):
        read(tmp_path, text.encode())


def test_fuzzed_text_gives_finite_points_or_a_value_error(tmp_path):
    for text in SAME.values():
        for points in survives(read_cloud, tmp_path / "a.csv", text.encode(), 40):
            assert len(points) > 0 and np.isfinite(points).all()
