"""Publishes real images from Debian's packages, and finds and fetches them with pyvo and STILTS."""

import gzip
import io
import pathlib
import re
import struct
import subprocess
import urllib.parse
import zlib

import astropy
import astropy.units as u
import numpy as np
import pytest
import pyvo
import requests
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time
from astropy.wcs import WCS
from conftest import running
from pyvo.dal.sia2 import SIAService

pytestmark = pytest.mark.filterwarnings("ignore::astropy.wcs.FITSFixedWarning")

PACKAGES = pathlib.Path(astropy.__file__).parent.parent
IMAGES = {
    "ukidss K.fits": "astroquery/ukidss/tests/data/image.fits",
    "cfht.fits": "astroquery/cadc/tests/data/query_images.fits",
    "radio/magpis.fits": "astroquery/magpis/tests/data/image.fits",
    "radio/rice.fits.fz": "astropy/io/fits/tests/data/comp.fits",
    "spitzer.fits.gz": "astroquery/ipac/irsa/sha/tests/data/img.fits",
}
WANTED = "ukidss K.fits"
NIGHT = (Time("2007-10-11", scale="utc"), Time("2007-10-12", scale="utc"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("images")
    (folder / "radio").mkdir()
    for name, source in IMAGES.items():
        content = (PACKAGES / source).read_bytes()
        (folder / name).write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
    return folder


@pytest.fixture(scope="module")
def url(tmp_path_factory, folder):
    directory = tmp_path_factory.mktemp("archive")
    description = directory / "real.yaml"
    description.write_text("filters:\n  K: 2.0 to 2.4 um\n  g.MP9401: 414 to 559 nm\n")
    with running(directory) as server:
        server.run("collection", "add", "real", folder, "--describe", description)
        yield server.url


def image_of(path):
    with fits.open(path) as hdus:
        hdu = next(hdu for hdu in hdus if hdu.data is not None)
        return hdu.data.astype(float), WCS(hdu.header)


@pytest.fixture(scope="module")
def position(folder):
    """Provides a position near a corner of the wanted image, as astropy computes it."""
    place = image_of(folder / WANTED)[1].pixel_to_world(10, 10).icrs
    return place.ra.deg, place.dec.deg


def link(links, semantics):
    # By default pyvo would download a vocabulary.
    return next(links.bysemantics(semantics, include_narrower=False))


def assert_leads_to_the_file(result, folder):
    assert len(result) == 1
    this = link(result[0].getdatalink(), "#this")
    content = requests.get(this.access_url, timeout=60).content
    assert content == (folder / WANTED).read_bytes()
    assert this.content_length == len(content)


def test_pyvo_finds_an_image_through_tap(url, folder, position):
    query = f"""SELECT obs_publisher_did AS "my id", access_url FROM ivoa.ObsCore
        WHERE 1 = CONTAINS(POINT('ICRS', {position[0]}, {position[1]}), s_region)
        AND t_min > {NIGHT[0].mjd} AND t_max < {NIGHT[1].mjd} AND 2.2e-6 BETWEEN em_min AND em_max"""
    service = pyvo.dal.TAPService(f"{url}/tap")
    for result in service.run_sync(query), service.run_async(query):
        assert_leads_to_the_file(result, folder)
        assert result[0]["access_url"] == f"{url}/files/real/ukidss%20K.fits"


def test_pyvo_finds_an_image_through_sia(url, folder, position):
    service = SIAService(f"{url}/sia")
    wanted = {"pos": (*position, 1e-4), "time": NIGHT, "band": 2.2e-6}
    assert_leads_to_the_file(service.search(**wanted), folder)
    for other in {"pos": (1, 2, 3, 4)}, {"time": NIGHT[1]}, {"band": (500, 510) * u.nm}:
        assert len(service.search(**{**wanted, **other})) == 0


def test_astropy_keeps_the_names_of_the_columns(url):
    parameters = {"LANG": "ADQL", "QUERY": "SELECT obs_publisher_did AS id, s_ra FROM ivoa.ObsCore"}
    content = requests.get(f"{url}/tap/sync", parameters, timeout=60).content
    assert Table.read(io.BytesIO(content)).colnames == ["id", "s_ra"]


def read_png(content):
    width, height = struct.unpack(">II", content[16:24])
    assert struct.unpack(">I", content[29:33])[0] == zlib.crc32(content[12:29])
    rows = np.frombuffer(zlib.decompress(content[41:-16]), "u1").reshape(height, width + 1)
    return rows[:, 1:]


def test_each_preview_shows_its_image_the_right_way_up(url, folder):
    all_links = list(SIAService(f"{url}/sia").search().iter_datalinks())
    assert len(all_links) == len(IMAGES)
    for links in all_links:
        name = urllib.parse.unquote(link(links, "#this").access_url.split("/files/real/")[1])
        grey = read_png(requests.get(link(links, "#preview").access_url, timeout=60).content)
        pixels = image_of(folder / name)[0][::-1]
        known = np.isfinite(pixels)
        by_value = grey[known][np.argsort(pixels[known])].astype(int)
        assert (by_value[0], by_value[-1]) == (0, 255), name
        assert np.diff(by_value).min() >= 0, name


def stilts(*arguments):
    return subprocess.run(
        ["stilts", *arguments], capture_output=True, text=True, timeout=1200, check=True
    ).stdout


def test_taplint_accepts_obscore(url):
    report = stilts("taplint", f"tapurl={url}/tap", "stages=CPV TME OBS", "report=EWFS")
    assert re.findall(r"^[EWF]-.*", report, re.MULTILINE) == []
    assert re.search(r"^S-OBS-.* 30/30 required", report, re.MULTILINE), report


def test_datalinklint_has_no_complaint(url):
    ids = [*SIAService(f"{url}/sia").search()["obs_publisher_did"], "ivo://example.org/none"]
    query = urllib.parse.urlencode([("ID", id) for id in ids])
    report = stilts("datalinklint", f"votable={url}/datalink?{query}", "report=EWF")
    assert "Errors: 0; Warnings: 0; Failures: 0" in report, report


def test_votlint_accepts_the_descriptors(url):
    assert stilts("votlint", f"votable={url}/sia/query?MAXREC=0") == ""
