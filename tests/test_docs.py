"""Run the examples of each page, in order, in one namespace and an empty folder."""

import doctest
import re
import shlex

import matplotlib.pyplot as plt
import pytest

import gapkopt
from gapkopt.cli import main
from tests.support import ROOT

FENCE = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.M | re.S)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
RUNNABLE = [page for page in PAGES if re.search("```(py|console)", page.read_text("utf-8"))]


def exit_code(line):
    try:
        return main(shlex.split(line.removeprefix("$ gapkopt")))
    except SystemExit as stop:
        return stop.code


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_examples(page, in_tmp):
    names = {"__name__": "__main__"}
    for language, file, text in FENCE.findall(page.read_text("utf-8")):
        if file:
            (in_tmp / file).write_text(text, "utf-8")
        elif language == "python":
            exec(text, names)
        elif language == "pycon":
            examples = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(examples, clear_globs=False).failed
            names = examples.globs
        elif language == "console":
            assert set(map(exit_code, text.splitlines())) == {0}
    plt.close("all")


def test_the_api_page_has_every_public_name():
    listed = re.findall(r"::: gapkopt\.(\w+)", (ROOT / "docs/api.md").read_text("utf-8"))
    assert set(gapkopt.__all__) <= set(listed)
