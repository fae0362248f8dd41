"""The files that describe the package agree with one another."""

import tomllib

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.manual import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_the_citation_and_the_licence_are_those_of_the_package():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    for key in ("version", "license", "authors", "keywords"):
        assert citation[key] == PROJECT[key]
    assert (citation["title"], citation["abstract"]) == (PROJECT["name"], PROJECT["description"])
    assert PROJECT["authors"][0]["name"].lower() in (ROOT / "LICENSE").read_text()


def test_the_versions_that_are_tested_are_among_those_allowed():
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pins = (line.split("==") for line in lines if not line.startswith("#"))
    pinned = {canonicalize_name(name): version for name, version in pins}
    for needed in map(Requirement, PROJECT["dependencies"]):
        assert pinned[canonicalize_name(needed.name)] in needed.specifier, needed
