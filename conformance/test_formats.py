"""Checks that astropy and STILTS read the uploaded values back from each result format."""

import csv
import io
import json
import math
import re
import subprocess
import warnings
import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest
import requests
from astropy.io import fits, votable
from astropy.table import Table

INF = math.inf
VOTABLES = ["votable", "votable/b2", "votable/b"]

# Name, FIELD attributes, and the first two rows. The third row is NULL throughout.
SCALARS = [
    ("flag", 'datatype="boolean"', True, False),
    ("octet", 'datatype="unsignedByte"', 0, 255),
    ("small", 'datatype="short"', -(2**15), 2**15 - 1),
    ("medium", 'datatype="int"', -(2**31), 2**31 - 1),
    ("id", 'datatype="long"', -(2**63), 2**63 - 1),
    ("V-Mag", 'datatype="float" unit="mag"', 0.5, -2.25),
    ("ra", 'datatype="double" unit="deg" ucd="pos.eq.ra" ref="icrs"', 0.1 + 0.2, 1e-300),
    ("limits", 'datatype="double"', INF, -INF),
    ("label", 'datatype="char" arraysize="*"', "a<b & \"c\", 'd'", "x"),
    ("code", 'datatype="char" arraysize="5"', "abc", "abcde"),
    ("bounded", 'datatype="char" arraysize="5*"', "abc", "abcde"),
    ("letter", 'datatype="char"', "a", "b"),
    ("greek", 'datatype="unicodeChar" arraysize="*"', "α Cen 😀", "é"),
    (
        "seen",
        'datatype="char" arraysize="*" xtype="timestamp" ref="utc"',
        "2020-01-02T03:04:05.000001",
        "1969-12-31T23:59:59",
    ),
]
ARRAYS = [
    ("pos", 'datatype="double" arraysize="2" xtype="point"', [1.5, -2], [359, 90]),
    ("counts", 'datatype="int" arraysize="*"', [1, -(2**31), 3], [4]),
    ("grid", 'datatype="short" arraysize="2x3"', [1, 2, 3, 4, 5, 6], [6, 5, 4, 3, 2, 1]),
    ("pairs", 'datatype="double" arraysize="2x*"', [1, 2, 3, 4], [5, 6]),
    ("bits", 'datatype="bit" arraysize="10"', [1, 0, 1, 0, 0, 0, 0, 0, 1, 1], [0] * 9 + [1]),
    ("wave", 'datatype="doubleComplex"', [1, 2], [-1.5, 0]),
]


def cell(value):
    if isinstance(value, list):
        return " ".join(map(cell, value))
    if isinstance(value, str):
        return value.replace("&", "&amp;").replace("<", "&lt;")
    return {INF: "+Inf", -INF: "-Inf", None: ""}.get(value, repr(value))


def upload_of(columns, null_row):
    fields = "".join(
        f'<FIELD name="{name}" {attributes}><DESCRIPTION>About {name}</DESCRIPTION></FIELD>'
        for name, attributes, *_ in columns
    )
    rows = list(zip(*(values for _, _, *values in columns))) + [[None] * len(columns)] * null_row
    data = "".join(f"<TR>{''.join(f'<TD>{cell(v)}</TD>' for v in row)}</TR>" for row in rows)
    return f"""<VOTABLE version="1.4" xmlns="http://www.ivoa.net/xml/VOTable/v1.3"><RESOURCE>
        <COOSYS ID="icrs" system="ICRS" epoch="J2016.0"/>
        <TIMESYS ID="utc" timescale="UTC" refposition="TOPOCENTER"/>
        <TABLE>{fields}<DATA><TABLEDATA>{data}</TABLEDATA></DATA></TABLE>
        </RESOURCE></VOTABLE>""".encode()


