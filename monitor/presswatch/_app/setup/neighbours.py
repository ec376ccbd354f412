"""Presses that share a PLC, where one's permit must not be written over another's places."""

from collections.abc import Iterable
from itertools import product

from presswatch._model.settings.press import Press
from presswatch._model.settings.shared_plc import same_plc
from presswatch._util.errors import RefusedError


def require_own_permit(press: Press, others: Iterable[Press]) -> None:
    """A permit from `[defaults]` would otherwise be shared with a neighbour by accident."""
    for other in others:
        if other.id == press.id or not same_plc(press.source, other.source):
            continue
        for writer, user in ((press, other), (other, press)):
            assert user.source
            written = writer.permit.places.values() if writer.permit else ()
            used = user.source.places | (user.permit.places if user.permit else {})
            if any(one.overlaps(another) for one, another in product(written, used.values())):
                raise RefusedError(
                    "The permit of {writer} would be written over an address of {press} in the "
                    "same PLC. Give each press its own permit addresses in the file.",
                    writer=writer.id,
                    press=user.id,
                )
