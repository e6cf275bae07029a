"""Checks MOCs through pyvo, against astropy-healpix, on the embedded database."""

import pathlib
import re
import xml.etree.ElementTree as ElementTree
from urllib.request import urlopen

import astropy.units as u
import numpy as np
import pytest
import pyvo
from astropy.table import Table
from astropy_healpix import HEALPix
from conftest import ROOT

ROWS = 20_000


def cells_of(rows, order):
    grid = HEALPix(2**order, order="nested")
    return grid.lonlat_to_healpix(np.array(rows["ra"]) * u.deg, np.array(rows["dec"]) * u.deg)


@pytest.fixture(scope="module")
def stars(server, tmp_path_factory):
    """Imports positions all over the sky, and crowded at the poles and around RA 0."""
    random = np.random.default_rng(3)
    ra, dec = random.uniform(0, 360, ROWS), np.degrees(np.arcsin(random.uniform(-1, 1, ROWS)))
    ra[:2000] = random.normal(0, 0.01, 2000) % 360
    dec[2000:4000] = random.choice([-1, 1], 2000) * (90 - random.exponential(0.05, 2000))
    rows = Table({"id": np.arange(ROWS), "ra": ra, "dec": dec})
    path = tmp_path_factory.mktemp("moc") / "stars.fits"
    rows.write(path)
    server.run("import", path, "--table", "moc.stars")
    return rows


def test_the_capabilities_list_moc(server):
    document = ElementTree.parse(urlopen(f"{server.url}/tap/capabilities"))
    kind = "ivo://org.gavo.dc/std/exts#extra-adql-keywords"
    assert document.findtext(f".//languageFeatures[@type='{kind}']/feature/form") == "MOC"


@pytest.mark.parametrize("order", [2, 7, 13, 24])
def test_an_uploaded_moc_finds_the_rows_in_its_cells(server, stars, order):
    cells = cells_of(stars, order)
    chosen = np.unique(cells[::397])
    survey = Table({"moc": [f"{order}/" + " ".join(map(str, chosen))]})
    adql = """SELECT id FROM moc.stars, TAP_UPLOAD.survey AS m
        WHERE 1 = CONTAINS(POINT(ra, dec), MOC(m.moc)) ORDER BY id"""
    found = pyvo.dal.TAPService(f"{server.url}/tap").run_sync(adql, uploads={"survey": survey})
    assert list(found["id"]) == list(np.flatnonzero(np.isin(cells, chosen)))


def test_a_moc_in_a_result_has_its_xtype(server, stars):
    adql = "SELECT TOP 50 ra, dec, MOC(11, POINT(ra, dec)) AS moc FROM moc.stars"
    result = pyvo.dal.TAPService(f"{server.url}/tap").run_sync(adql)
    assert result.getdesc("moc").xtype == "moc"
    assert list(result["moc"]) == [f"11/{cell}" for cell in cells_of(result, 11)]


def test_the_coverage_is_that_of_the_rows(server, stars):
    share = 100 * len(np.unique(cells_of(stars, 6))) / (12 * 4**6)
    assert server.run("coverage", "moc") == f"moc.stars covers {share:.3g}% of the sky.\n"


def test_the_examples_of_the_manual_find_stars(server, tmp_path, monkeypatch, capsys):
    pages = [ROOT / "docs/reference/moc.md", ROOT / "docs/how-to/search-by-coverage.md"]
    text = "".join(page.read_text() for page in pages)
    for adql in re.findall(r"```sql\n(.*?)```", text, re.S):
        assert len(pyvo.dal.TAPService(f"{server.url}/tap").run_sync(adql)) > 0
    monkeypatch.chdir(tmp_path)
    pathlib.Path("survey.txt").write_text("3/356-357\n4/1440\n")
    [script] = re.findall(r"```python\n(.*?)```", text, re.S)
    exec(script.replace("http://127.0.0.1:8080", server.url), {})
    assert "Rigel" in capsys.readouterr().out
