"""The examples in docstrings, the README and the manual run as they are printed."""

import doctest
import importlib
import inspect
import os
import pkgutil
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

import refquad
from refquad import limits
from refquad.cli.main import SUBCOMMANDS
from refquad.exact.scv import scv

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MODULES = [
    "refquad",
    *(module.name for module in pkgutil.walk_packages(refquad.__path__, "refquad.")),
]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, language)]


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    (tmp_path / "docs" / "figures").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)


def test_docstrings():
    results = [
        doctest.testmod(importlib.import_module(name), optionflags=FLAGS) for name in MODULES
    ]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 30


@pytest.mark.usefixtures("scratch")
@pytest.mark.parametrize("page", pages_with("pycon"))
def test_python_examples(page):
    test = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    result = doctest.DocTestRunner(optionflags=FLAGS).run(test)
    assert (result.failed, result.attempted > 0) == (0, True)


@pytest.mark.usefixtures("scratch")
@pytest.mark.skipif(shutil.which("bash") is None, reason="the examples are written for bash")
@pytest.mark.parametrize("page", pages_with("console"))
def test_command_examples(page):
    session = "".join(blocks(page, "console"))
    for command, expected in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", session, re.M):
        if (compiler := command.split()[0]) in ("cc", "gcc") and not shutil.which(compiler):
            pytest.skip("the page needs a C compiler")
        done = subprocess.run(["bash", "-c", command], capture_output=True, text=True, check=False)
        assert done.returncode == 0, f"{command}\n{done.stderr}"
        assert doctest.OutputChecker().check_output(expected, done.stdout, FLAGS), (
            f"{command}\n{done.stdout}"
        )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    def anchors(target):
        headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
        return [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]

    prose = re.sub(r"`[^`]*`", "", page.read_text("utf-8"))
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]+)#?([^)]*)\)", prose):
        assert (page.parent / name).exists(), name
        assert not anchor or anchor in anchors(page.parent / name), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    paths = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [path for path in paths if f"({path})" not in readme] == []


def test_the_readmes_test_of_an_integrator_passes_in_five_lines():
    (program,) = blocks(PAGES[0], "python")
    exec(program, names := {})
    names["test_error_bars"]()
    assert len([line for line in program.splitlines() if line]) <= 5


def test_the_manual_names_every_public_name_and_command():
    pages = {page.name: page.read_text("utf-8") for page in PAGES}
    assert [name for name in refquad.__all__ if f"{name}`" not in pages["interface.md"]] == []
    assert [name for name in SUBCOMMANDS if f"`{name}`" not in pages["command.md"]] == []


def test_the_layout_has_every_package():
    (layout,) = blocks(ROOT / "docs/architecture.md", "text")
    packages = [path.parent.name for path in ROOT.glob("refquad/*/__init__.py")]
    assert sorted(re.findall(r"^  (\w+)/", layout, re.M)) == sorted(packages)


def test_the_manual_shows_the_formula_that_runs():
    assert inspect.getsource(scv) in blocks(ROOT / "docs/method.md", "python")


def test_the_table_of_limits_is_that_of_the_code():
    stated = [value for value in vars(limits).values() if isinstance(value, limits.Limit)]
    rows = re.findall(
        r"^\| (.+) \| ([\d,]+) \|$", (ROOT / "docs/reference/limits.md").read_text("utf-8"), re.M
    )
    assert rows
    assert set(rows) <= {(limit.name, f"{limit.maximum:,}") for limit in stated}
