"""Starts the tapwell command for real clients to talk to."""

import contextlib
import json
import os
import pathlib
import shlex
import subprocess

import pytest

ROOT = pathlib.Path(__file__).resolve().parent.parent

# TEST_COMMAND="node --import tsx src/cli/main.ts" tests the source without a build.
COMMAND = shlex.split(os.environ.get("TEST_COMMAND", "node dist/cli/main.js"))


class Server:
    def __init__(self, url, options):
        self.url = url
        self.options = options

    def run(self, *arguments):
        """Runs another command on the server's data, and returns its output."""
        done = subprocess.run(
            [*COMMAND, *map(str, arguments), *self.options],
            cwd=ROOT,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=600,
        )
        assert done.returncode == 0, done.stdout
        return done.stdout


@contextlib.contextmanager
def running(directory, *flags, settings=None):
    """Runs a server on an embedded database in `directory`."""
    config = directory / "settings.json"
    config.write_text(json.dumps({"logLevel": "warn", **(settings or {})}))
    options = ["--data-dir", str(directory / "data"), "--config", str(config)]
    process = subprocess.Popen(
        [*COMMAND, "serve", "--port", "0", "--json", *flags, *options],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        text=True,
    )
    try:
        line = process.stdout.readline()
        assert line, "the server did not start"
        yield Server(json.loads(line)["url"], options)
    finally:
        process.terminate()
        process.wait(timeout=120)
        process.stdout.close()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """Provides a demo server, to which tests may add their own tables."""
    with running(tmp_path_factory.mktemp("server"), "--demo") as started:
        yield started


@pytest.fixture(scope="session")
def shared():
    """Provides the folder of other people's files, which is kept outside the project."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("../shared is missing")
    return folder
