"""Finds the English texts of the reports in their source."""

import ast

from presswatch._core.kinds import KINDS
from presswatch._reports import words
from tests.support.presses import ROOT

PACKAGE = ROOT / "monitor" / "presswatch"


def texts():
    tables = [t for name, t in vars(words).items() if name.isupper() and name != "TONES"]
    found = [text for table in tables for text in table.values()]
    for kind in KINDS.values():
        own = kind.texts
        found += [*own.columns.values(), own.method, own.untested, own.worked_on]
    for path in sorted([*PACKAGE.glob("_reports/**/*.py"), *PACKAGE.glob("_core/kinds/*/kind.py")]):
        found += [
            node.args[0].value
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, ast.Call)
            and ast.unparse(node.func) in ("tr", "self.tr")
            and isinstance(node.args[0], ast.Constant)
        ]
    return list(dict.fromkeys(found))
