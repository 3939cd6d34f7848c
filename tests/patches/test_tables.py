from pathlib import Path

import colour
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import reference, scenes
from uncast._chart.catalog import chart_reference
from uncast._patches.tables import read_table

SRGB = np.array([[115, 82, 68], [194, 150, 130], [8, 133, 161], [243, 243, 242]])
XYZ = reference.decode(SRGB / 255) @ reference.to_xyz("srgb").T
CHART = colour.CCS_COLOURCHECKERS["ColorChecker24 - After November 2014"]
CHART_XYZ = colour.xyY_to_XYZ(list(CHART.data.values()))
CHART_LAB = colour.XYZ_to_Lab(CHART_XYZ, CHART.illuminant)
ADAPTED = scenes.chart_colors() @ reference.to_xyz("srgb").T


def parsed(text, encoding="utf-8", space="auto"):
    Path("table.csv").write_bytes(text.encode(encoding))
    return read_table(Path("table.csv"), space)


@given(
    st.sampled_from([",", ";", "\t", ", ", " "]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from(
        [None, ("R", "G", "B"), ("red", "green", "blue"), ("sRGB_R", "sRGB_G", "sRGB_B")]
    ),
    st.sampled_from(["", "Our card", "Measured 2024"]),
    st.sampled_from(["{}", '"{}"', "{}.0", '"{},0"']),
    st.booleans(),
    st.booleans(),
)
def test_a_table_reads_the_same_however_it_was_saved(
    comma, end, encoding, heads, title, style, named, counted
):
    rows = [
        [str(n + 1)] * counted + ["grün"] * named + [style.format(v) for v in color]
        for n, color in enumerate(SRGB)
    ]
    rows = [["No"] * counted + ["Name"] * named + list(heads), *rows] if heads else rows
    table = parsed(end.join([title, *map(comma.join, rows), ""]), encoding)
    np.testing.assert_allclose(table.xyz, XYZ, atol=1e-12)
    assert table.names[0] == ("grün" if named else "patch 1")


def test_comments_units_totals_and_broken_names_are_passed_over():
    text = '# ours\nName,R,G,B\n,DN,DN,DN\n"dark\nskin",115,82,68\nTotal,115,82,68\n'
    assert parsed(text).names == ("dark skin",)


def test_cgats_in_x_rites_column_order_is_put_into_rows():
    lines = [
        f"{letter}{row + 1}\t0\t0\t0\t"
        + "\t".join(f"{v:.6f}".replace(".", ",") for v in CHART_LAB[6 * row + column])
        for column, letter in enumerate("ABCDEF")
        for row in range(4)
    ]
    fields = "SAMPLE_NAME RGB_R RGB_G RGB_B LAB_L LAB_A LAB_B"
    head = [
        "CGATS.17",
        "NUMBER_OF_FIELDS 7",
        "BEGIN_DATA_FORMAT",
        fields,
        "END_DATA_FORMAT",
        "BEGIN_DATA",
    ]
    np.testing.assert_allclose(
        parsed("\n".join([*head, *lines, "END_DATA"])).xyz, ADAPTED, atol=1e-6
    )


@pytest.mark.parametrize(
    ("heads", "values"),
    [
        ("L*,a*,b*", CHART_LAB),
        ("", CHART_LAB),
        ("X,Y,Z", 100 * CHART_XYZ),
        ("X,Y,Z", ADAPTED),
        ("L (D65),a,b", colour.XYZ_to_Lab(ADAPTED)),
    ],
)
def test_lab_and_xyz_are_adapted_from_their_own_white(heads, values):
    text = "\n".join([heads, *(",".join(map(str, row)) for row in values.tolist())])
    np.testing.assert_allclose(parsed(text).xyz, ADAPTED, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("R,G,B\n1,2,200\n4,,6\n7,8,9", "line 3"),
        ("1,x,200\n4,5,6", "line 1"),
        ("x,x,200\n4,5,206", "line 1"),
        ("#DIV/0!,2,200\n4,5,206", "line 1"),
        ("R,G,B\n4,5,206\n#N/A,#N/A,#N/A", "line 3"),
        ("R,G,B\n,,,\nskin,,\n4,5,206", "line 3"),
        ("10,20,30\n40,50,60", "could be sRGB, Lab or XYZ"),
        ("X,Y,Z\n30,20,5", "D50 or D65"),
        ("x,y,Y\n0.3,0.3,20", "xyY"),
        ("", "no row"),
    ],
)
def test_doubt_is_an_error_not_a_guess(text, message):
    with pytest.raises(ValueError, match=message):
        parsed(text)


@given(st.text('0123456789,;.\t\n "-eRGBLabXYZ#', max_size=120))
def test_any_text_is_read_or_refused(text):
    try:
        table = parsed(text)
    except ValueError as error:
        assert str(error).startswith("Cannot use table.csv as a reference: ")
    else:
        assert np.isfinite(table.xyz).all()
        assert table.xyz.shape == (len(table.names), 3)


def test_real_tables(data):
    for path in (data / "charts/references").glob("*.csv"):
        expected = (
            reference.decode(np.loadtxt(path, delimiter=",") / 255) @ reference.to_xyz("srgb").T
        )
        np.testing.assert_allclose(read_table(path).xyz, expected, atol=1e-12)
        if "Spyder" in path.name:
            np.testing.assert_allclose(chart_reference("spydercheckr24").xyz, expected, atol=1e-12)
