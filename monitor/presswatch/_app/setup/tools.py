"""All that the set-up routes of one monitor work with."""

from dataclasses import dataclass, field

from presswatch._app.setup.discovery import Discovery
from presswatch._app.setup.editor import Editor
from presswatch._app.setup.first_run import Invitation
from presswatch._app.setup.trial import Trials


@dataclass(frozen=True)
class SetupTools:
    editor: Editor
    invitation: Invitation | None
    discovery: Discovery = field(default_factory=Discovery)
    trials: Trials = field(default_factory=Trials)
