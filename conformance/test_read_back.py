"""Checks that pyvo reads `SELECT *` from whatever is imported, with the values that astropy reads.

The inputs are every column type that the readers produce, and the FITS, VOTable and Parquet files
in Debian's packages of astropy, pyvo and astroquery.
"""

import gzip
import importlib.util
import io
import json
import pathlib
import re
import subprocess

import numpy as np
import pytest
import pyvo
from astropy.io import fits, votable

from conftest import ROOT

pytestmark = pytest.mark.filterwarnings("ignore")

FORMATS = ["votable", "votable/b2", "votable/b"]
BINARY_SUFFIXES = {".fits", ".vot", ".xml", ".parquet", ".xlsx"}
FIXTURES = ROOT / "test" / "formats" / "fixtures"


class Importer:
    def __init__(self, process):
        self.process = process
        self.service = pyvo.dal.TAPService(f"{self.reply()['url']}/tap")

    def reply(self):
        return json.loads(self.process.stdout.readline())

    def load(self, path, **source):
        """Imports a file as the table `t`. Returns the error's message if it is refused."""
        print(json.dumps({"name": "t", "file": str(path), **source}), file=self.process.stdin, flush=True)
        return self.reply().get("error")

    def read(self, result_format="votable"):
        """Returns the columns of `t` as pyvo reads them."""
        results = self.service.run_sync("SELECT * FROM t", maxrec=10**6, RESPONSEFORMAT=result_format)
        assert len(results.to_table()) == len(results)
        return columns_of(results.resultstable)


@pytest.fixture(scope="module")
def importer():
    command = ["node", "conformance/import-server.js"]
    with subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield Importer(process)


def plain(value):
    """Converts a cell to a flat list of Python values, in which NULL, NaN and '' are all None."""
    if value is np.ma.masked or value is None:
        return []
    if isinstance(value, (np.ndarray, list)):
        items = [item for part in value for item in plain(part) or [None]]
        return items if any(item is not None for item in items) else []
    value = value.item() if isinstance(value, np.generic) else value
    value = value.decode("latin1") if isinstance(value, bytes) else value
    value = value.strip() if isinstance(value, str) else value
    return [] if value == "" or value != value else [value]


def columns_of(table):
    return [[plain(cell) for cell in table.array[name]] for name in table.array.dtype.names]


# Each datatype has one value, as TABLEDATA writes it and as Python holds it.
VALUES = {
    "boolean": ("T", True),
    "bit": ("1", True),
    "unsignedByte": ("255", 255),
    "short": ("-7", -7),
    "int": ("-7", -7),
    "long": ("9007199254740993", 9007199254740993),
    "float": ("0.5", 0.5),
    "double": ("-Inf", -np.inf),
    "floatComplex": ("1 -2", 1 - 2j),
    "doubleComplex": ("1 -2", 1 - 2j),
}
SIZES = {None: 1, "1": 1, "2": 2, "*": 2, "3*": 2, "1*": 1, "1x1": 1, "2x3": 6, "2x*": 4, "1x2x3*": 4}


def write_votable(path, columns, rows):
    fields = "".join(f'<FIELD name="c{n}" {attributes}/>' for n, attributes in enumerate(columns))
    data = "".join(f"<TR>{''.join(f'<TD>{cell}</TD>' for cell in row)}</TR>" for row in rows)
    table = f"<TABLE>{fields}<DATA><TABLEDATA>{data}</TABLEDATA></DATA></TABLE>"
    path.write_text(f'<VOTABLE version="1.4"><RESOURCE>{table}</RESOURCE></VOTABLE>', "utf-8")
    return path


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("datatype", VALUES)
def test_numbers_of_every_shape(importer, tmp_path, datatype, size):
    text, value = VALUES[datatype]
    count = SIZES[size]
    attributes = f'datatype="{datatype}"' + (f' arraysize="{size}"' if size else "")
    # The rows have every element, no element, and all but the last element.
    missing = "null null" if "Complex" in datatype else "?" if datatype == "bit" else "null"
    rows = [[" ".join([text] * count)], [""], [" ".join([text] * (count - 1) + [missing])]]
    assert importer.load(write_votable(tmp_path / "t", [attributes], rows)) is None
    for result_format in FORMATS:
        [[whole, empty, partial]] = importer.read(result_format)
        assert (whole, empty, partial[: count - 1]) == ([value] * count, [], [value] * (count - 1)), result_format


