"""Replays the requests of SOAR's real clients on the demo and on a snapshot of SOAR."""

import csv
import gzip
import io
import json
import re
import subprocess

import pytest
import requests
from astropy.io import fits, votable

from conftest import ROOT, running

SOAR = ROOT.parent / "shared" / "soar"
if not SOAR.is_dir():
    pytest.skip("../shared is missing", allow_module_level=True)

REQUESTS = dict(enumerate(map(json.loads, (SOAR / "requests.jsonl").read_text().splitlines()), 1))
RECORDED = [pair for path in sorted(SOAR.glob("data/recorded/*.json")) for pair in json.loads(path.read_text())]
TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.(0|\d*[1-9])")

# Requests are identified by line number. These find nothing, because descriptors are in lower case
# and no name has the underscores that they ask for.
FIND_NOTHING = {18, 92, 93, 95}
OUT_OF_RANGE = 17
# Its client expects as many rows as the whole real archive has for that day.
ALL_INSTRUMENTS = 2

DOWNLOADS = [line for line, request in REQUESTS.items() if request["path"] == "/data"]
QUERIES = [line for line in REQUESTS if line not in DOWNLOADS]


def send(server, request):
    url = f"{server.url}/soar-sl-tap{request['path']}"
    if "raw_query_string" in request:
        return requests.get(f"{url}?{request['raw_query_string']}")
    parameters = {**request["params"], "QUERY": request["query"]}
    place = "data" if request["method"] == "POST" else "params"
    return requests.request(request["method"], url, **{place: parameters})


def ask(server, query):
    return send(server, {"path": "/tap/sync", "method": "GET", "query": query, "params": {"LANG": "ADQL", "FORMAT": "json"}})


def read(response, format):
    """Returns the column names and rows of a response, as a client reads them."""
    assert response.status_code == 200, response.text
    if format == "json":
        assert response.headers["content-type"] == "application/json"
        return [column["name"] for column in response.json()["metadata"]], response.json()["data"]
    if format == "csv":
        assert response.headers["content-type"] == "text/csv"
        assert not re.match(r'["\ufeff]', response.text) and "\r" not in response.text
        names, *rows = csv.reader(io.StringIO(response.text))
        return names, rows
    table = votable.parse_single_table(io.BytesIO(response.content), verify="exception")
    return [field.name for field in table.fields], table.array.tolist()


@pytest.mark.parametrize("line", QUERIES)
def test_a_query_gets_a_fitting_answer_on_the_demo(server, line):
    request = REQUESTS[line]
    response = send(server, request)
    if line == OUT_OF_RANGE:
        assert response.status_code == 400 and "DISTANCE" in response.text
        return
    if request["path"] == "/tap/async":
        job = response.url
        while re.search("<uws:phase>(QUEUED|EXECUTING)", requests.get(f"{job}?WAIT=30").text):
            pass
        response = requests.get(f"{job}/results/result")

    names, rows = read(response, request["params"].get("FORMAT", "votable").lower())
    assert (rows == []) == (line in FIND_NOTHING)
    assert all(len(row) == len(names) for row in rows)
    expected = re.search(r"(\d+) rows?", request.get("note", ""))
    if expected and line != ALL_INSTRUMENTS:
        assert len(rows) == int(expected[1])
    for at, name in enumerate(names):
        if re.fullmatch(r"(begin|end|start|insertion|generation)_time|date_.*|archived_on|epoch", name):
            assert all(TIMESTAMP.fullmatch(row[at]) for row in rows if row[at])
        if name.startswith("COUNT"):
            assert name == ("COUNT_ALL" if "COUNT(*)" in request["query"] else "COUNT")
        else:
            assert name in request["query"] or "*" in request["query"]


