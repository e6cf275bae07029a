"""Tests that pyvo, astroquery and STILTS log in over TLS, and read a restricted table."""

import json
import subprocess

import pytest
import pyvo
import requests
from astroquery.utils.tap.core import TapPlus
from conftest import running
from pyvo.auth import AuthSession, securitymethods

TABLE = "survey.embargoed"
QUERY = f"SELECT name FROM {TABLE} ORDER BY name"
NAMES = ["alpha", "beta"]
PASSWORD = "pass%word&=+"
TOKEN = "tapwell_of_ada"
USERS = [
    {"name": "ada", "password": PASSWORD, "groups": ["team"], "tokens": [TOKEN]},
    {"name": "bob", "password": PASSWORD},
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Provides a folder with a certificate, its key, and a Java trust store that holds it."""
    path = tmp_path_factory.mktemp("login")
    for command in [
        "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost"
        " -addext subjectAltName=IP:127.0.0.1 -out cert.pem -keyout key.pem",
        "keytool -importcert -noprompt -file cert.pem -keystore trust.p12 -storepass secret",
    ]:
        subprocess.run(command.split(), cwd=path, check=True, capture_output=True)
    return path


def serve(folder, *flags, **settings):
    tls = ["--tls-cert", str(folder / "cert.pem"), "--tls-key", str(folder / "key.pem")]
    return running(folder, *tls, *flags, settings={"tapPlusPaths": ["/plus/tap"], **settings})


@pytest.fixture(scope="module")
def optional(folder):
    """Provides a server that admits anonymous callers."""
    with serve(folder, *[f"--user={json.dumps(user)}" for user in USERS]) as started:
        (folder / "rows.csv").write_text("name\n" + "\n".join(NAMES) + "\n")
        started.run("import", folder / "rows.csv", "--table", TABLE, "--restrict", "team")
        yield started


@pytest.fixture(scope="module")
def compulsory(folder, optional):
    """Provides a second server on the same data, which admits only users."""
    with serve(folder, requireLogin=True) as started:
        yield started


@pytest.fixture(params=["optional", "compulsory"])
def either(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(autouse=True)
def trust(folder, tmp_path, monkeypatch):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(folder / "cert.pem"))
    monkeypatch.setenv("SSL_CERT_FILE", str(folder / "cert.pem"))
    # astroquery saves results in the working directory.
    monkeypatch.chdir(tmp_path)


def basic(server, user="ada", password=PASSWORD):
    session = AuthSession()
    session.credentials.set_password(user, password)
    return session


def cookie(server):
    inner = requests.Session()
    inner.post(f"{server.url}/login", {"username": "ada", "password": PASSWORD}).raise_for_status()
    session = AuthSession()
    session.credentials.set(securitymethods.COOKIE, inner)
    return session


def token(server):
    session = requests.Session()
    session.headers["Authorization"] = f"Bearer {TOKEN}"
    return session


def service(server, session=None):
    return pyvo.dal.TAPService(f"{server.url}/tap", session=session)


@pytest.mark.parametrize("log_in", [basic, cookie, token])
def test_pyvo_reads_a_restricted_table(either, log_in):
    tap = service(either, log_in(either))
    assert [column.name for column in tap.tables[TABLE].columns] == ["name"]
    assert list(tap.run_sync(QUERY)["name"]) == NAMES
    job = tap.submit_job(QUERY).run().wait()
    assert (job.owner, list(job.fetch_result()["name"])) == ("ada", NAMES)
    assert job.job_id in [listed.jobid for listed in service(either, token(either)).get_job_list()]
    assert requests.get(job.result_uri, auth=("bob", PASSWORD)).status_code == 403
    job.delete()


def test_pyvo_shows_others_nothing(optional):
    for session in [None, AuthSession(), basic(optional, "bob")]:
        tap = service(optional, session)
        assert TABLE not in tap.tables.keys()
        with pytest.raises(pyvo.DALQueryError, match="No table"):
            tap.run_sync(QUERY)
    with pytest.raises(pyvo.DALAccessError, match="401|password is wrong"):
        service(optional, basic(optional, password="wrong")).run_sync(QUERY)


def test_astroquery_logs_in_and_out(either):
    tap = TapPlus(url=f"{either.url}/plus/tap")
    tap.login(user="ada", password=PASSWORD)
    assert TABLE in [table.name for table in tap.load_tables(only_names=True)]
    assert list(tap.launch_job(QUERY).get_results()["name"]) == NAMES
    job = tap.launch_job_async(QUERY)
    assert list(job.get_results()["name"]) == NAMES
    assert job.jobid in [listed.jobid for listed in tap.list_async_jobs()]
    assert tap.load_async_job(jobid=job.jobid).ownerid == "ada"
    tap.logout()
    with pytest.raises(requests.HTTPError, match="No table|must log in"):
        tap.launch_job(QUERY)
    with pytest.raises(requests.HTTPError, match="another user|must log in"):
        tap.load_async_job(jobid=job.jobid)


def test_astroquery_reports_a_wrong_password(optional):
    with pytest.raises(requests.HTTPError):
        TapPlus(url=f"{optional.url}/plus/tap").login(user="ada", password="wrong")


@pytest.mark.parametrize(
    ("either", "path", "sync", "uploads"),
    [("compulsory", "/tap", "true", 2), ("optional", "/auth/tap", "false", 0)],
    indirect=["either"],
)
def test_stilts_reads_a_restricted_table(either, folder, path, sync, uploads):
    # STILTS 3.4.7 sends a password only after a 401, so it needs a URL where login is compulsory.
    # It cannot repeat an upload, but reading a second table from the service logs it in beforehand.
    tables = [
        *[f"upload1={folder / 'rows.csv'}", "ufmt1=csv"],
        f"upload2={either.url}{path}/sync?LANG=ADQL&QUERY=SELECT+1",
    ]
    done = subprocess.run(
        [
            "stilts",
            f"-Djavax.net.ssl.trustStore={folder / 'trust.p12'}",
            "-Djavax.net.ssl.trustStorePassword=secret",
            "-Dstar.basicauth.user=ada",
            f"-Dstar.basicauth.password={PASSWORD}",
            *["tapquery", f"tapurl={either.url}{path}", f"adql={QUERY}", f"sync={sync}"],
            *([f"nupload={uploads}", *tables] if uploads else []),
            "ofmt=csv-noheader",
        ],
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.stdout.split() == NAMES, done.stderr