@pytest.mark.parametrize("datatype, letter", [("char", "b"), ("char", "é"), ("unicodeChar", "星"), ("unicodeChar", "😀")])
def test_text_of_every_shape(importer, tmp_path, datatype, letter):
    sizes = ["1", "2", "*", "2*", "2x1", "2x*", "2x3*", "2x1x*"]
    columns = [f'datatype="{datatype}" arraysize="{size}"' for size in sizes]
    assert importer.load(write_votable(tmp_path / "t", columns, [[letter] * 8, [""] * 8])) is None
    expected = [letter] * 4 + [f'["{letter}"]'] * 3 + [f'[["{letter}"]]']
    for result_format in FORMATS:
        assert importer.read(result_format) == [[[text], []] for text in expected], result_format


@pytest.mark.parametrize(
    "expression, expected",
    [
        ("['a', 'b \"é\" <c>', NULL, '']", ['["a","b \\"é\\" <c>",null,""]']),
        ("[]::VARCHAR[]", ["[]"]),
        ("[TIMESTAMP '2024-02-29 01:02:03.5', NULL]", ['["2024-02-29T01:02:03.5",null]']),
        ("[DATE '2024-02-29']", ['["2024-02-29T00:00:00"]']),
        ("[TIME '01:02:03']", ['["01:02:03"]']),
        ("['\\xff'::BLOB]", ['["ff"]']),
        ("[18446744073709551615::UBIGINT]", ['["18446744073709551615"]']),
        ("[['a'], []]", ['[["a"],[]]']),
        ("[[1, 2], [3]]", ["[[1,2],[3]]"]),
        ("[{'band': 'g'}]", ['["g"]']),
        ("[true, NULL, false]", [True, None, False]),
        ("[1, NULL]::UTINYINT[]", [1, None]),
        ("[1, NULL]::BIGINT[]", [1, None]),
        ("[0.5, NULL]::FLOAT[]", [0.5, None]),
        ("[]::INT[]", []),
        ("[1.25]::DECIMAL(20, 2)[]", [1.25]),
        ("18446744073709551615::UBIGINT", ["18446744073709551615"]),
        ("'00000000-0000-0000-0000-000000000001'::UUID", ["00000000-0000-0000-0000-000000000001"]),
        ("INTERVAL 1 DAY", ["000000000100000000000000"]),
        ("'infinity'::TIMESTAMP", ["infinity"]),
        ("'a'::ENUM('a', 'b')", ["a"]),
        ("NULL", []),
    ],
)
def test_parquet_types(importer, tmp_path, expression, expected):
    query = f"SELECT CASE WHEN n = 0 THEN {expression} END AS x FROM range(2) t(n)"
    assert importer.load(tmp_path / "t", query=query) is None
    for result_format in FORMATS:
        assert importer.read(result_format) == [[expected, []]], result_format


@pytest.mark.parametrize("path", sorted(p for p in FIXTURES.iterdir() if p.suffix in BINARY_SUFFIXES), ids=lambda p: p.name)
def test_our_fixtures(importer, path):
    assert importer.load(path) is None
    first, *others = (importer.read(result_format) for result_format in FORMATS)
    assert first[0]
    # STILTS writes a control character for 星 in FITS. Only the binary results can hold one.
    first = [[[] if cell == ["\ufffd"] else cell for cell in column] for column in first]
    for other in others:
        assert [pair for pair in zip(first, other, strict=True) if pair[0] != pair[1]] == []


def test_awkward_metadata(importer, tmp_path):
    names = ["a b", "a_b", "1", "_1", "é", "è", "x", "X", "a.b", "&lt;z&gt;", "mask", "coosys"]
    columns = [f'datatype="int" unit="{name}" ucd="{name}" utype="{name}" xtype="{name}"' for name in names]
    path = write_votable(tmp_path / "t", columns, [range(len(names))])
    path.write_text(re.sub(r'"c(\d+)"', lambda match: f'"{names[int(match[1])]}"', path.read_text("utf-8")), "utf-8")
    assert importer.load(path) is None
    assert importer.read() == [[[n]] for n in range(len(names))]


def content_of(path):
    content = path.read_bytes()
    return gzip.decompress(content) if path.suffix == ".gz" else content


