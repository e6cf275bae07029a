"""Tests pyvo and STILTS on the demo. Expected rows come from the seed file and astropy."""

import datetime
import io
import subprocess
import urllib.request
import warnings

import astropy.units as u
import pytest
import pyvo
from astropy.coordinates import SkyCoord
from astropy.io import votable
from astropy.io.votable.exceptions import VOWarning
from astropy.table import Table

from conftest import ROOT

STARS = Table.read(ROOT / "seed" / "stars.csv")
SKY = SkyCoord(STARS["ra"], STARS["dec"], unit="deg")
BRIGHTEST = "SELECT TOP 3 name FROM demo.stars ORDER BY mag"
NAMES = ["Sirius", "Canopus", "Arcturus"]


@pytest.fixture
def tap(server):
    with warnings.catch_warnings():
        warnings.simplefilter("error", VOWarning)
        yield pyvo.dal.TAPService(f"{server.url}/tap")


def within(ra, dec, radius):
    near = SKY.separation(SkyCoord(ra, dec, unit="deg")) < radius * u.deg
    return sorted(STARS["hip"][near])


def test_every_star_comes_back_with_its_metadata(tap):
    table = tap.run_sync("SELECT * FROM demo.stars ORDER BY hip").to_table()
    assert len(table) == 5044
    for name in ["hip", "ra", "dec", "mag", "bv"]:
        assert table[name].tolist() == STARS[name].tolist()
    assert list(table["name"]) == list(STARS["name"].filled(""))
    assert table["ra"].unit == u.deg
    assert table["ra"].meta["ucd"] == "pos.eq.ra;meta.main"


def test_an_error_reaches_the_user(tap):
    with pytest.raises(pyvo.dal.DALQueryError, match="Did you mean `mag`"):
        tap.run_sync("SELECT magg FROM demo.stars")
    with pytest.raises(pyvo.dal.DALQueryError):
        tap.run_async("SELECT magg FROM demo.stars")


def test_the_service_describes_itself(tap):
    assert tap.available
    assert [column.name for column in tap.tables["demo.stars"].columns] == STARS.colnames
    assert tap.maxrec == 20_000_000
    assert len(tap.upload_methods) == 3


def test_every_example_gives_rows(tap):
    assert len(tap.examples) >= 6
    for example in tap.examples:
        assert len(example.execute()) > 0, example["QUERY"]


def test_run_async(tap):
    assert list(tap.run_async(BRIGHTEST)["name"]) == NAMES


def test_a_job_step_by_step(tap):
    job = tap.submit_job("SELECT nothing")
    assert job.phase == "PENDING"
    job.query = BRIGHTEST
    job.execution_duration = 77
    job.destruction = datetime.datetime.utcnow() + datetime.timedelta(days=1)
    assert job.execution_duration == 77 * u.s
    assert [listed.jobid for listed in tap.get_job_list(phases=["PENDING"])] == [job.job_id]
    assert list(job.run().wait().fetch_result()["name"]) == NAMES
    assert [listed.phase for listed in tap.get_job_list(last=5)] == ["COMPLETED"]
    job.delete()
    assert tap.get_job_list() == []


def test_abort(tap):
    job = tap.submit_job("SELECT COUNT(*) FROM demo.stars a, demo.stars b, demo.stars c").run()
    job.abort()
    assert job.phase == "ABORTED"


@pytest.mark.parametrize("mode", ["run_sync", "run_async"])
def test_upload_cross_match(tap, mode):
    targets = Table(
        {
            "label": ["α", "wrap", "pole"],
            "ra": [56.75, 359.99, 200.0],
            "dec": [24.12, -5.0, 89.5],
            "wanted": [True, True, True],
        }
    )
    result = getattr(tap, mode)(
        """SELECT t.label, s.hip FROM TAP_UPLOAD.targets AS t JOIN demo.stars AS s
           ON 1 = CONTAINS(POINT('ICRS', s.ra, s.dec), CIRCLE('ICRS', t.ra, t.dec, 3))""",
        uploads={"targets": targets},
    )
    expected = [(t["label"], hip) for t in targets for hip in within(t["ra"], t["dec"], 3)]
    assert len({label for label, _ in expected}) == 3
    assert sorted(zip(result["label"], result["hip"])) == sorted(expected)


def test_cone_search(server):
    url = f"{server.url}/scs/demo.stars?"
    with urllib.request.urlopen(f"{url}RA=56.75&DEC=24.12&SR=2") as answer:
        assert votable.parse(io.BytesIO(answer.read()), verify="exception").version == "1.1"
    found = pyvo.dal.SCSService(url).search((56.75, 24.12), 2)
    assert sorted(int(record.id) for record in found) == within(56.75, 24.12, 2)


def stilts(*arguments):
    done = subprocess.run(
        ["stilts", *arguments, "ofmt=csv-noheader"], capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    assert "WARNING" not in done.stderr
    return done.stdout.split()


@pytest.mark.parametrize("sync", ["true", "false"])
def test_stilts_tapquery(server, sync):
    assert stilts("tapquery", f"tapurl={server.url}/tap", f"adql={BRIGHTEST}", f"sync={sync}") == NAMES


def test_stilts_tapskymatch(server, tmp_path):
    Table({"a": [101.287, 279.235], "d": [-16.716, 38.784]}).write(tmp_path / "in.fits")
    found = stilts(
        *["tapskymatch", f"tapurl={server.url}/tap", f"in={tmp_path / 'in.fits'}"],
        *["inlon=a", "inlat=d", "taptable=demo.stars", "taplon=ra", "taplat=dec", "sr=0.01"],
        "ocmd=keepcols name",
    )
    assert found == ["Sirius", "Vega"]


def test_stilts_cone(server):
    found = stilts(
        *["cone", f"serviceurl={server.url}/scs/demo.stars?", "lon=0", "lat=90", "radius=4"],
        "ocmd=keepcols hip",
    )
    assert sorted(map(int, found)) == within(0, 90, 4)
