"""Statuses, reasons and alarms in a reader's language."""

from presswatch._core.alarms.codes import CAUSES, CODES, Details, Wording, wording_of
from presswatch._core.supervision.reasons import reason_wording
from presswatch._model.records import Alarm, PressStatus, Reason
from presswatch._util.translation import Translator


def translated_status(tr: Translator, status: PressStatus) -> PressStatus:
    if tr.language == "en":
        return status
    link = status.link
    texts = {"problem": link.problem and tr(link.problem), "notes": list(map(tr, link.notes))}
    reasons = [translated_reason(tr, reason) for reason in status.reasons]
    return status.model_copy(update={"link": link.model_copy(update=texts), "reasons": reasons})


def translated_reason(tr: Translator, reason: Reason) -> Reason:
    wording, step = reason_wording(reason.code, reason.details)
    message, action = _filled(tr, wording, reason.details)
    return reason.model_copy(update={"message": message, "action": tr(step, action=action)})


def translated_alarm(tr: Translator, alarm: Alarm) -> Alarm:
    if tr.language == "en" or alarm.code not in CODES:
        return alarm
    parts = _filled(tr, wording_of(alarm.code, alarm.details), alarm.details)
    return alarm.model_copy(update={"message": " ".join(parts)})


def _filled(tr: Translator, wording: Wording, details: Details) -> tuple[str, str]:
    ours = details.get("cause") in CAUSES
    cause = tr(wording.cause, **details) if ours else tr(wording.cause)
    return tr(wording.what, **details | {"cause": cause}), tr(wording.action)
