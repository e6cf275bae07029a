"""Validates the registry record, and has real clients read results that carry Data Origin items."""

import io
import pathlib
import re
import subprocess
import urllib.parse
import urllib.request
import warnings
import xml.etree.ElementTree as ElementTree

import pytest
import pyvo
from astropy.io import votable
from astropy.io.votable.exceptions import VOWarning

from conftest import ROOT, running

SCHEMA_FOLDERS = [
    ROOT / "node_modules/.cache/vo-schemas",
    pathlib.Path("/usr/lib/python3/dist-packages/gavo/resources/schemata"),
]
RECORD_SCHEMAS = ["VOResource", "RegistryInterface", "VODataService", "TAPRegExt"]

SETTINGS = {
    "title": "Étoiles <&> archive",
    "ivoid": "ivo://example.org/tap_1",
    "publisher": 'Observatoire "Côte" & Co',
    "contact": "Zoë <desk@example.org>",
    "creators": ["Müller, K."],
    "description": "First paragraph.\n\nSecond ]]> paragraph.",
    "subjects": ["Catalogs"],
    "licence": "CC-BY-4.0",
    "citation": "Cite 2016A&A...595A...1G.",
}
TABLE_CITATION = "Smith & Ødegård 2020,\ndoi:10.1234/abc"
JOIN = "SELECT TOP 2 s.hip, o.citation FROM demo.stars AS s, cat.own AS o ORDER BY s.hip"


@pytest.fixture(scope="module")
def described(tmp_path_factory):
    """Provides a described demo server, with a table whose columns are named like the items."""
    folder = tmp_path_factory.mktemp("described")
    (folder / "own.csv").write_text("id,ra,dec,citation,rights\n1,10.5,20.5,7,8\n")
    (folder / "own.yaml").write_text(
        'licence: CC0-1.0\ncitation: "Smith & Ødegård 2020,\\ndoi:10.1234/abc"\n', "utf-8"
    )
    with running(folder, "--demo", settings=SETTINGS) as server:
        server.run(
            "import", folder / "own.csv", "--table", "cat.own", "--metadata", folder / "own.yaml"
        )
        yield server


@pytest.fixture(scope="module")
def schemas(tmp_path_factory):
    """Provides copies of the schemas that import each other from the same folder."""
    source = next((folder for folder in SCHEMA_FOLDERS if folder.is_dir()), None)
    assert source, "The IVOA's schemas are missing. Run .ci/unpack-vo-schemas."
    folder = tmp_path_factory.mktemp("schemas")
    for path in source.glob("*.xsd"):
        local = re.sub(rb'(schemaLocation=")http[^" ]*/', rb"\1", path.read_bytes())
        (folder / path.name).write_bytes(local)
    imports = "".join(
        '<import namespace="{}" schemaLocation="{}.xsd"/>'.format(
            ElementTree.parse(folder / f"{name}.xsd").getroot().get("targetNamespace"), name
        )
        for name in RECORD_SCHEMAS
    )
    (folder / "record.xsd").write_text(
        f'<schema xmlns="http://www.w3.org/2001/XMLSchema">{imports}</schema>'
    )
    return folder


def get(url, **parameters):
    with urllib.request.urlopen(f"{url}?{urllib.parse.urlencode(parameters)}") as response:
        return response.read()


def schema_errors(document, schema):
    command = ["xmllint", "--nonet", "--noout", "--schema", schema, "-"]
    done = subprocess.run(command, input=document, capture_output=True, timeout=300)
    return done.stderr.decode() if done.returncode else ""


def test_the_record_is_valid(described, schemas):
    document = get(f"{described.url}/registry")
    assert schema_errors(document, schemas / "record.xsd") == ""
    # The validator does look inside the record and its capabilities.
    for tag in [b"publisher", b"outputFormat", b"dataType"]:
        assert "not expected" in schema_errors(document.replace(tag, b"x"), schemas / "record.xsd")

    record = ElementTree.fromstring(document)
    assert record.findtext("title") == SETTINGS["title"]
    assert record.findtext("content/description") == SETTINGS["description"]
    assert record.findtext("content/source") == "2016A&A...595A...1G"
    assert record.find("rights").get("rightsURI") == "https://spdx.org/licenses/CC-BY-4.0.html"
    tap = record.findtext("capability[@standardID='ivo://ivoa.net/std/TAP']/interface/accessURL")
    names = [name.text for name in record.findall("tableset/schema/table/name")]
    assert names == list(pyvo.dal.TAPService(tap).tables.keys())


@pytest.mark.parametrize("mode", ["sync", "async", "cone"])
def test_pyvo_finds_the_origin(described, mode):
    with warnings.catch_warnings():
        warnings.simplefilter("error", VOWarning)
        if mode == "cone":
            result = pyvo.dal.SCSService(f"{described.url}/scs/cat.own").search((10.5, 20.5), 1)
        else:
            result = getattr(pyvo.dal.TAPService(f"{described.url}/tap"), f"run_{mode}")(JOIN)
    assert result.to_table()["citation"][0] == 7
    root = {info.name: info.value for info in result.votable.infos}
    assert (root["publisher"], root["citation"]) == (SETTINGS["publisher"], SETTINGS["citation"])
    items = {(info.name, info.content): info.value for info in result.votable.resources[0].infos}
    assert items["citation", "How to cite cat.own"] == TABLE_CITATION
    assert items["rights", "Licence of cat.own"] == "CC0-1.0"
    assert items.get(("rights", "Licence of demo.stars")) == (None if mode == "cone" else "CC-BY-4.0")


@pytest.mark.parametrize(
    "path, parameters, schema",
    [
        ("tap/sync", {"LANG": "ADQL", "QUERY": JOIN, "FORMAT": "votable/b2"}, "VOTable.xsd"),
        ("scs/cat.own", {"RA": 10.5, "DEC": 20.5, "SR": 1}, "VOTable-1.1.xsd"),
    ],
)
def test_validators_accept_the_origin(described, schemas, path, parameters, schema):
    document = get(f"{described.url}/{path}", **parameters)
    assert b'name="rights_uri"' in document
    assert schema_errors(document, schemas / schema) == ""
    votable.parse(io.BytesIO(document), verify="exception")
    command = ["stilts", "votlint", "ucd=false", "votable=-"]
    done = subprocess.run(command, input=document, capture_output=True, timeout=300, check=True)
    assert done.stdout + done.stderr == b""