def packaged_files():
    """Finds the files without importing astroquery, some of whose modules contact their archives."""
    for package in ["astropy", "pyvo", "astroquery"]:
        folder = pathlib.Path(importlib.util.find_spec(package).origin).parent
        for path in sorted(folder.glob("**/data/**/*")):
            # A .hdr file is a FITS header without its data.
            if not path.is_file() or path.suffix == ".hdr":
                continue
            if re.match(rb"SIMPLE  =|PAR1|\s*(<[?!][^<]*)*<(\w+:)?VOTABLE", content_of(path)):
                yield pytest.param(path, id=str(path.relative_to(folder.parent)))


def fits_tables(content):
    with fits.open(io.BytesIO(content)) as hdus:
        for number, hdu in enumerate(hdus):
            if isinstance(hdu, (fits.BinTableHDU, fits.TableHDU)) and not isinstance(hdu, fits.CompImageHDU):
                yield number, [fits_column(hdu, n, column) for n, column in enumerate(hdu.columns)]


def fits_column(hdu, n, column):
    cells = hdu.data.field(n)
    if len(cells) < len(hdu.data):
        # astropy gives a column of width zero no rows.
        return [[]] * len(hdu.data)
    if isinstance(hdu, fits.TableHDU) and column.null:
        # astropy reads the null text of an ASCII table as 0.
        written = np.char.strip(np.asarray(hdu.data)[column.name])
        cells = np.ma.masked_where(written == column.null.strip().encode(), cells)
    elif column.null not in (None, ""):
        cells = np.ma.masked_equal(cells, column.null)
    # astropy reads a variable-length string as an array of letters.
    return [plain("".join(cell) if re.match(r"1?[PQ]A", str(column.format)) else cell) for cell in cells]


def votable_tables(content):
    # In a VOTable older than 1.3, astropy reads an empty integer cell as 0. Its writer meant NULL.
    content = re.sub(rb"""(<VOTABLE[^>]*\sversion=)["']v?1\.[012]["']""", rb'\1"1.3"', content)
    document = votable.parse(io.BytesIO(content))
    for number, table in enumerate(document.iter_tables(), 1):
        if table.fields:
            yield number, columns_of(table)


def same(found, expected):
    if found and isinstance(found[0], str) and expected and found != expected:
        # astropy cuts text that is longer than its arraysize. Since VOTable 1.2 we keep it whole.
        if len(expected) == 1 and found[0].startswith(str(expected[0])) and not found[0].startswith("["):
            return True
        if len(expected) > 1:
            return plain(json.loads(found[0])) == expected
        if re.match(r"\d{4}-\d\d-\d\dT", found[0]):
            return np.datetime64(found[0]) == np.datetime64(expected[0])
    return found == expected or found == pytest.approx(expected, rel=1e-7)


# These are refused on purpose, for the reason given. No other file that holds a table may be.
REFUSALS = {
    # NRAO declares its dates as doubles. Reading them as nulls, as astropy can, would lose them.
    "nrao/tests/data/votable.xml": "is not a number",
    "errorstatus.xml": "its query failed",
    "custom_datatype.xml": "is not a VOTable datatype",
    "too_many_columns.xml.gz": "the row has more cells",
    "J6FL25S4Q.vot.test": "not well-formed",
    "X0MC5101T.vot.test": "not well-formed",
}

# astropy cannot read these, so only pyvo's reading of the result is checked.
ONLY_OURS = {
    "regression.bin.tabledata.truth.1.1.xml",
    "regression.bin.tabledata.truth.1.3.xml",
    "timesys_errors.xml",
}


@pytest.mark.parametrize("path", packaged_files())
def test_packaged_files(importer, path):
    refusal = next((reason for name, reason in REFUSALS.items() if path.match(name)), None)
    if refusal:
        assert refusal in importer.load(path)
        return
    if path.name in ONLY_OURS:
        assert importer.load(path) is None
        assert importer.read()
        return
    content = content_of(path)
    tables = list((fits_tables if content.startswith(b"SIMPLE") else votable_tables)(content))
    if not tables:
        assert re.search("has no table|has no columns|query failed", importer.load(path))
    for number, expected in tables:
        assert importer.load(path, fromTable=number) is None
        # Import may add columns for the position.
        found = importer.read()[: len(expected)]
        assert [len(column) for column in found] == [len(column) for column in expected]
        for n, cells in enumerate(zip(found, expected)):
            assert [pair for pair in zip(*cells) if not same(*pair)] == [], f"table {number}, column {n + 1}"
