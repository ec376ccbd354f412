"""Reads the manual's pages, and finds what they say that the product does not bear out."""

import re
import shlex
import tomllib
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import get_args
from urllib.parse import unquote, urlsplit

import typer
from markdown_it import MarkdownIt
from pydantic import BaseModel, ValidationError

from _presswatch_sim.settings import PlantSettings
from presswatch._cli import app
from presswatch._model.settings.monitor import Config
from presswatch._tools.rig.scenario import Scenario

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

_FOLDERS = (".ci", "benchmarks", "config", "dashboards", "docs", "monitor", "simulator", "tests")
_PATH = re.compile(rf"(?<![\w/.-])(?:{'|'.join(map(re.escape, _FOLDERS))}|_[a-z]\w*)/[\w./*-]*")
_MODULE = re.compile(r"python -m ((?:benchmarks|docs|tests)(?:\.[a-z_]+)+)")
_COMMAND = re.compile(r"(?:^|[$;&|(] ?)presswatch +([^;&|)>#\n]+)", re.MULTILINE)


@cache
def _tokens(page):
    """The page's blocks, each followed by the spans within it."""
    blocks = MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))
    return [token for block in blocks for token in (block, *(block.children or ()))]


def code_in(page):
    kinds = ("code_inline", "code_block", "fence")
    return [token.content for token in _tokens(page) if token.type in kinds]


def _anchors(page):
    """As GitHub makes them."""
    tokens, anchors = _tokens(page), []
    for opening, heading in pairwise(tokens):
        if opening.type == "heading_open":
            text = "".join(span.content for span in heading.children)
            anchors.append(re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-"))
    return anchors


def links_in(page):
    """Each link or picture within the repository, as its text, its file and its anchor."""
    for token in _tokens(page):
        if link := token.attrs.get("href") or token.attrs.get("src"):
            url = urlsplit(link)
            if not url.scheme:
                file = (page.parent / unquote(url.path)).resolve() if url.path else page
                yield link, file, unquote(url.fragment)


def broken_links(page):
    return [
        link
        for link, file, anchor in links_in(page)
        if not file.exists() or (anchor and anchor not in _anchors(file))
    ]


def missing_paths(page):
    """A path that starts with an underscore is taken to be within the monitor's package."""
    code = "\n".join(code_in(page))
    paths = [path.rstrip("./") for path in _PATH.findall(code)]
    paths += [module.replace(".", "/") + ".py" for module in _MODULE.findall(code)]
    bases = (ROOT, ROOT / "monitor" / "presswatch")
    return [path for path in paths if not any(any(base.glob(path)) for base in bases)]


def commands_in(page):
    """The words after each `presswatch`, without the brackets that mark an optional part."""
    code = "\n".join(code_in(page)).replace("\\\n", " ")
    return [shlex.split(re.sub(r"[\[\]]", "", line)) for line in _COMMAND.findall(code)]


@cache
def root_command():
    return typer.main.get_command(app)


def _unknown_words(words):
    command = root_command()
    while words and hasattr(command, "commands") and not words[0].startswith("-"):
        name, *words = words
        if name not in command.commands:
            return [name]
        command = command.commands[name]
    flags = {"--help"}.union(*(param.opts + param.secondary_opts for param in command.params))
    return [word for word in words if word.startswith("--") and word.split("=")[0] not in flags]


def unknown_commands(page):
    """The subcommands and flags that the real command does not have."""
    return [word for words in commands_in(page) for word in _unknown_words(words)]


def _merged(base, change):
    if isinstance(base, list) and isinstance(change, dict):
        # A fragment writes [press.source] for a table of the last [[press]].
        return [_merged(base[-1], change)]
    if isinstance(base, dict) and isinstance(change, dict):
        return base | {key: _merged(base.get(key), value) for key, value in change.items()}
    return change


def _errors(example, folder):
    """Of the example as a part of the file whose tables it names."""
    data = tomllib.loads(example)
    for file in re.findall(r'_file = "(.*?)"', example):
        (folder / file).touch()
    if data.keys() & {"machine", "step", "expect"}:
        model, base = Scenario, {"duration_ms": 1000, "expect": [{"strokes": 0}]}
    elif "[press.remote]" in example:
        model, base = PlantSettings, {"press": [{}]}
    else:
        model, base = Config, tomllib.loads((ROOT / "config" / "plant.toml").read_text("utf-8"))
        _fit_source(base["press"][0], data.get("press"))
    try:
        model.model_validate(_merged(base, data), context={"folder": folder})
    except ValidationError as error:
        return [f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors()]
    return []


def _fit_source(press, change):
    """Drops the signals that an example's own buffer or OPC UA server takes the place of."""
    source = change.get("source", {}) if isinstance(change, dict) else {}
    if "buffer" in source or "signals" in source:
        del press["source"]["signals"]
    elif source.get("url", "").startswith("opc.tcp"):
        press["source"]["signals"] = {name: {"node": f"s={name}"} for name in ("position", "brake")}


def wrong_examples(page, folder):
    """`folder` takes the empty files that stand in for an example's certificates."""
    examples = [token.content for token in _tokens(page) if token.info == "toml"]
    return [error for example in examples for error in _errors(example, folder)]


def keys_of(annotation):
    """The name of every key of a table of settings, and of the tables within it."""
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return set().union(*map(keys_of, get_args(annotation)))
    if annotation.__name__.startswith("_"):
        # A secret's fields are its three spellings, and not keys that a user looks up.
        return set()
    fields = {field.alias or name: field for name, field in annotation.model_fields.items()}
    # A command's `action` is a fixed tag, which nobody writes.
    fields.pop("action", None)
    return set(fields).union(*(keys_of(field.annotation) for field in fields.values()))


def undocumented_keys(model, pages):
    words = set(re.findall(r"\w+", " ".join(code for page in pages for code in code_in(page))))
    return sorted(keys_of(model) - words)
