"""The examples in the manual and the docstrings are run, and the commands and links checked."""

import doctest
import inspect
import re

import pytest

import stratawave as sw
from tests import surface
from tests.pages import PAGES, ROOT, blocks, command_lines


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pages_with("python")
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)
    assert namespace["sw"] is sw


@pages_with("yaml")
def test_recipes_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sw.save(sw.synthetic.cube(inlines=4, crosslines=4), "survey.sgy")
    for block in blocks(page, "yaml"):
        assert sw.Pipeline.from_yaml(block).run(overwrite=True)


@pytest.mark.parametrize("name", [*surface.callables(), "sw.Pipeline"])
def test_every_public_function_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = surface.callables().get(name, sw.Pipeline)
    examples = doctest.DocTestParser().get_examples(inspect.getdoc(function))
    source = "".join(example.source for example in examples)
    assert f".{name.rpartition('.')[2]}(" in source
    exec(compile(source, name, "exec"), {"sw": sw})


def test_commands_parse():
    commands = surface.commands()
    calls = [arguments for page in PAGES for arguments in command_lines(page)]
    assert len(calls) > 10
    for name, *arguments in calls:
        if name != "--help":
            assert commands[name].make_context(name, arguments).params


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings
            ]


def test_the_reference_gives_every_function_with_its_arguments():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    for name, function in surface.callables().items():
        call = name.removeprefix("sw.").removeprefix("Pipeline.")
        (shown,) = re.findall(
            rf"^\| `{call}\((.*?)\)` ",
            reference,
            re.M,
        )
        assert set(inspect.signature(function).parameters) - {"self"} <= set(
            re.findall(r"\w+", shown)
        ), name
    for name in surface.commands():
        assert f"| `{name}" in reference
