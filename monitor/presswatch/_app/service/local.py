"""Gives a command on the monitor's own machine, whether or not the monitor is running."""

import contextlib

from filelock import Timeout

from presswatch._app.service.state import messages_for, outcome, restore, settings_event
from presswatch._app.service.stores import Stores
from presswatch._model.commands import Command, StartStopTest
from presswatch._model.settings.monitor import Config
from presswatch._store.archive import archive_batch, spool_id
from presswatch._store.command_queue import CommandQueue
from presswatch._store.database import owner_lock
from presswatch._store.write import save
from presswatch._util import clock
from presswatch._util.errors import RefusedError


def send(config: Config, command: Command) -> str:
    """Returns the outcome as JSON."""
    with contextlib.closing(Stores(config.storage)) as stores:
        if stores.engine is stores.shared and all(p.id != command.press for p in config.press):
            return CommandQueue(stores.engine).ask(command)
        config.pick(command.press)
        try:
            with owner_lock(config.storage).acquire(timeout=0):
                return _execute(config, stores, command)
        except Timeout:
            return CommandQueue(stores.local).ask(command)


def _execute(config: Config, stores: Stores, command: Command) -> str:
    """The broker hears of it from the outbox, when the monitor next runs."""
    if isinstance(command.request, StartStopTest):
        raise RefusedError("no monitor is running to measure the stops; start it first")
    watch = restore(stores.freshest(), config.pick(command.press), stores.local)
    done = watch.execute(command, clock.unix_s())
    events = [settings_event(watch), *done]
    save(stores.local, events, [m for event in events for m in messages_for(config, event)])
    while stores.engine is stores.shared and archive_batch(
        stores.local, stores.engine, spool_id(stores.local)
    ):
        pass
    return outcome(command, done)
