"""Imports real files with no flag but --table, and checks every value through real clients."""

import csv
import gzip
import io
import json
import subprocess
from collections import Counter

import numpy
import pytest
import pyvo
from astropy.coordinates import SkyCoord
from astropy.io import votable
from astropy.table import Table


def cells(column):
    """Returns plain values, with None for NULL and for NaN and '', which VOTable treats alike."""
    return [None if value == "" or value != value else value for value in column.tolist()]


def by_pyvo(server, query):
    table = pyvo.dal.TAPService(f"{server.url}/tap").run_sync(query).to_table()
    return {name: cells(table[name]) for name in table.colnames}


def stilts(server, query, output):
    command = ["stilts", "tapquery", f"tapurl={server.url}/tap", f"adql={query}", "sync=true"]
    done = subprocess.run([*command, f"ofmt={output}"], check=True, capture_output=True, timeout=600)
    return done.stdout


def read_votable(source):
    return votable.parse_single_table(source).to_table(use_names_over_ids=True)


def by_stilts(server, query):
    table = read_votable(io.BytesIO(stilts(server, query, "votable-binary2-inline")))
    return {name: cells(table[name]) for name in table.colnames}


@pytest.fixture(scope="module")
def ngc(server, shared):
    path = shared / "catalogues" / "NGC.csv"
    server.run("import", path, "--table", "real.ngc")
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter=";"))


@pytest.fixture(scope="module")
def soar(server, shared):
    paths = sorted((shared / "soar" / "data" / "v_public_files").glob("*.json.gz"))
    assert "192,499 rows" in server.run("import", *paths, "--table", "real.files")
    return [json.loads(gzip.decompress(path.read_bytes())) for path in paths]


@pytest.mark.parametrize("client", [by_pyvo, by_stilts])
def test_ngc_values(server, ngc, client):
    found = client(server, "SELECT * FROM real.ngc")
    assert list(found) == [*ngc[0], "RA_deg", "Dec_deg"]
    assert found["M"][found["Name"].index("NGC0224")] == "031"
    for name in ngc[0]:
        kind = type(next(value for value in found[name] if value is not None))
        # Six identifiers end in a stray space, which import removes.
        assert found[name] == [kind(row[name].strip()) if row[name] else None for row in ngc], name


def test_ngc_degrees_agree_with_astropy(server, ngc):
    found = by_pyvo(server, "SELECT RA_deg, Dec_deg FROM real.ngc WHERE RA_deg IS NOT NULL")
    placed = [row for row in ngc if row["RA"]]
    ra, dec = ([row[name] for row in placed] for name in ("RA", "Dec"))
    expected = SkyCoord(ra, dec, unit=("hourangle", "deg"))
    numpy.testing.assert_allclose(found["RA_deg"], expected.ra.deg, rtol=0, atol=1e-11)
    numpy.testing.assert_allclose(found["Dec_deg"], expected.dec.deg, rtol=0, atol=1e-11)


def test_ngc_cone(server, ngc):
    cone = "1 = CONTAINS(POINT(RA_deg, Dec_deg), CIRCLE(10.685, 41.269, 0.01))"
    assert by_pyvo(server, f"SELECT Name FROM real.ngc WHERE {cone}") == {"Name": ["NGC0224"]}


def test_soar_values_by_pyvo(server, soar):
    found = by_pyvo(server, "SELECT * FROM real.files")
    assert list(found) == [column["name"] for column in soar[0]["metadata"]]
    expected = (tuple(row) for document in soar for row in document["data"])
    assert Counter(zip(*found.values())) == Counter(expected)


def test_soar_values_by_stilts(server, soar):
    lines = stilts(server, "SELECT * FROM real.files", "csv-noheader").decode().splitlines()
    rows = (row for document in soar for row in document["data"])
    expected = (tuple("" if value is None else str(value) for value in row) for row in rows)
    assert Counter(map(tuple, csv.reader(lines))) == Counter(expected)


@pytest.mark.parametrize(
    "name",
    [
        "binary2_masked_strings.xml",
        "empty_table.xml",
        "gemini.xml",
        "names.xml",
        "regression.xml",
        "tb.fits",
        "timesys.xml",
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_files_of_other_software(server, shared, name):
    path = shared / "votable" / name
    table = f"other.{path.stem}_file"
    server.run("import", path, "--table", table)
    expected = Table.read(path) if path.suffix == ".fits" else read_votable(path)
    service = pyvo.dal.TAPService(f"{server.url}/tap")
    found = service.run_sync(f"SELECT * FROM {table}").resultstable.to_table(use_names_over_ids=True)
    assert (found.colnames, len(found)) == (expected.colnames, len(expected))
    for column in expected.itercols():
        if column.ndim == 1 and column.dtype.kind in "if":
            values = cells(found[column.name])
            if name == "gemini.xml":
                # In a VOTable before 1.3, astropy reads an empty integer cell as 0.
                values = [value or 0 for value in values]
            assert values == pytest.approx(cells(column), rel=1e-7), column.name
