import ast

from presswatch._tools.gear_test import wording
from tests.support.presses import ROOT


def texts():
    """Every English text of the table and the PDF."""
    tables = (wording.HEADLINES, wording.STATES, wording.DIRECTIONS, wording.CHECKS)
    found = [text for table in (*tables, wording.FINDINGS) for text in table.values()]
    for path in sorted((ROOT / "monitor" / "presswatch/_tools/gear_test").glob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr":
                found += [arg.value for arg in node.args if isinstance(arg, ast.Constant)]
    return list(dict.fromkeys(found))
