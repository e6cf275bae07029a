"""Compares the RDB and other delimited files in astropy and astroquery with astropy's reading."""

import bz2
import gzip
import lzma

import pytest
import requests
from astropy.io import ascii
from test_catalogue_files import DATA, assert_same, folder_of, imported, select_all

pytestmark = pytest.mark.filterwarnings("ignore")

ASTROQUERY = folder_of("astroquery")
UNPACK = {".gz": gzip.decompress, ".bz2": bz2.decompress, ".xz": lzma.decompress}
RDB = sorted(folder_of("astropy").glob("**/*.rdb*"))

# Tapwell is given no flags for these files. Each has the options that astropy needs.
OTHERS = [
    (DATA / "apostrophe.tab", {"format": "tab"}),
    (DATA / "short.tab", {"format": "tab"}),
    (DATA / "commented_header.dat", {"format": "commented_header"}),
    (DATA / "commented_header2.dat", {"format": "commented_header", "header_start": -1}),
    (DATA / "fixed_width_2_line.txt", {"format": "fixed_width_two_line"}),
    (DATA / "no_data_with_header.dat", {"format": "basic"}),
    (DATA / "simple.txt", {"format": "basic", "quotechar": "'"}),
    (DATA / "simple2.txt", {"format": "basic", "delimiter": "|"}),
    (DATA / "simple_csv.csv", {"format": "csv"}),
    (DATA / "space_delim_blank_lines.txt", {"format": "basic"}),
    (DATA / "test4.dat", {"format": "basic"}),
    (DATA / "test5.dat", {"format": "basic", "header_start": 1, "data_start": 3}),
    (ASTROQUERY / "ogle/tests/data/gal_0_3.txt", {"format": "commented_header"}),
    (ASTROQUERY / "sdss/tests/data/xid_im.txt", {"format": "csv", "comment": "#"}),
]

# These hold no table that can be read without help, so each must be refused.
REFUSED = [
    *(DATA / name for name in ["bad.txt", "simple4.txt", "simple5.txt", "daophot.dat", "latex1.tex"]),
    DATA / "continuation.dat",
    folder_of("astropy") / "coordinates/data/constellation_names.dat",
    ASTROQUERY / "besancon/tests/data/besancon_test.txt",
    ASTROQUERY / "jplhorizons/tests/data/ceres_vectors.txt",
    ASTROQUERY / "lamda/tests/data/co.txt",
    ASTROQUERY / "simbad/tests/data/m1.data",
]


def read_trimmed(path, **options):
    """Removes the spaces that astropy keeps around a tab-separated value, and Tapwell does not."""
    table = ascii.read(str(path), guess=False, **options)
    for column in table.itercols():
        if column.dtype.kind == "U":
            column[:] = [value.strip() for value in column]
    return table


def test_astropy_has_rdb_files():
    assert {"apostrophe.rdb", "short.rdb"} <= {path.name for path in RDB}


@pytest.mark.parametrize("path", RDB, ids=lambda path: path.name)
def test_rdb(server, request, tmp_path, path):
    plain = tmp_path / "table"
    plain.write_bytes(UNPACK.get(path.suffix, bytes)(path.read_bytes()))
    expected = read_trimmed(plain, format="rdb")
    # Of the compressed forms, Tapwell reads only gzip directly.
    given = path if path.suffix == ".gz" else plain
    assert_same(imported(server, request, given)[1], expected)
    assert_same(select_all(server, "TAP_UPLOAD.t", t=given.read_bytes()), expected)


@pytest.mark.parametrize("path, options", OTHERS, ids=[path.name for path, _ in OTHERS])
def test_other_delimited_files(server, path, options):
    content = select_all(server, "TAP_UPLOAD.t", t=path.read_bytes())
    assert_same(content, read_trimmed(path, **options))


@pytest.mark.parametrize("path", REFUSED, ids=lambda path: path.name)
def test_files_that_are_refused(server, path):
    query = {"LANG": "ADQL", "QUERY": "SELECT * FROM TAP_UPLOAD.t", "UPLOAD": "t,param:t"}
    response = requests.post(f"{server.url}/tap/sync", query, files={"t": path.read_bytes()}, timeout=60)
    assert response.status_code == 400
    assert " --" not in response.text.replace(" ---", "")


@pytest.mark.parametrize("condition", ["MAX(ra) > 1", "MIN(ra) + 1 < 2.5", "MAX(ra) > 'a'"])
def test_extremes_of_a_column_without_values(server, condition):
    adql = f"SELECT COUNT(*) AS n, MAX(ra) AS top FROM TAP_UPLOAD.t HAVING {condition} OR MAX(ra) IS NULL"
    query = {"LANG": "ADQL", "QUERY": adql, "UPLOAD": "t,param:t", "FORMAT": "csv"}
    response = requests.post(f"{server.url}/tap/sync", query, files={"t": b"id,ra\n"}, timeout=60)
    assert response.text == "n,top\r\n0,\r\n"
