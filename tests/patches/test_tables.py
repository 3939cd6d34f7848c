import random
from pathlib import Path

import colour
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uncast
from tests import reference, scenes
from uncast._chart.catalog import chart_reference
from uncast._chart.layout import Layout
from uncast._patches.references.tables import SPACES, read_table, write_table

FUZZ_ROUNDS = 600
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


def in_rgb(name, encoded=True):
    """The chart in one of colour-science's RGB spaces, from 0 to 1."""
    space = colour.RGB_COLOURSPACES[name].copy()
    space.use_derived_transformation_matrices(True)
    linear = colour.XYZ_to_RGB(ADAPTED, space, D65, "Bradford")
    return np.sign(linear) * space.cctf_encoding(abs(linear)) if encoded else linear


def under(light, observer="CIE 1931 2"):
    """The chart's Lab, adapted to another white."""
    white = colour.CCS_ILLUMINANTS[f"{observer} Degree Standard Observer"][light]
    whites = colour.xy_to_XYZ([D65, white])
    xyz = colour.adaptation.chromatic_adaptation_VonKries(ADAPTED, *whites, "Bradford")
    return colour.XYZ_to_Lab(xyz, white)


def listed(values, line="{},{},{}"):
    return "".join("\n" + line.format(*row) for row in np.round(values, 6).tolist())


def cgats(header, values, line="x\t{} {}\t {}", fields="SAMPLE_NAME\tLAB_L LAB_A  LAB_B"):
    table = f"BEGIN_DATA_FORMAT\n{fields}\nEND_DATA_FORMAT\nBEGIN_DATA{listed(values, line)}"
    return f"CGATS.17\n{header}\n{table}\nEND_DATA\n"


D65 = np.array([0.3127, 0.3290])
ADOBE, ENCODED, LINEAR = in_rgb("Adobe RGB (1998)"), in_rgb("sRGB"), in_rgb("sRGB", False)
BOTH = listed(255 * np.hstack([ADOBE, ENCODED]), "x,{},{},{},{},{},{}")
STATED = [
    ("R (linear),G (linear),B (linear)" + listed(LINEAR), "linear sRGB, 0 to 1 (from the head"),
    ("R_lin,G_lin,B_lin" + listed(LINEAR), "linear sRGB"),
    ("R,G,B\nlinear %,linear %,linear %" + listed(100 * LINEAR), "linear sRGB, 0 to 100"),
    ("# linear sRGB" + listed(LINEAR), "linear sRGB, 0 to 1 (from a comment"),
    (
        "# Dr Lin, plate P3, 16-bit scans, for a linear fit\nR,G,B" + listed(ENCODED),
        "sRGB, 0 to 1 (a",
    ),
    ("Measured 4/10/2024\nL,a,b" + listed(CHART_LAB), "Lab under D50 (assumed)"),
    ("# not linear\nR,G,B" + listed(ENCODED), "sRGB, 0 to 1 (assumed)"),
    ("R (Adobe RGB),G (Adobe RGB),B (Adobe RGB)" + listed(255 * ADOBE), "Adobe RGB, 0 to 255"),
    ("Our card in AdobeRGB\nB,G,R" + listed(ADOBE[:, ::-1]), "Adobe RGB"),
    ("Space,R,G,B" + listed(in_rgb("Display P3"), "Display P3,{},{},{}"), "Display P3"),
    ("ProPhoto R,ProPhoto G,ProPhoto B" + listed(in_rgb("ProPhoto RGB")), "ProPhoto"),
    ("R [12 bit],G [12 bit],B [12 bit]" + listed(4095 * ENCODED), "sRGB, 0 to 4095"),
    ("Hex,R,G,B" + listed(255 * ENCODED, "#102030,{},{},{}"), "sRGB"),
    (",Adobe RGB,,,sRGB,,\nName,R,G,B,R,G,B" + BOTH, "Adobe RGB"),
    (",Apple RGB,,,sRGB,,\nName,R,G,B,R,G,B" + BOTH, "sRGB"),
    ("L,a,b" + listed(CHART_LAB), "Lab under D50 (assumed)"),
    ("# Lab under D65, 2 degree observer\nL,a,b" + listed(under("D65")), "Lab under D65"),
    ("L,a,b" + listed(under("D65")) + "\nIlluminant: D65", "Lab under D65"),
    ("# Lab (D50) and sRGB (D65)\nL,a,b" + listed(CHART_LAB), "Lab under D50"),
    ("# for use with D65 monitors\nL,a,b" + listed(CHART_LAB), "Lab under D50"),
    ("Illuminant,L*,a*,b*" + listed(under("D65"), "D65,{},{},{}"), "Lab under D65 (from a col"),
    ("L* (C/2°),a* (C/2°),b* (C/2°)" + listed(under("C")), "Lab under C"),
    ("# X,Y,Z" + listed(ADAPTED), "XYZ under D65 (judged by its greys)"),
    (cgats("# for use with D65 monitors", CHART_LAB), "Lab under D50 (assumed)"),
    (cgats('DESCRIPTOR "Card D65"\nMEASUREMENT_SOURCE "A"', CHART_LAB), "Lab under D50"),
    (cgats('ILLUMINANT "A"', under("A")), "Lab under A (from the keyword ILLUMINANT)"),
    (cgats('# Lab was D50\nILLUMINATION_NAME\t"F11" # shop', under("FL11")), "Lab under F11"),
    (cgats('WEIGHTING_FUNCTION "ILLUMINANT, D65"', under("D65")), "Lab under D65"),
    (cgats('MEASUREMENT_SOURCE "Illumination=D65 Filter=No"', under("D65")), "Lab under D65"),
    (cgats("NUMBER_OF_SETS 24", CHART_LAB, '"a b"  {}\n\t{} {} # checked'), "Lab under D50"),
    (cgats('ORIGINATOR "no end\nLGOROWLENGTH 12', CHART_LAB, "a b\t{}\t{}\t{}"), "Lab under D50"),
    (cgats("ILLUMINANT;D65;;", under("D65"), "a;{};{};{};"), "Lab under D65"),
]


