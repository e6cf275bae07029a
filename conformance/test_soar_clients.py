"""Tests astroquery's TapPlus and pyvo against the TAP+ dialect."""

import pytest
import pyvo
import requests
from astropy.table import Table
from astroquery.utils.tap.core import TapPlus

DAYS = """SELECT begin_time, level, filesize FROM v_sc_data_item
WHERE descriptor = 'mag-rtn-normal-1-minute' AND begin_time BETWEEN '2020-04-16' AND '2020-04-17'
ORDER BY begin_time"""
TIMES = ["2020-04-16T00:00:00.0", "2020-04-17T00:00:00.0"]


@pytest.fixture
def tap(server, tmp_path, monkeypatch):
    # astroquery saves results in the working directory.
    monkeypatch.chdir(tmp_path)
    return TapPlus(url=f"{server.url}/soar-sl-tap/tap", data_context="data")


def test_tables(tap):
    tables = {table.name: table for table in tap.load_tables()}
    assert [column.name for column in tables["soar.v_public_files"].columns][:2] == ["archived_on", "begin_time"]
    names = tap.load_tables(only_names=True, include_shared_tables=True)
    assert {table.name for table in names} >= {"soar.soop", "time_series.v_solo_anc_socorbit_1"}
    assert not any(table.columns for table in names)
    columns = {column.name: column.data_type for column in tap.load_table("soar.v_sc_data_item").columns}
    assert (columns["level"], columns["filesize"]) == ("char", "long")


@pytest.mark.parametrize("format", ["votable", "votable_plain", "csv", "ecsv", "fits"])
@pytest.mark.parametrize("launch", ["launch_job", "launch_job_async"])
def test_queries(tap, launch, format):
    rows = getattr(tap, launch)(DAYS, output_format=format).get_results()
    assert list(rows["begin_time"]) == TIMES
    assert [level.strip() for level in rows["level"]] == ["L2", "L2"]


def test_a_result_is_saved_under_the_name_of_its_job(tap, tmp_path):
    job = tap.launch_job_async(DAYS, output_format="csv", dump_to_file=True)
    assert TIMES[0] in (tmp_path / f"{job.jobid}-result.csv").read_text()


@pytest.mark.parametrize("launch", ["launch_job", "launch_job_async"])
def test_errors_are_shown(tap, launch):
    with pytest.raises(requests.HTTPError, match="Did you mean `filesize`"):
        getattr(tap, launch)("SELECT filesise FROM v_sc_data_item")


def test_a_pending_job_is_changed_and_started(tap):
    job = tap.launch_job_async("SELECT * FROM soop", autorun=False)
    job.send_parameter("QUERY", DAYS)
    job.start()
    assert list(job.get_results()["begin_time"]) == TIMES


def test_abort(tap):
    job = tap.launch_job_async(DAYS, autorun=False)
    job.abort()
    assert job.get_phase(update=True) == "ABORTED"


def test_jobs_are_listed_found_and_removed(tap):
    id = tap.launch_job_async(DAYS, name="two days").jobid
    assert id in [job.jobid for job in tap.list_async_jobs()]
    [found] = [job for job in tap.search_async_jobs() if job.jobid == id]
    assert (found.name, found.parameters["query"]) == ("two days", DAYS)
    assert list(tap.load_async_job(jobid=id).get_results()["begin_time"]) == TIMES
    tap.remove_jobs([id])
    assert id not in [job.jobid for job in tap.list_async_jobs()]


@pytest.mark.parametrize("launch", ["launch_job", "launch_job_async"])
@pytest.mark.parametrize("resource", ["table", "file"])
def test_upload(tap, launch, resource):
    table = Table({"wanted": ["MAG", "XYZ"]})
    table.write("wanted.xml", format="votable")
    job = getattr(tap, launch)(
        "SELECT long_name FROM tap_upload.mine JOIN instrument ON name = wanted",
        upload_resource=table if resource == "table" else "wanted.xml",
        upload_table_name="mine",
    )
    assert list(job.get_results()["long_name"]) == ["Magnetometer"]


def test_load_data(tap, tmp_path):
    item = {"product_type": "SCIENCE", "data_item_id": "solo_L2_mag-rtn-normal-1-minute_20200416"}
    tap.load_data({"retrieval_type": "LAST_PRODUCT", **item}, output_file="product")
    assert (tmp_path / "product").stat().st_size == tap.launch_job(DAYS).get_results()["filesize"][0]


def test_pyvo(server):
    service = pyvo.dal.TAPService(f"{server.url}/soar-sl-tap/tap")
    assert list(service.run_sync(DAYS)["begin_time"]) == TIMES
    assert list(service.run_async(DAYS)["begin_time"]) == TIMES
    assert "level" in [column.name for column in service.tables["soar.v_sc_data_item"].columns]
