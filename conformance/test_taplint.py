"""Runs taplint, the STILTS validator, on the demo."""

import re
import subprocess


def test_taplint_has_no_complaint(server):
    report = subprocess.run(
        ["stilts", "taplint", f"tapurl={server.url}/tap", "stages=-OBS -LOC", "report=EWFS"],
        capture_output=True,
        text=True,
        timeout=1200,
        check=True,
    ).stdout
    assert re.findall(r"^[EWF]-.*", report, re.MULTILINE) == []
    assert re.search(r"Totals: Errors: 0; Warnings: 0; .*Failures: 0", report), report
    stages = set(re.findall(r"^Section (\w+):", report, re.MULTILINE))
    assert stages >= set("TMV TME TMS TMC CPV CAP AVV QGE QPO QAS UWS MDQ UPL EXA".split())
