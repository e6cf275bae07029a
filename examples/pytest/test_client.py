import json
import os
import pathlib
import shlex
import subprocess

import pytest
import pyvo
import requests

TAPWELL = shlex.split(os.environ.get("TEST_COMMAND", "tapwell"))
STARS = pathlib.Path(__file__).with_name("stars.csv")


@pytest.fixture(scope="module")
def urls():
    flags = ["--port", "0", "--temporary", "--json", "--testing", "--table", f"sky.stars={STARS}"]
    with subprocess.Popen([*TAPWELL, "serve", *flags], stdout=subprocess.PIPE) as server:
        try:
            yield json.loads(server.stdout.readline())
        finally:
            server.terminate()


@pytest.fixture
def control(urls):
    def send(method, path, body=None):
        response = requests.request(method, urls["testingUrl"] + path, json=body)
        assert response.ok, response.text
        return response

    yield send
    send("DELETE", "/faults")


@pytest.fixture
def client(urls):
    return pyvo.dal.TAPService(urls["tapUrl"])


def test_sends_adql_and_reads_the_rows(client, control):
    assert list(client.run_sync("SELECT name FROM sky.stars WHERE mag < 0")["name"]) == ["Sirius"]
    assert control("GET", "/requests").json()[-1]["parameters"]["LANG"] == "ADQL"


def test_reports_a_failed_job(client, control):
    control("POST", "/faults", {"kind": "fail-job", "times": 1})
    with pytest.raises(pyvo.dal.DALQueryError):
        client.run_async("SELECT * FROM sky.stars")


def test_waits_for_a_queued_job(client, control):
    control("POST", "/faults", {"kind": "hold-job"})
    job = client.submit_job("SELECT * FROM sky.stars").run()
    assert job.phase == "QUEUED"
    control("POST", "/release")
    assert len(job.wait().fetch_result()) == 2
