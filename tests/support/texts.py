"""Finds every English text that is translated, in the source and in the pages."""

import ast
import functools
import json
import re

from presswatch._core.alarms.codes import CAUSES, CODES, RAM_CAUSES
from presswatch._core.kinds import KINDS
from presswatch._core.supervision.reasons import STEPS, WITHOUT_ALARM
from presswatch._reports import words
from presswatch._tools.gear_test import wording
from tests.support.presses import ROOT

PACKAGE = ROOT / "monitor" / "presswatch"
GEAR_TABLES = (
    wording.HEADLINES,
    wording.STATES,
    wording.DIRECTIONS,
    wording.CHECKS,
    wording.FINDINGS,
)

# Which arguments of a call are keys.
_FIRST = (
    "Phrase tr self.tr RefusedError ForbiddenError _rule _arm "
    "sheet.section sheet.note sheet.caution sheet.limit"
)
_SECOND = (
    "StepFormula constant self._travel Column HTTPException RuleError found "
    "sheet.given sheet.choice sheet.chose sheet.line sheet.check sheet.require sheet.figure"
)
_PLACES = dict.fromkeys(_FIRST.split(), (0,)) | dict.fromkeys(_SECOND.split(), (1,))
_PLACES |= {"Sheet": (0, 1), "needed": (2,), "_fixed": (0, 2)}


@functools.cache
def texts_in(folder=""):
    """The literal keys in a folder of the package."""
    return {
        argument.value
        for path in (PACKAGE / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call)
        for place, argument in enumerate(node.args)
        if isinstance(argument, ast.Constant) and isinstance(argument.value, str)
        if place in _PLACES.get(ast.unparse(node.func), ())
    }


def _texts_in_tables():
    tables = [CAUSES, RAM_CAUSES, STEPS]
    tables += [table for name, table in vars(words).items() if name.isupper() and name != "TONES"]
    rows = [table.values() for table in (*tables, *GEAR_TABLES)]
    rows += [(c.what, c.action, c.ram_what, c.ram_action) for c in CODES.values()]
    rows += WITHOUT_ALARM.values()
    for own in (kind.texts for kind in KINDS.values()):
        rows.append((*own.columns.values(), own.method, own.untested, own.worked_on))
    return {text for row in rows for text in row if text}


def _texts_in_pages():
    return {
        json.loads(literal)
        for path in (ROOT / "dashboards" / "_presswatch_pages").rglob("*.js")
        for literal in re.findall(r'\b(?:t|later)\(("(?:[^"\\]|\\.)+")', path.read_text("utf-8"))
    }


def all_texts():
    return texts_in() | _texts_in_tables() | _texts_in_pages()
