"""Tests that pyvo, astroquery and STILTS fail on a query that fails after its first rows."""

import contextlib
import http.client
import http.server
import random
import socket
import subprocess
import threading
import time
import urllib.parse

import pytest
import pyvo
import requests
from astroquery.utils.tap.core import TapPlus

from conftest import running

SERVICES = ["/tap", "/soar-sl-tap/tap"]
EARLY = "SELECT name, ra, dec, mag, bv, 1/(mag-5) FROM demo.stars"
# Both queries return about 5 MB. astroquery would add TOP 2000 to a query without a TOP.
WHOLE = "SELECT TOP 4999 n, pad, 1/(5000-n) AS q FROM late.wide"
LATE = WHOLE.replace("4999", "5000")

NGINX = """
daemon off; master_process off; pid {folder}/pid; events {{}}
http {{
  access_log off; client_body_temp_path {folder}/body; proxy_temp_path {folder}/proxy;
  server {{ listen 127.0.0.1:{port}; location / {{ proxy_pass {url}; }} }}
}}
"""


@pytest.fixture(scope="module")
def direct(tmp_path_factory):
    folder = tmp_path_factory.mktemp("late")
    # Random text stays large in the formats that are gzipped themselves.
    noise = random.Random(1)
    rows = "".join(f"{n},10,10,x{noise.randbytes(500).hex()}\n" for n in range(1, 5001))
    (folder / "wide.csv").write_text(f"n,ra,dec,pad\n{rows}")
    with running(folder, "--demo", "--testing", "--table", f"late.wide={folder / 'wide.csv'}") as server:
        yield server.url


@pytest.fixture(scope="module")
def nginx(direct, tmp_path_factory):
    """Provides nginx with its defaults, with which it speaks HTTP/1.0 to the server."""
    folder = tmp_path_factory.mktemp("nginx")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (folder / "conf").write_text(NGINX.format(folder=folder, port=port, url=direct))
    with subprocess.Popen(["/usr/sbin/nginx", "-e", folder / "log", "-c", folder / "conf"]) as proxy:
        try:
            while not (folder / "pid").exists():
                assert proxy.poll() is None, "nginx did not start"
                time.sleep(0.05)
            yield f"http://127.0.0.1:{port}"
        finally:
            proxy.terminate()


@pytest.fixture(scope="module")
def careless_proxy(direct):
    """Provides a proxy that passes on whatever arrived as if it were the whole response."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            form = self.rfile.read(int(self.headers["Content-Length"]))
            with contextlib.closing(http.client.HTTPConnection(direct.removeprefix("http://"))) as onward:
                onward.request("POST", self.path, form)
                answer = onward.getresponse()
                try:
                    body = answer.read()
                except http.client.IncompleteRead as broken:
                    body = broken.partial
            self.send_response(answer.status)
            self.send_header("Content-Type", answer.headers["Content-Type"])
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{proxy.server_port}"
        proxy.shutdown()


class StiltsFailed(Exception):
    pass


def stilts(*arguments):
    done = subprocess.run(["stilts", *arguments, "omode=count"], capture_output=True, text=True, timeout=600)
    if done.returncode != 0:
        raise StiltsFailed(done.stderr)
    return int(done.stdout.split()[-1])


def with_pyvo(url, query, gzip=True, **parameters):
    session = requests.Session()
    session.headers["Accept-Encoding"] = "gzip" if gzip else "identity"
    return len(pyvo.dal.TAPService(url, session=session).run_sync(query, **parameters))


def with_astroquery(url, query, **options):
    return len(TapPlus(url=url).launch_job(query, **options).get_results())


def with_stilts(url, query, gzip=True):
    return stilts("tapquery", f"tapurl={url}", f"adql={query}", "sync=true", f"compress={str(gzip).lower()}")


CLIENTS = [
    (with_pyvo, pyvo.dal.DALAccessError),
    (with_astroquery, (http.client.IncompleteRead, ValueError)),
    (with_stilts, StiltsFailed),
]


@pytest.mark.parametrize("service", SERVICES)
@pytest.mark.parametrize("client", [with_pyvo, with_astroquery, with_stilts])
def test_an_early_failure_shows_its_message(direct, service, client):
    with pytest.raises(Exception, match="division by zero"):
        client(direct + service, EARLY.replace("SELECT", "SELECT TOP 9999"))


@pytest.mark.parametrize("way", ["direct", "nginx", "careless_proxy"])
@pytest.mark.parametrize("client, failure", CLIENTS)
def test_a_late_failure_fails_the_client(request, way, client, failure):
    url = request.getfixturevalue(way)
    assert client(f"{url}/tap", WHOLE) == 4999
    for service in SERVICES:
        with pytest.raises(failure):
            client(url + service, LATE)


@pytest.mark.parametrize("service", SERVICES)
@pytest.mark.parametrize("gzip", [True, False])
@pytest.mark.parametrize("name", ["votable/td", "votable/b", "votable/b2"])
def test_pyvo_fails_in_each_serialization(direct, service, gzip, name):
    with pytest.raises(pyvo.dal.DALAccessError):
        with_pyvo(direct + service, LATE, gzip, RESPONSEFORMAT=name)


@pytest.mark.parametrize("way", ["direct", "nginx"])
@pytest.mark.parametrize("name", ["votable", "votable_plain", "votable_gzip", "csv", "ecsv", "json"])
def test_astroquery_saves_no_format_as_whole(request, way, name, tmp_path):
    tap = TapPlus(url=f"{request.getfixturevalue(way)}/soar-sl-tap/tap")
    with pytest.raises(http.client.IncompleteRead):
        tap.launch_job(LATE, output_format=name, dump_to_file=True, output_file=str(tmp_path / "out"))


def test_fits_always_gets_an_error_status(direct):
    with pytest.raises(requests.HTTPError, match="division by zero"):
        with_astroquery(f"{direct}/soar-sl-tap/tap", LATE, output_format="fits")


def test_stilts_fails_without_gzip(direct):
    with pytest.raises(StiltsFailed):
        with_stilts(f"{direct}/tap", LATE, gzip=False)


def test_stilts_fails_on_the_url_of_a_csv_result(direct):
    search = urllib.parse.urlencode({"LANG": "ADQL", "FORMAT": "csv", "QUERY": LATE})
    with pytest.raises(StiltsFailed, match="(?i)premature EOF"):
        stilts("tpipe", f"in={direct}/tap/sync?{search}", "ifmt=csv")


@pytest.mark.parametrize("rows", [0, 3, 4000])
def test_a_cone_search_fails(direct, rows):
    url = f"{direct}/scs/late.wide?"
    fault = {"kind": "late-error", "rows": rows, "times": 2}
    requests.post(f"{direct}/testing/faults", json=fault).raise_for_status()
    with pytest.raises(pyvo.dal.DALAccessError):
        pyvo.dal.SCSService(url).search((10, 10), 1)
    with pytest.raises(StiltsFailed):
        stilts("cone", f"serviceurl={url}", "lon=10", "lat=10", "radius=1")


@pytest.mark.parametrize("client", [with_pyvo, with_astroquery, with_stilts])
def test_these_clients_overlook_the_ending_that_dali_prescribes(direct, client):
    fault = {"kind": "late-error", "rows": 3, "ending": "dali", "times": 1}
    requests.post(f"{direct}/testing/faults", json=fault).raise_for_status()
    assert client(f"{direct}/tap", WHOLE) == 3
