"""Checks that uploaded files come back with the values and metadata that astropy reads."""

import cmath
import gzip
import io
import re
import warnings

import numpy as np
import pytest
import requests
from astropy.io import fits, votable
from astropy.table import MaskedColumn, Table

RESULTS = pytest.mark.parametrize("result_format", ["votable/td", "votable/b2"])

# A result may use either of a pair: astropy cannot read every array of bits, nor UTF-8 as char.
SAME_TYPE = {"bit": "boolean", "unicodeChar": "char"}


def parse(content):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return votable.parse(io.BytesIO(content))


def fetch(server, content, result_format, query="SELECT * FROM TAP_UPLOAD.t"):
    response = requests.post(
        f"{server.url}/tap/sync",
        data={"LANG": "ADQL", "QUERY": query, "RESPONSEFORMAT": result_format, "UPLOAD": "t,param:t"},
        files={"t": ("upload", content)},
        timeout=120,
    )
    assert response.status_code == 200, response.text
    return response.content


def round_trip(*arguments):
    return parse(fetch(*arguments))


def plain(value):
    """Converts a cell to Python values. NULL, NaN and empty values all become None."""
    if value is np.ma.masked:
        return None
    if isinstance(value, np.ndarray):
        items = [plain(item) for item in value]
        return items if any(item is not None for item in items) else None
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str):
        # astropy strips a TD, though the standard says that its white space counts.
        return value.strip() or None
    if isinstance(value, (float, complex)) and cmath.isnan(value):
        return None
    return value


def columns_of(table, flat=False):
    """`flat` gives an array such as 2x* one dimension, as our binary results declare it."""
    columns = {}
    for field, name in zip(table.fields, table.array.dtype.names):
        ravel = flat and re.fullmatch(r".*x\d*\*", field.arraysize or "")
        columns[field.name] = [plain(np.ma.ravel(cell) if ravel else cell) for cell in table.array[name]]
    return columns


def metadata_of(document):
    systems = {system.ID: (system.system, system.equinox, system.epoch) for system in document.iter_coosys()}
    systems |= {
        system.ID: (system.timescale, system.refposition, system.timeorigin) for system in document.iter_timesys()
    }
    return [
        {
            "name": field.name,
            "datatype": SAME_TYPE.get(field.datatype, field.datatype),
            "unit": str(field.unit),
            "ucd": field.ucd,
            "utype": field.utype,
            "xtype": field.xtype,
            "description": field.description,
            "system": systems.get(field.ref),
        }
        for field in document.get_first_table().fields
    ]


def assert_comes_back(server, content, result_format):
    # In a VOTable older than 1.3 astropy takes an empty TD for 0; its writer meant NULL.
    sent = parse(re.sub(rb'(<VOTABLE[^>]* version=)"1\.[012]"', rb'\1"1.3"', content))
    received = round_trip(server, content, result_format)
    assert metadata_of(received) == metadata_of(sent)
    flat = result_format == "votable/b2"
    assert columns_of(received.get_first_table()) == columns_of(sent.get_first_table(), flat)


def written(table, **options):
    out = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        table.write(out, **options)
    return out.getvalue()


def every_datatype(masked):
    def column(dtype, first, second, **meaning):
        values = np.array([first, second, first], dtype=dtype)
        mask = np.zeros(values.shape, bool)
        mask[2] = masked and values.ndim == 1
        return MaskedColumn(values, mask=mask, **meaning)

    return Table({
        "flag": column(bool, True, False),
        "byte": column("u1", 0, 255),
        "short": column("i2", -(2**15), 2**15 - 1),
        "int": column("i4", -(2**31), 2**31 - 1),
        "long": column("i8", -(2**63), 2**63 - 1, meta={"ucd": "meta.id"}),
        "float": column("f4", 0.1, 1e-45, unit="mag", description="Less than <one> & more"),
        "double": column("f8", 0.1 + 0.2, -np.inf, unit="km/s"),
        "complex": column("c8", 1 + 0.1j, -2j),
        "wide": column("c16", 1e300 + 0.1j, 0),
        "bytes": column("S8", "a\\b\tc", "\\N"),
        "text": column("U8", "Ångström", "星 <&>"),
        "flags": column(bool, [True, False, True], [False] * 3),
        "vector": column("f4", [0.1, np.inf], [-1, 2]),
        "matrix": column("i8", [[1, 2, 3], [4, 5, 2**62 + 1]], [[0] * 3] * 2),
    })


@RESULTS
def test_shared_votables(server, shared, result_format):
    paths = sorted((shared / "votable").glob("*.xml"))
    assert paths
    for path in paths:
        assert_comes_back(server, path.read_bytes(), result_format)


@RESULTS
def test_shared_fits(server, shared, result_format):
    path = shared / "votable" / "tb.fits"
    sent = fits.getdata(path)
    received = round_trip(server, path.read_bytes(), result_format).get_first_table()
    assert columns_of(received) == {name: [plain(cell) for cell in sent[name]] for name in sent.names}


@RESULTS
@pytest.mark.parametrize("serialization", ["tabledata", "binary", "binary2"])
def test_every_datatype(server, serialization, result_format):
    # astropy cannot write a masked integer in binary without a null value.
    table = every_datatype(masked=serialization == "tabledata")
    content = written(table, format="votable", tabledata_format=serialization)
    assert_comes_back(server, content, result_format)


@RESULTS
def test_gzipped_fits(server, result_format):
    table = every_datatype(masked=False)[:2].filled()
    table.remove_column("text")
    table["bytes"] = ["a\\b", "\\N"]
    content = gzip.compress(written(table, format="fits"))
    received = round_trip(server, content, result_format).get_first_table()
    assert columns_of(received) == {name: [plain(cell) for cell in table[name]] for name in table.colnames}
    assert received.get_field_by_id_or_name("float").description == table["float"].description


@pytest.mark.parametrize("own_format", ["votable/b", "fits", "parquet"])
def test_own_results_upload_again(server, own_format):
    content = written(every_datatype(masked=False), format="votable")
    sent, received = parse(content), round_trip(server, fetch(server, content, own_format), "votable")
    assert metadata_of(received) == metadata_of(sent)
    assert columns_of(received.get_first_table()) == columns_of(sent.get_first_table())


ODD_NAMES = [
    "select", "ra", "RA", "Ra", "V-Mag", "2MASS", "a b", 'say "so"', "it's", "a.b", "%s", "$1", "back\\slash",
    "ctid", "xmin", "Δλ", "x" * 100 + "1", "x" * 100 + "2", "<&>",
]


@RESULTS
def test_odd_names(server, result_format):
    table = Table([[i, -i] for i in range(len(ODD_NAMES))], names=ODD_NAMES)
    content = written(table, format="votable")
    assert_comes_back(server, content, result_format)

    quoted = ", ".join('"{}"'.format(name.replace('"', '""')) for name in reversed(ODD_NAMES))
    received = round_trip(server, content, result_format, f"SELECT {quoted} FROM TAP_UPLOAD.t")
    assert columns_of(received.get_first_table()) == {name: list(table[name]) for name in ODD_NAMES}
