"""The example studies, with changes."""

import shutil
import tomllib

import tomli_w

from presswatch._tools.design.study import run_study
from tests.support.presses import ROOT, merged

EXAMPLES = ROOT / "config" / "design"
CATALOGUE = EXAMPLES / "clutch-brake-catalogue-example.csv"


def written(folder, example, **changes):
    shutil.copy(CATALOGUE, folder)
    path = folder / f"{example}.toml"
    study = merged(tomllib.loads((EXAMPLES / path.name).read_text(encoding="utf-8")), changes)
    path.write_text(tomli_w.dumps(study), encoding="utf-8")
    return path


def solved(folder, example, **changes):
    return run_study(written(folder, example, **changes))[1]


def failed(sheet):
    return {key for key, check in sheet.checks.items() if not check.passed}


def picked(sheet, wanted):
    return {key: sheet.values[key] for key in wanted}