@pytest.mark.parametrize(("text", "taken"), STATED, ids=range(len(STATED)))
def test_a_stated_space_is_obeyed_and_said(text, taken):
    table = parsed(text)
    assert table.space.startswith(taken)
    np.testing.assert_allclose(table.xyz, ADAPTED, atol=3e-4)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("R (camera),G (camera),B (camera)\n1,2,200", r"'R \(camera\)'"),
        ("R,G,B,Hunter L,Hunter a,Hunter b\n1,2,200,50,1,1", "Hunter L"),
        (",Our space,,\nName,R,G,B\nx,1,2,200", "Our space"),
        ("# Apple RGB\nR,G,B\n1,2,200", "Apple RGB"),
        ("R (gamma 1.8),G,B\n1,2,200", "gamma 1.8"),
        ("# from D50 to D65\nL,a,b\n50,1,1", "both D50 and D65"),
        ("Illuminant,L,a,b\nD50,50,1,1\nD65,50,1,1", "both D50 and D65"),
        ("Illuminant,Sodium,,\nL,a,b\n50,1,1", "'Sodium'"),
        ("# Colour space: ours\nR,G,B\n1,2,200", "'ours'"),
        ("L,C,h\n50,20,200", "LCh"),
        ("R linear,G linear,B linear\n10,20,90", "100 or to 255"),
        ("# Layout: 2 x 3\nL,a,b\n50,1,1", "2 x 3"),
        (cgats('ILLUMINANT "Sodium"', CHART_LAB), "Sodium"),
        (cgats("NUMBER_OF_SETS 25", CHART_LAB), "25, but it has 24"),
        (cgats("", CHART_LAB, "x {} {}"), "line 7"),
        (cgats("", CHART_LAB, fields="ID CMY_C CMY_M CMY_Y"), "CMY_C"),
        (cgats("", CHART_LAB)[:-20], "END_DATA is missing"),
    ],
    ids=lambda value: value[:24],
)
def test_what_cannot_be_obeyed_is_refused_by_name(text, name):
    with pytest.raises(ValueError, match=name):
        parsed(text)


def test_reference_space_settles_doubt_and_chooses_among_columns():
    for text, space in [
        ("R (ours),G (ours),B (ours)" + listed(LINEAR), "linear"),
        (",Adobe RGB,,,sRGB,,\nName,R,G,B,R,G,B" + BOTH, "srgb"),
    ]:
        table = parsed(text, space=space)
        np.testing.assert_allclose(table.xyz, ADAPTED, atol=3e-4)
        assert "reference_space" in table.space
    with pytest.warns(uncast.UncastWarning, match="states D50, but was read as lab-d65"):
        table = parsed("L (D50),a,b" + listed(under("D65")), space="lab-d65")
    np.testing.assert_allclose(table.xyz, ADAPTED, atol=3e-4)


