"""Compares the CDS, MRT, IPAC and SExtractor files in astropy and astroquery with astropy's reading."""

import bz2
import importlib.util
import io
import lzma
import pathlib
import re

import numpy as np
import pytest
import pyvo
import requests
from astropy import units
from astropy.io import ascii, votable

pytestmark = pytest.mark.filterwarnings("ignore")


def folder_of(package):
    """Finds a package without importing it, since some astroquery modules contact their archive."""
    return pathlib.Path(importlib.util.find_spec(package).origin).parent


DATA = folder_of("astropy") / "io/ascii/tests/data"
IERS = folder_of("astropy") / "utils/iers"
IPAC = folder_of("astroquery") / "ipac"

# These files hold their own header. Each has the options with which astropy reads it.
SELF_DESCRIBED = {
    "cds.dat": {"format": "mrt"},
    "cds2.dat": {"format": "mrt"},
    "cdsFunctional.dat": {"format": "cds"},
    "cdsFunctional2.dat": {"format": "cds"},
    "cds_malformed.dat": {"format": "cds", "data_start": "guess"},
    "no_data_cds.dat": {"format": "cds"},
    "ipac.dat": {"format": "ipac"},
    "no_data_ipac.dat": {"format": "ipac"},
    "sextractor.dat": {"format": "sextractor"},
    "sextractor2.dat": {"format": "sextractor"},
    "sextractor3.dat": {"format": "sextractor"},
    "no_data_sextractor.dat": {"format": "sextractor"},
}

# Each data file has its ReadMe, the lines before its rows, and whether the ReadMe counts more or fewer.
WITH_README = [
    (DATA / "vizier/table1.dat", None, 0, False),
    (DATA / "vizier/table5.dat", None, 0, True),
    (DATA / "cds/description/table.dat", None, 0, False),
    (DATA / "cds/glob/lmxbrefs.dat", None, 0, False),
    (DATA / "cds/multi/lhs2065.dat", None, 0, True),
    (DATA / "cds/multi/lp944-20.dat", None, 0, True),
    (DATA / "cds/null/table.dat", None, 0, False),
    (DATA / "cds/null/table.dat", DATA / "cds/null/ReadMe1", 0, False),
    (IERS / "data/eopc04_IAU2000.62-now", IERS / "data/ReadMe.eopc04_IAU2000", 14, True),
    *(
        (path, IERS / "data/ReadMe.finals2000A", 0, False)
        for path in [IERS / "tests/data/iers_a_excerpt", *sorted(IERS.glob("tests/data/finals*"))]
    ),
]

ARCHIVE_ANSWERS = [
    path
    for path in sorted(IPAC.glob("**/tests/data/*.t[xb][tl]"))
    if re.search(rb"^\| *(char|int|long|double) *\|", path.read_bytes(), re.M)
]


def values_of(column):
    """Returns plain values, with None for NULL and for NaN and '', which VOTable treats alike."""
    return [None if value == "" or value != value else value for value in column.tolist()]


def assert_same_unit(found, expected):
    """Compares units by meaning if astropy understands both, and otherwise as text."""
    if isinstance(expected, units.function.FunctionUnitBase):
        inner = re.fullmatch(r"log\((.*)\)|\[-\]", found)[1] or ""
        assert units.Unit(inner) == expected.physical_unit
    elif expected is None:
        assert found is None
    else:
        assert found == str(expected) or units.Unit(found, parse_strict="silent") == expected


def assert_same(content, expected):
    """Compares a VOTable result with astropy's table."""
    result = votable.parse_single_table(io.BytesIO(content))
    found = result.to_table(use_names_over_ids=True)
    declared_units = [
        (re.search(r' unit="([^"]*)"', field) or [None, None])[1]
        for field in re.findall(r"<FIELD [^>]*>", content.decode())
    ]
    # astropy numbers a repeated name from 1, and Tapwell from 2.
    names = [name.replace("EW_2", "EW_1") for name in found.colnames]
    assert names == expected.colnames
    for ours, unit, theirs in zip(found.itercols(), declared_units, expected.itercols()):
        assert values_of(ours) == values_of(theirs), theirs.name
        if len(expected) > 0:
            assert ours.dtype.kind.replace("O", "U") == theirs.dtype.kind, theirs.name
        assert_same_unit(unit, theirs.unit)
        if theirs.description:
            # astropy keeps some of the checks before an explanation, and joins lines without a space.
            mine, full = (re.sub(r"\s", "", text or "") for text in (ours.description, theirs.description))
            assert mine and full.endswith(mine), theirs.name
            assert re.fullmatch(r"\*?([][].*[][])?[-+=!]*", full[: -len(mine)]), theirs.name


