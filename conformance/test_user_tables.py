"""Tests astroquery's methods for users' tables, and reads such a table with pyvo."""

import functools
import http.server
import subprocess
import threading

import pytest
import pyvo
import requests
from astropy.table import Table
from astroquery.utils.tap.core import TapPlus
from conftest import COMMAND, ROOT, running

PASSWORD = "a password for tests"
TARGETS = Table({"name": ["M31", "M33"], "ra": [10.6847, 23.4621], "dec": [41.269, 30.66]})


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """Provides a server on HTTPS, since astroquery logs in only there."""
    folder = tmp_path_factory.mktemp("user-tables")
    tls = {"certFile": str(folder / "server.crt"), "keyFile": str(folder / "server.key")}
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=localhost"
    names = ["-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1"]
    files = ["-out", tls["certFile"], "-keyout", tls["keyFile"]]
    subprocess.run([*request.split(), *names, *files], check=True, capture_output=True)
    settings = {"tls": tls, "tapPlusPaths": ["/tap-server/tap"], "allowPrivateUploads": True}
    with running(folder, settings=settings) as server, pytest.MonkeyPatch.context() as patch:
        for name in ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"]:
            patch.setenv(name, tls["certFile"])
        # astroquery saves results in the working directory.
        patch.chdir(folder)
        for user in ["ann", "bob"]:
            add = [*COMMAND, "user", "add", user, "--group", "team", "--password-stdin", *server.options]
            subprocess.run(add, cwd=ROOT, input=PASSWORD, text=True, check=True)
        yield server


def logged_in(service, user, **contexts):
    tap = TapPlus(url=f"{service.url}/tap-server/tap", **contexts)
    tap.login(user=user, password=PASSWORD)
    return tap


def names_in(tap, table):
    return list(tap.launch_job(f"SELECT name FROM {table} ORDER BY name").get_results()["name"])


def listed(tap):
    return {table.name for table in tap.load_tables(only_names=True) if table.name.startswith("user_")}


@pytest.mark.parametrize("contexts", [{}, {"upload_context": "Upload"}])
def test_tables_are_uploaded_and_deleted(service, tmp_path, contexts):
    tap = logged_in(service, "ann", **contexts)
    TARGETS.write(tmp_path / "targets.csv")
    tap.upload_table(upload_resource=TARGETS, table_name="from_memory", table_description="Galaxies <&>")
    tap.upload_table(upload_resource=str(tmp_path / "targets.csv"), table_name="from_file", format="csv")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as files:
        threading.Thread(target=files.handle_request, daemon=True).start()
        url = f"http://127.0.0.1:{files.server_port}/targets.csv"
        tap.upload_table(upload_resource=url, table_name="from_url", format="csv")
    job = tap.launch_job_async("SELECT * FROM user_ann.from_memory")
    tap.upload_table_from_job(job=job, table_name="from_job")

    tables = {f"user_ann.from_{source}" for source in ["memory", "file", "url", "job"]}
    assert listed(tap) == tables
    assert tap.load_table("user_ann.from_memory").description == "Galaxies <&>"
    with pytest.raises(requests.HTTPError, match="exists already"):
        tap.upload_table(upload_resource=TARGETS, table_name="from_file")
    for table in tables:
        assert names_in(tap, table) == ["M31", "M33"]
        tap.delete_user_table(table_name=table.removeprefix("user_ann."))
    assert listed(tap) == set()


def test_a_table_is_shared_with_a_group(service):
    ann, bob = logged_in(service, "ann"), logged_in(service, "bob")
    bob.upload_table(upload_resource=TARGETS, table_name="targets")
    assert listed(ann) == set()
    bob.share_table(group_name="team", table_name="user_bob.targets")
    assert [item.title for item in bob.load_shared_items()] == ["user_bob.targets"]
    assert names_in(ann, "user_bob.targets") == ["M31", "M33"]

    session = requests.Session()
    session.auth = ("ann", PASSWORD)
    cone = "SELECT name FROM user_bob.targets WHERE DISTANCE(ra, dec, 23.5, 30.7) < 1"
    assert list(pyvo.dal.TAPService(f"{service.url}/tap", session=session).run_async(cone)["name"]) == ["M33"]

    bob.share_table_stop(group_name="team", table_name="user_bob.targets")
    with pytest.raises(requests.HTTPError, match="No table"):
        names_in(ann, "user_bob.targets")
    with pytest.raises(requests.HTTPError, match="Only the operator"):
        bob.share_group_create(group_name="mine")
