"""The demo's routes for injecting faults into its simulated presses."""

import asyncio
from collections.abc import Callable
from typing import Annotated, TypeVar

from fastapi import APIRouter, Depends, HTTPException
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from _presswatch_sim.injector import Injector
from _presswatch_sim.serve import Rig
from presswatch._app.web.access import Key, Operator, found, may_view
from presswatch._model.records import Items, Record

_Result = TypeVar("_Result")


class Injection(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    active: bool
    amount: Annotated[float | None, Field(description="Default: enough to show")] = None


class PressFaults(Record):
    id: str
    faults: dict[str, bool] = Field(description="Whether each is in place")


def fault_routes(rig: Rig) -> APIRouter:
    """Call it on the rig's loop."""
    router, loop = APIRouter(prefix="/api/v1/simulator"), asyncio.get_running_loop()
    injectors = {key: Injector(plc) for key, plc in rig.all_plcs.items()}

    async def on_the_rig(job: Callable[[], _Result]) -> _Result:
        """The web server has a thread of its own."""

        async def do() -> _Result:
            return job()

        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(do(), loop))

    def state(press_id: str) -> PressFaults:
        return PressFaults(id=press_id, faults=injectors[press_id].states())

    @router.get("/faults", dependencies=[Depends(may_view)])
    async def faults() -> Items[PressFaults]:
        return await on_the_rig(lambda: Items(items=[state(key) for key in injectors]))

    @router.post("/presses/{press_id}/faults/{name}")
    async def inject(_user: Operator, press_id: Key, name: Key, wanted: Injection) -> PressFaults:
        injector = found(injectors.get(press_id), "no such press")
        found(name if name in injector.names else None, "no such fault")

        def apply() -> PressFaults:
            if wanted.active:
                injector.inject(name, wanted.amount)
            else:
                injector.repair(name)
            return state(press_id)

        try:
            return await on_the_rig(apply)
        except ValidationError:
            raise HTTPException(422, "amount: more than this press can have") from None
        except ValueError as error:
            raise HTTPException(422, f"amount: {error}") from None

    return router