def select_all(server, table, options="", **upload):
    parameters = {"LANG": "ADQL", "QUERY": f"SELECT * FROM {table}", "MAXREC": 100_000}
    if upload:
        parameters["UPLOAD"] = f"t,param:t{options}"
    response = requests.post(f"{server.url}/tap/sync", parameters, files=upload, timeout=120)
    assert response.status_code == 200, response.text
    return response.content


def imported(server, request, path, *flags):
    """Imports a file into a new table, and returns the report and the table as a VOTable."""
    table = "astropy." + re.sub(r"\W+", "_", f"t_{request.node.callspec.id}").lower()
    report = server.run("import", path, "--table", table, "--no-position", *flags)
    return report, select_all(server, table)


def test_no_file_is_left_out():
    names = {path.name for path in DATA.glob("*.dat") if re.search("cds|ipac|sextr", path.name)}
    assert names == set(SELF_DESCRIBED)
    described = {path for readme in DATA.glob("**/ReadMe") for path in readme.parent.glob("*.dat")}
    assert described <= {path for path, *_ in WITH_README}
    assert len(ARCHIVE_ANSWERS) > 0


@pytest.mark.parametrize("name", SELF_DESCRIBED)
def test_import_and_upload(server, request, name):
    expected = ascii.read(str(DATA / name), guess=False, **SELF_DESCRIBED[name])
    assert_same(imported(server, request, DATA / name)[1], expected)
    assert_same(select_all(server, "TAP_UPLOAD.t", t=(DATA / name).read_bytes()), expected)


@pytest.mark.parametrize("name, codec", [("ipac.dat.bz2", bz2), ("ipac.dat.xz", lzma)])
def test_files_that_must_be_unpacked_first(server, name, codec):
    content = codec.decompress((DATA / name).read_bytes())
    expected = ascii.read(str(DATA / name), format="ipac", guess=False)
    assert_same(select_all(server, "TAP_UPLOAD.t", t=content), expected)


@pytest.mark.parametrize("path, readme, skip, miscounted", WITH_README)
def test_data_with_a_readme(server, request, path, readme, skip, miscounted):
    flags = [*(["--readme", readme] if readme else []), *(["--skip", skip] if skip else [])]
    report, content = imported(server, request, path, *flags)
    readme = str(readme or path.parent / "ReadMe")
    assert_same(content, ascii.read(str(path), format="cds", readme=readme, data_start=skip))
    assert ("File Summary" in report) == miscounted


def test_upload_of_a_readme_with_its_rows(server):
    readme, path = DATA / "vizier/ReadMe", DATA / "vizier/table1.dat"
    content = readme.read_bytes() + path.read_bytes()
    found = select_all(server, "TAP_UPLOAD.t", "#table=table1.dat", t=content)
    assert_same(found, ascii.read(str(path), format="cds", readme=str(readme)))


@pytest.mark.parametrize("path", ARCHIVE_ANSWERS, ids=lambda path: path.name)
def test_answers_of_irsa_and_the_exoplanet_archive(server, path):
    expected = ascii.read(str(path), format="ipac", guess=False)
    assert_same(select_all(server, "TAP_UPLOAD.t", t=path.read_bytes()), expected)


def test_pyvo_finds_a_sextractor_object_by_a_cone(server):
    server.run("import", DATA / "sextractor3.dat", "--table", "astropy.cone")
    cone = "CONTAINS(POINT(ALPHA_J2000, DELTA_J2000), CIRCLE(265.1445, 68.7508, 0.0005)) = 1"
    service = pyvo.dal.TAPService(f"{server.url}/tap")
    found = service.run_sync(f"SELECT MAG_APER_6 FROM astropy.cone WHERE {cone}").to_table()
    assert np.array(found["MAG_APER_6"]).tolist() == [21.0361]