def test_the_wide_observer_is_named():
    with pytest.warns(uncast.UncastWarning, match="10° observer"):
        table = parsed("L*(D65/10),a*,b*" + listed(under("D65", "CIE 1964 10")))
    np.testing.assert_allclose(table.xyz, ADAPTED, atol=3e-4)


@pytest.mark.parametrize(
    ("heading", "label", "by_columns", "layout"),
    [
        ("id", lambda row, column: f"{'abcdef'[column]}{row + 1}", True, (4, 6)),
        ("id", lambda row, column: f"{'ABCD'[row]}{column + 1:02}", False, (4, 6)),
        ("Column,Row", lambda row, column: f"{column},{'ABCD'[row]}", True, (4, 6)),
        ("# 4 rows x 6 columns\nid", lambda row, column: "x", False, (4, 6)),
        ("No", lambda row, column: 6 * row + column, True, None),
    ],
)
def test_patches_are_put_into_rows_and_the_layout_is_told(heading, label, by_columns, layout):
    places = sorted(np.ndindex(4, 6), key=lambda place: place[::-1] if by_columns else place)
    lines = [listed([CHART_LAB[6 * r + c]], f"{label(r, c)},{{}},{{}},{{}}") for r, c in places]
    table = parsed(f"{heading},L,a,b" + "".join(lines))
    assert table.layout == layout
    np.testing.assert_allclose(table.xyz, ADAPTED, atol=1e-6)


def test_a_written_chart_reads_back():
    names = ("=1+1", "grün, hell", *(f"patch {n}" for n in range(3, 25)))
    write_table(Path("card.csv"), names, ADAPTED, Layout(3, 8), 12.5)
    table = read_table(Path("card.csv"))
    assert (table.names, table.layout, table.pitch_mm) == (names, (3, 8), 12.5)
    assert "'=1+1" in Path("card.csv").read_text(encoding="utf-8")
    np.testing.assert_allclose(table.xyz, ADAPTED, atol=1e-5)


@pytest.mark.filterwarnings("ignore::uncast.UncastWarning")
def test_damaged_tables_are_read_or_refused():
    chance, outcomes = random.Random(0), set()
    samples = [text.encode() for text, _ in STATED]
    for _ in range(FUZZ_ROUNDS):
        content = bytearray(chance.choice(samples)[: chance.choice([150, 10_000])])
        for _ in range(chance.randint(1, 4)):
            start, donor = chance.randrange(min(len(content), 200) + 1), chance.choice(samples)
            piece = donor[chance.randrange(150) :][: chance.randrange(25)]
            content[start : start + chance.randrange(6)] = chance.choice(
                [piece, chance.randbytes(1)]
            )
        Path("table.csv").write_bytes(content)
        try:
            table = read_table(Path("table.csv"), chance.choice(["auto"] * 12 + list(SPACES)))
        except ValueError as error:
            # Only the reader's own refusals end in a full stop.
            assert str(error).endswith("."), content
            outcomes.add("refused")
        else:
            assert np.isfinite(table.xyz).all() and table.xyz.shape == (len(table.names), 3)
            outcomes.add("read")
    assert outcomes == {"read", "refused"}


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
    paths = list((data / "charts/references").glob("*.csv"))
    assert paths
    for path in paths:
        expected = (
            reference.decode(np.loadtxt(path, delimiter=",") / 255) @ reference.to_xyz("srgb").T
        )
        np.testing.assert_allclose(read_table(path).xyz, expected, atol=1e-12)
        if "Spyder" in path.name:
            # Datacolor's sRGB values are its Lab values, clipped: so all agree but the cyan.
            labs = (
                colour.XYZ_to_Lab(xyz) for xyz in (chart_reference("spydercheckr24").xyz, expected)
            )
            assert np.flatnonzero(colour.delta_E(*labs) > 1.5).tolist() == [6]


def test_real_tables_that_state_their_space(data):
    paths = list((data / "charts/references/stated-space").glob("*.csv"))
    assert paths
    for path in paths:
        difference = colour.delta_E(*map(colour.XYZ_to_Lab, (read_table(path).xyz, ADAPTED)))
        assert np.median(difference) < 0.3, path
