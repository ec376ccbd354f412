"""Set-up: adding, changing and removing a press. Only an engineer gets past this router."""

import asyncio
import itertools
from typing import Annotated, get_args

from fastapi import APIRouter, Depends
from pydantic import Field, JsonValue

from presswatch._app.setup.discovery import Search
from presswatch._app.setup.draft import Draft, Filed
from presswatch._app.setup.editor import Review
from presswatch._app.setup.mistakes import Mistake, unusable
from presswatch._app.setup.tools import SetupTools
from presswatch._app.setup.trial import Trial, TrialMotion, trial_press
from presswatch._app.web.access import Engineer, Here, Key, Site, Translation, found
from presswatch._model.commands import Name, Text
from presswatch._model.records import AuditEntry, Items, Record
from presswatch._model.settings.press import Press
from presswatch._model.settings.source import SERIAL, Source
from presswatch._util.errors import InputError, RefusedError
from presswatch._util.translation import Translator

_LATEST = 10


async def _tools(site: Here, _user: Engineer) -> SetupTools:
    return found(site.setup, "This monitor has no file to set up.")


Tools = Annotated[SetupTools, Depends(_tools)]
router = APIRouter(prefix="/api/v1/setup", dependencies=[Depends(_tools)])


class Overview(Record):
    file: str
    read_only: bool
    presses: list[dict[str, JsonValue]]
    """In the configuration's own keys, with their defaults, and with nothing secret."""
    with_password: list[str]
    defaults: dict[str, dict[str, JsonValue]]
    """What a new press of each kind inherits."""


class Change(Draft):
    reason: Text


class SearchRequest(Draft):
    seconds: Annotated[int, Field(ge=5, le=120)] = 30
    ranges: Annotated[list[Name], Field(max_length=16)] = []
    """Where in the PLC to look, as `discover --range` takes them."""


class Started(Record):
    id: str


@router.get("")
def overview(tools: Tools) -> Overview:
    filed = Filed(tools.editor.path)
    kinds = get_args(Press.model_fields["kind"].annotation)
    return Overview(
        file=tools.editor.path.name,
        read_only=not filed.snapshot.is_writable,
        presses=[filed.shown(table) for table in filed.tables],
        with_password=[p.id for p in filed.config.press if p.source and p.source.password],
        defaults={kind: filed.shown({"kind": kind}) for kind in kinds},
    )


@router.get("/history")
def history(site: Here) -> Items[AuditEntry]:
    """The latest changes that were made here, newest first."""
    actions = get_args(Review.model_fields["action"].annotation)
    pages = (site.plant.reader.audit(_LATEST, action=action).items for action in actions)
    entries = sorted(itertools.chain(*pages), key=lambda entry: entry.at, reverse=True)
    return Items(items=entries[:_LATEST])


@router.post("/mistakes")
def mistakes(tools: Tools, tr: Translation, draft: Draft) -> Items[Mistake]:
    found = Filed(tools.editor.path).mistakes(draft)
    return Items(items=[one.model_copy(update={"text": tr(one.text)}) for one in found])


@router.post("/review")
def review(tools: Tools, tr: Translation, draft: Draft) -> Review:
    return _translated(tools.editor.review(draft), tr)


@router.post("/save")
def save(tools: Tools, tr: Translation, user: Engineer, change: Change) -> Review:
    return _translated(tools.editor.save(change, user, change.reason), tr)


@router.post("/searches")
def start_search(site: Here, tools: Tools, tr: Translation, asked: SearchRequest) -> Search:
    source = Filed(tools.editor.path).connection(asked)
    _require_free(site, source)
    try:
        return tools.discovery.start(source, asked.seconds, asked.ranges, tr.language)
    except RefusedError:
        raise
    except (InputError, OSError, ValueError) as error:
        raise unusable(error) from None


@router.get("/searches/{search_id}")
def search(tools: Tools, tr: Translation, search_id: Key) -> Search:
    known = found(tools.discovery.get(search_id), "The search has ended.")
    return known.model_copy(update={"problem": known.problem and tr(known.problem)})


@router.post("/searches/{search_id}/cancel")
def cancel_search(tools: Tools, tr: Translation, search_id: Key) -> Search:
    tools.discovery.cancel(search_id)
    return search(tools, tr, search_id)


@router.post("/trials")
async def start_trial(site: Here, tools: Tools, draft: Draft) -> Started:
    def prepare() -> Trial:
        press = trial_press(Filed(tools.editor.path), draft)
        _require_free(site, press.source)
        return Trial(press)

    trial = await asyncio.to_thread(prepare)
    await tools.trials.start(trial)
    return Started(id=trial.id)


@router.get("/trials/{trial_id}/motion")
async def trial_motion(tools: Tools, tr: Translation, trial_id: Key) -> TrialMotion:
    motion = found(tools.trials.get(trial_id), "The live view has ended.").motion()
    problem, symptoms = motion.problem and tr(motion.problem), list(map(tr, motion.symptoms))
    return motion.model_copy(update={"problem": problem, "symptoms": symptoms})


@router.post("/trials/{trial_id}/end")
async def end_trial(tools: Tools, trial_id: Key) -> Started:
    await tools.trials.end(trial_id)
    return Started(id=trial_id)


def _require_free(site: Site, source: Source | None) -> None:
    """A second master on a serial line would garble the first one's polls."""
    for press in site.plant.config.press if source and source.url.startswith(SERIAL) else ():
        if source and press.source and press.source.url == source.url:
            raise RefusedError(
                "The monitor is using this serial port for {press}. Type the addresses, and check "
                "them on the press's page after saving.",
                press=press.id,
            )


def _translated(review: Review, tr: Translator) -> Review:
    return review.model_copy(update={"warnings": [tr(text) for text in review.warnings]})