@pytest.fixture
def fetch(server, tmp_path):
    """Uploads the columns, selects them all, and returns the path of the result."""

    def run(name, columns, null_row=True, **parameters):
        response = requests.post(
            f"{server.url}/tap/sync",
            data={
                "LANG": "ADQL",
                "QUERY": "SELECT * FROM TAP_UPLOAD.t",
                "UPLOAD": "t,param:t",
                "RESPONSEFORMAT": name,
                **parameters,
            },
            files={"t": upload_of(columns, null_row)},
            timeout=120,
        )
        assert response.status_code == 200, response.text
        path = tmp_path / "result"
        path.write_bytes(response.content)
        return path

    return run


def read_with_astropy(name, path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        if name in VOTABLES:
            return votable.parse(path, verify="exception").get_first_table().to_table()
        if name == "fits":
            with fits.open(path, memmap=False) as hdus:
                hdus.verify("exception")
            return Table.read(path, format="fits")
    formats = {
        "csv": {"format": "ascii.csv"},
        "tsv": {"format": "ascii.tab"},
        "ecsv": {"format": "ascii.ecsv"},
        "ipac": {"format": "ascii.ipac"},
        "text": {"format": "ascii.fixed_width_two_line", "delimiter": "|"},
    }
    return Table.read(path.read_text("utf-8"), guess=False, fast_reader=False, **formats[name])


def stilts(*arguments):
    command = ["stilts", "-Dfile.encoding=UTF-8", *arguments]
    done = subprocess.run(command, capture_output=True, timeout=120, check=True)
    assert done.stderr == b""
    return done.stdout.decode()


def read_with_stilts(name, path):
    """Returns each column's cells, as STILTS writes them in CSV."""
    ifmt = "votable" if name in VOTABLES else name
    text = stilts("tpipe", f"in={path}", f"ifmt={ifmt}", "ofmt=csv")
    names, *rows = csv.reader(io.StringIO(text))
    return dict(zip(names, zip(*rows)))


def like(expected, value):
    """Converts a value that was read as text to the type of the expected value."""
    if isinstance(expected, bool):
        return {"T": True, "F": False}[str(value)[0].upper()]
    if isinstance(expected, list):
        return [json.loads(item) for item in re.findall(r"[^(), ]+", value)]
    return type(expected)(value)


@pytest.mark.parametrize("name", [*VOTABLES, "fits", "ecsv", "csv", "tsv", "text", "ipac"])
def test_astropy_reads_scalars(fetch, name):
    # astropy takes a line of nothing but tabs for a blank one, so the NULL row gains a value.
    query = "SELECT t.*, 1 AS one FROM TAP_UPLOAD.t AS t"
    table = read_with_astropy(name, fetch(name, SCALARS, QUERY=query))
    assert table.colnames == [column[0] for column in SCALARS] + ["one"]
    for column, _, *values in SCALARS:
        assert [like(v, read) for v, read in zip(values, table[column])] == values
        # astropy has no NULL for text in a VOTable, nor for a logical in FITS.
        null = table[column][2]
        assert null is np.ma.masked or null == "" or (name, column) == ("fits", "flag")


@pytest.mark.parametrize("name", [*VOTABLES, "fits", "ecsv"])
def test_astropy_reads_arrays_and_metadata(fetch, name):
    table = read_with_astropy(name, fetch(name, SCALARS + ARRAYS))
    for column, _, *values in ARRAYS:
        read = [np.ravel(np.asarray(value)) for value in table[column][:2]]
        parts = [v.view(v.real.dtype) if v.dtype.kind == "c" else v for v in read]
        assert [v.tolist() for v in parts] == values
    assert table["grid"].shape == (3, 3, 2)
    assert table["grid"].mask[2].all()
    assert table["ra"].unit == "deg"
    if name != "fits":
        assert (table["ra"].description, table["ra"].meta["ucd"]) == ("About ra", "pos.eq.ra")


@pytest.mark.parametrize("name", [*VOTABLES, "fits", "csv", "ipac"])
def test_stilts_reads_every_value(fetch, name):
    columns = SCALARS if name in ("csv", "ipac") else SCALARS + ARRAYS
    if name not in VOTABLES:
        # STILTS takes these two for ASCII.
        columns = [column for column in columns if column[0] != "greek"]
    if name == "ipac":
        # STILTS reads every dash in an IPAC header as a space.
        columns = [column for column in columns if column[0] != "V-Mag"]
    cells = read_with_stilts(name, fetch(name, columns))
    assert list(cells) == [column[0] for column in columns]
    for column, _, *values in columns:
        assert [like(v, read) for v, read in zip(values, cells[column])] == values
        if not isinstance(values[0], list):
            assert cells[column][2] == ""


def test_ipac_stays_aligned_after_non_ascii_text(fetch):
    path = fetch("ipac", [SCALARS[12], SCALARS[4], SCALARS[6]])
    table, cells = read_with_astropy("ipac", path), read_with_stilts("ipac", path)
    for column, _, *values in (SCALARS[4], SCALARS[6]):
        assert table[column][:2].tolist() == values
        assert [like(v, read) for v, read in zip(values, cells[column])] == values
    assert table["ra"].unit == "deg"


@pytest.mark.parametrize("name", VOTABLES)
def test_votlint_finds_nothing(fetch, name):
    assert stilts("votlint", str(fetch(name, SCALARS))) == ""
    # votlint 3.4 does not know that an empty TD is NULL in a fixed array too.
    assert stilts("votlint", str(fetch(name, ARRAYS, null_row=name != "votable"))) == ""


@pytest.mark.parametrize("name", VOTABLES)
def test_votable_names_its_systems(fetch, name):
    document = votable.parse(fetch(name, SCALARS), verify="exception")
    table = document.get_first_table()
    coosys = document.get_coosys_by_id(table.get_field_by_id_or_name("ra").ref)
    timesys = document.get_timesys_by_id(table.get_field_by_id_or_name("seen").ref)
    assert (coosys.system, coosys.epoch, timesys.timescale) == ("ICRS", "J2016.0", "UTC")


def test_odd_names_cause_no_warning(fetch):
    names = ["a b", "a_b", "A_B", "2MASS", "α"]
    path = fetch("votable", [(name, 'datatype="int"', 1, 2) for name in names])
    table = votable.parse(path, verify="exception").get_first_table()
    assert table.to_table(use_names_over_ids=True).colnames == names


@pytest.mark.parametrize("name", [*VOTABLES, "fits", "ecsv", "csv"])
def test_an_empty_result_keeps_its_columns(fetch, name):
    table = read_with_astropy(name, fetch(name, SCALARS, MAXREC=0))
    assert (len(table), table.colnames) == (0, [column[0] for column in SCALARS])


def test_fits_says_overflow(fetch):
    header = fits.getheader(io.BytesIO(fetch("fits", SCALARS, MAXREC=1).read_bytes()), 1)
    assert (header["NAXIS2"], header["OVERFLOW"]) == (1, True)


def test_python_reads_json(fetch):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    result = json.loads(fetch("json", SCALARS).read_bytes(), parse_constant=refuse)
    words = {INF: "Infinity", -INF: "-Infinity"}
    expected = [[words.get(column[row], column[row]) for column in SCALARS] for row in (2, 3)]
    assert result["data"] == [*expected, [None] * len(SCALARS)]


def test_html_holds_the_cells_as_text(fetch):
    html = fetch("html", SCALARS).read_text("utf-8")
    table = ElementTree.fromstring(html[html.index("<table>") : html.index("</body>")])
    names, *rows = [[child.text for child in row] for row in table.iter("tr")]
    assert names == [column[0] for column in SCALARS]
    for (_, _, *values), cells in zip(SCALARS, zip(*rows)):
        assert [*map(like, values, cells), cells[2]] == [*values, None]
