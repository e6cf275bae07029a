"""Runs taplint, the STILTS validator, on the demo at /tap and in SOAR's dialect."""

import re
import subprocess

import pytest
from conftest import running


def stilts(*arguments):
    return subprocess.run(
        ["stilts", *arguments], capture_output=True, text=True, timeout=1200, check=True
    ).stdout


# taplint remarks on every feature type that is not the IVOA's. pyvo looks for MOC under this one.
MOC_FEATURE = r'W-CAP-CULF-\d+ Custom feature type "ivo://org.gavo.dc/std/exts#extra-adql-keywords"'


def test_taplint_has_no_complaint(server):
    report = stilts("taplint", f"tapurl={server.url}/tap", "stages=-LOC", "report=EWFS")
    [warning] = re.findall(r"^[EWF]-.*", report, re.MULTILINE)
    assert re.match(MOC_FEATURE, warning)
    assert re.search(r"Totals: Errors: 0; Warnings: 1; .*Failures: 0", report), report
    stages = set(re.findall(r"^Section (\w+):", report, re.MULTILINE))
    assert stages >= set("TMV TME TMS TMC CPV CAP AVV QGE QPO QAS UWS MDQ OBS UPL EXA".split())


# ESA's dialect departs from the standards in these ways, on purpose.
DIALECT = (
    MOC_FEATURE,
    r"E-TME-CRSV-\d+ .* '(level|descriptor|size)' ",  # These names are listed without quotes.
    r"E-UWS-CJCY-\d+ .*:locationId\}",  # A job has elements of TAP+.
    r"E-UPL-TMCX-\d+ .* (adql:TIMESTAMP|timestamp) != null",  # A timestamp is plain text,
    r"E-UPL-TMCD-\d+ .* d_time.*: (\S+)\.0 != \1$",  # and always has a fraction.
)


@pytest.fixture
def demo(tmp_path):
    """Only the demo, because other tests add tables with further reserved names to `server`."""
    with running(tmp_path, "--demo") as started:
        yield started


def test_jobs_and_uploads_in_the_soar_dialect(demo):
    url = f"{demo.url}/soar-sl-tap/tap"
    report = stilts(
        "taplint", f"tapurl={url}", "stages=TME CAP QAS UWS UPL", "report=EWFS", "maxrepeat=999"
    )
    complaints = re.findall(r"^[EWF]-.*", report, re.MULTILINE)
    assert [line for line in complaints if not any(re.match(d, line) for d in DIALECT)] == []
    assert set(re.findall(r"^Section (\w+):", report, re.MULTILINE)) >= {"QAS", "UWS", "UPL"}
    assert re.search(r"S-QAS-QNUM-\d+ .*: ([1-9]\d*)/\1$", report, re.MULTILINE), report


def test_the_default_query_of_stilts_in_the_soar_dialect(server):
    """By default, tapquery creates a job and then starts it with a second request."""
    url = f"{server.url}/soar-sl-tap/tap"
    query = "adql=SELECT COUNT(*) AS n FROM soar.instrument"
    assert stilts("tapquery", f"tapurl={url}", query, "ofmt=csv").split()[-2:] == ["n", "10"]
