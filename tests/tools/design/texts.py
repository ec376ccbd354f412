"""Finds the English texts of the design studies in their source."""

import ast

from tests.support.presses import ROOT

PACKAGE = ROOT / "monitor" / "presswatch"
_PLACES = {"Sheet": (0, 1)}
_PLACES |= dict.fromkeys(("tr", "Words", "sheet.section", "sheet.note", "sheet.caution"), (0,))
_PLACES |= dict.fromkeys(("sheet.given", "sheet.choice", "sheet.line", "sheet.check"), (1,))
_PLACES |= dict.fromkeys(("sheet.require", "sheet.figure", "Column"), (1,))


def texts():
    paths = sorted(PACKAGE.glob("_tools/design/**/*.py"))
    found = [
        node.args[place].value
        for path in paths
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call)
        for place in _PLACES.get(ast.unparse(node.func), ())
        if isinstance(node.args[place], ast.Constant)
    ]
    return list(dict.fromkeys(found))
