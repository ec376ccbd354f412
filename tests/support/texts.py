"""Every English text of the pages, alarms and distance rules."""

import ast
import json
import re

from presswatch._core.alarms.codes import CAUSES, CODES, RAM_CAUSES
from presswatch._core.supervision.reasons import STEPS, WITHOUT_ALARM
from tests.support.presses import ROOT


def texts_to_translate():
    rows = [(c.what, c.action, c.ram_what, c.ram_action) for c in CODES.values()]
    texts = [text for row in (*rows, *WITHOUT_ALARM.values()) for text in row if text]
    texts += [*CAUSES.values(), *RAM_CAUSES.values(), *STEPS.values()]
    for path in sorted((ROOT / "dashboards" / "_presswatch_pages").rglob("*.js")):
        texts += map(
            json.loads, re.findall(r'\b(?:t|later)\(("(?:[^"\\]|\\.)+")', path.read_text())
        )
    for path in sorted((ROOT / "monitor" / "presswatch" / "standards").glob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in (
                "StepFormula",
                "constant",
            ):
                texts += [arg.value for arg in node.args[1:2] if isinstance(arg, ast.Constant)]
    return list(dict.fromkeys(texts))
