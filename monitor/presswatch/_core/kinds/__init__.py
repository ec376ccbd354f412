"""The kinds of press. Code outside this package asks a kind for what it needs."""

from presswatch._core.kinds.crank.kind import Crank
from presswatch._core.kinds.hydraulic.kind import Hydraulic
from presswatch._core.kinds.key_clutch.kind import KeyClutch
from presswatch._core.kinds.kind import PressKind
from presswatch._model.settings.press import Press

KINDS: dict[str, type[PressKind]] = {
    "mechanical": Crank,
    "key-clutch": KeyClutch,
    "hydraulic": Hydraulic,
}


def kind_of(press: Press) -> PressKind:
    return KINDS[press.kind](press)
