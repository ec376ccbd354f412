"""Monitor settings for tests and benchmarks."""

import tomllib
from pathlib import Path

from presswatch._model.settings.press import Press

ROOT = Path(__file__).parents[2]
EXAMPLE = (ROOT / "config" / "plant.toml").read_text()


def merged(base, changes):
    """A table in `changes` changes only the keys that it names, and None removes a key."""
    result = dict(base)
    for key, value in changes.items():
        if value is None:
            result.pop(key, None)
        elif isinstance(value, dict) and isinstance(result.get(key), dict):
            result[key] = merged(result[key], value)
        else:
            result[key] = value
    return result


def press_table(**changes):
    return merged(tomllib.loads(EXAMPLE)["press"][0], changes)


def press(**changes):
    """The example press: 175.66 ms calculated, 285.5 ms permitted."""
    return Press.model_validate(press_table(**changes))