@pytest.mark.parametrize("line", DOWNLOADS)
def test_a_download_is_the_listed_file(server, line):
    request = REQUESTS[line]
    response = send(server, request)
    assert response.status_code == 200, response.text
    name = re.fullmatch(r'attachment;filename="([^"]+)"', response.headers["content-disposition"])[1]
    [[item, size]] = ask(server, f"SELECT item_id, file_size FROM v_public_files WHERE file_name='{name}'").json()["data"]
    assert item == request["params"].get("data_item_id", item) and name in (request["query"] or name)
    assert int(response.headers["content-length"]) == size
    assert len(response.content) == (0 if request["method"] == "HEAD" else size)
    if name.endswith(".fits") and response.content:
        with fits.open(io.BytesIO(response.content)) as hdus:
            hdus.verify("exception")
            assert hdus[0].data.max() > 0


def replay(server, pair):
    return requests.get(f"{server.url}/soar-sl-tap/tap/sync", params=pair["request"]["query"]).text


@pytest.mark.parametrize("pair", RECORDED)
def test_recorded_counts_and_metadata_on_the_demo(server, pair):
    ours, recorded = replay(server, pair), pair["response"]["body"]
    assert ours.split('"data"')[0] == recorded.split('"data"')[0]
    assert ours.count("\n") == recorded.count("\n")
    if "COUNT_ALL" in recorded:
        assert ours == recorded


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    """Loads the snapshot over the demo, so that loading must also remove the generated rows."""
    directory = tmp_path_factory.mktemp("snapshot")
    with running(directory, "--demo") as started:
        started.run("soar", "load", *sorted(SOAR.glob("data/v_public_files/*.json.gz")))
        started.database = json.loads((directory / "data" / "postgres.json").read_text())
        yield started


RUN_SQL = """
const [access, text, ...values] = process.argv.slice(1);
const login = { host: '127.0.0.1', user: 'tapwell', database: 'postgres', ...JSON.parse(access) };
const pool = new (require('pg').Pool)(login);
pool.query(text, values).then(({ rows }) => console.log(JSON.stringify(rows))).then(() => pool.end());
"""


def run_sql(server, *statement):
    command = ["node", "-e", RUN_SQL, json.dumps(server.database), *statement]
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


@pytest.mark.parametrize("instrument", ["EPD", "MAG", "SWA"])
def test_the_snapshot_comes_back_byte_for_byte(snapshot, instrument):
    def unordered(body):
        head, rows = body.split(b'"data":\n')
        return head, sorted(row.rstrip(b",") for row in rows.split(b"\n")), len(body)

    recorded = gzip.decompress((SOAR / f"data/v_public_files/{instrument}.json.gz").read_bytes())
    ours = ask(snapshot, f"SELECT * FROM v_public_files WHERE instrument='{instrument}'").content
    assert unordered(ours) == unordered(recorded)


@pytest.mark.parametrize("line, count", [(ALL_INSTRUMENTS, 50), (3, 2), (4, 1), (40, 192_499), (6, 0)])
def test_counts_on_the_snapshot(snapshot, line, count):
    assert len(send(snapshot, REQUESTS[line]).json()["data"]) == count


SEARCHES = [REQUESTS[line]["query"] for line in (1, 2, 3, 4, 5, 32, 41, 48, 49, 55, 56, 58, 59, 70, 73, 105)]


@pytest.mark.parametrize("query", SEARCHES)
def test_a_typical_search_uses_an_index(snapshot, query):
    plan = run_sql(snapshot, "EXPLAIN " + snapshot.run("translate", query))
    assert "Index Cond" in plan and "Seq Scan" not in plan


def test_recorded_rows_come_back_byte_for_byte(snapshot):
    with_rows = [pair for pair in RECORDED if "COUNT_ALL" not in pair["response"]["body"]]
    answer = json.loads(with_rows[0]["response"]["body"])
    rows = [dict(zip((column["name"] for column in answer["metadata"]), row)) for row in answer["data"]]
    items = "soar.v_sc_data_item"
    run_sql(snapshot, f"INSERT INTO {items} SELECT * FROM json_populate_recordset(NULL::{items}, $1)", json.dumps(rows))
    try:
        assert [replay(snapshot, pair) for pair in with_rows] == [pair["response"]["body"] for pair in with_rows]
    finally:
        run_sql(snapshot, f"DELETE FROM {items} WHERE instrument = 'EUI'")
