"""What needs a named user."""

from fastapi import APIRouter

from presswatch._app.web.access import Engineer, Here, Key, Operator, PressId, Site
from presswatch._model import commands
from presswatch._model.records import Alarm, AuditEntry, Items, StopTest
from presswatch._store.accounts import User

router = APIRouter(prefix="/api/v1")

_ALARM = "/presses/{press_id}/alarms/{code}"


def _ask(site: Site, user: User, press: str, request: commands.Request, code: str = "") -> str:
    command = commands.Command(
        press=press, by=user.name, role=user.role, request=request, code=code
    )
    return site.plant.execute(command)


@router.post(f"{_ALARM}/acknowledge")
def acknowledge(
    site: Here, user: Operator, press: PressId, code: Key, body: commands.Acknowledge
) -> Alarm:
    return Alarm.model_validate_json(_ask(site, user, press, body, code))


@router.post("/presses/{press_id}/alarms/acknowledge")
def acknowledge_all(
    site: Here, user: Operator, press: PressId, body: commands.AcknowledgeAll
) -> Items[Alarm]:
    """Answers with the alarms that it acknowledged, which are none if none was waiting."""
    return Items[Alarm].model_validate_json(_ask(site, user, press, body))


@router.post(f"{_ALARM}/reset")
def reset(site: Here, user: Operator, press: PressId, code: Key, body: commands.Reset) -> Alarm:
    return Alarm.model_validate_json(_ask(site, user, press, body, code))


@router.post(f"{_ALARM}/shelve")
def shelve(site: Here, user: Operator, press: PressId, code: Key, body: commands.Shelve) -> Alarm:
    return Alarm.model_validate_json(_ask(site, user, press, body, code))


@router.post(f"{_ALARM}/unshelve")
def unshelve(
    site: Here, user: Operator, press: PressId, code: Key, body: commands.Unshelve
) -> Alarm:
    return Alarm.model_validate_json(_ask(site, user, press, body, code))


@router.post("/presses/{press_id}/stop-tests")
def start_stop_test(
    site: Here, user: Operator, press: PressId, body: commands.StartStopTest
) -> StopTest:
    return StopTest.model_validate_json(_ask(site, user, press, body))


@router.post("/presses/{press_id}/stop-tests/cancel")
def cancel_stop_test(
    site: Here, user: Operator, press: PressId, body: commands.CancelStopTest
) -> StopTest:
    return StopTest.model_validate_json(_ask(site, user, press, body))


@router.post("/presses/{press_id}/maintenance")
def record_maintenance(
    site: Here, user: Engineer, press: PressId, body: commands.Maintenance
) -> AuditEntry:
    return AuditEntry.model_validate_json(_ask(site, user, press, body))


@router.post("/presses/{press_id}/service")
def set_service(
    site: Here, user: Engineer, press: PressId, body: commands.SetService
) -> AuditEntry:
    return AuditEntry.model_validate_json(_ask(site, user, press, body))


@router.post("/presses/{press_id}/test-mode")
def set_test_mode(
    site: Here, user: Engineer, press: PressId, body: commands.SetTestMode
) -> AuditEntry:
    return AuditEntry.model_validate_json(_ask(site, user, press, body))
