import json

import numpy as np
import pytest
import shapely

import stratawave as sw
from stratawave.ops._horizons import _outlines

FIRST = [(1.5, 1.5), (1.5, 4.5), (3.5, 4.5), (3.5, 1.5)]
SECOND = [(6.5, 5.5), (6.5, 8.5), (9.5, 8.5), (9.5, 5.5)]


@pytest.fixture(scope="module")
def survey():
    cube = sw.synthetic.cube(inlines=10, crosslines=12, samples=20).reset_coords(drop=True)
    zero = 0 * cube.inline + 0 * cube.crossline
    return cube.assign_coords(
        cdp_x=zero + 6e5 + 25.0 * cube.crossline, cdp_y=zero + 6e6 + 12.5 * cube.inline
    )


def on_map(shape):
    return [(6e5 + 25 * crossline, 6e6 + 12.5 * inline) for inline, crossline in shape]


def rows(shape, form="{} {}"):
    return "".join(form.format(*point) + "\n" for point in shape)


ONE, TWO = on_map(FIRST), on_map(SECOND)
FILES = {
    "blank line": rows(ONE) + "\n" + rows(TWO),
    "line numbers": rows(FIRST) + "\n" + rows(SECOND),
    "headings": "Crossline;Inline\r\n" + rows(FIRST, "{1};{0}") + ";\n" + rows(SECOND, "{1};{0}"),
    "gmt": "> a\n" + rows(ONE) + "> b\n" + rows(TWO),
    "irap": rows(ONE, "{} {} 812.5")
    + "999.00 999.00 999.00\n"
    + rows(TWO, "{} {} 0")
    + "999 999 999",
    "numbered": "# made by hand\n" + rows(ONE, "{} {} 1") + rows(TWO, "{} {} 2"),
    "named": "name,x,y\n" + rows(ONE, "west,{},{}") + rows(TWO, "east,{},{}"),
    "zmap": "!a\n@F HEADER, FALT, 80, 1\nX (EASTING), 1, 1, 1, 1, 15\n@\n"
    + rows(ONE, "{} {} 1")
    + rows(TWO, "{} {} 2"),
    "geojson": json.dumps(
        {
            "type": "FeatureCollection",
            "features": [
                {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [[*s, s[0]]]}}
                for s in (ONE, TWO)
            ],
        }
    ),
}


@pytest.mark.parametrize("kind", [*FILES, "lists", "shapely"])
def test_two_polygons_hold_the_same_traces_in_every_layout(survey, tmp_path, kind):
    (path := tmp_path / "shapes.txt").write_text(FILES.get(kind, ""))
    given = {
        "lists": [FIRST, SECOND],
        "shapely": shapely.multipolygons(shapely.polygons([ONE, TWO])),
    }
    expected = np.zeros((10, 12), bool)
    expected[1:3, 1:4] = expected[6:9, 5:8] = True
    found = _outlines.inside(given.get(kind, path), survey, "outline")
    np.testing.assert_array_equal(found.transpose("inline", ...), expected)


def test_a_polygon_within_another_is_a_hole(survey):
    around = [(0, 0), (0, 20), (20, 20), (20, 0)]
    assert _outlines.inside([FIRST, around], survey, "outline").sum() == 120 - 6


def test_a_fault_line_cuts_the_links_that_cross_it(survey):
    cut = _outlines.barriers(on_map([(0, 4.5), (5.5, 4.5)]), survey, ("inline", "crossline"))
    assert np.argwhere(cut).tolist() == [[1, row, 3] for row in range(5)]


@pytest.mark.parametrize(
    ("shapes", "message"),
    [
        ([(50, 50), (60, 50), (60, 60)], "off the survey: it has first 50 to 60"),
        ([(0, 0), (7e5, 0), (7e5, 7e6)], "line numbers or in X and Y"),
        (FIRST[:2], "at least 3 points"),
        (5, "must be a file"),
    ],
)
def test_a_bad_outline_is_refused(survey, shapes, message):
    with pytest.raises(sw.StratawaveError, match=message):
        _outlines.inside(shapes, survey, "outline")
