"""What is done at the press on command, on top of whatever the automatic operator does."""

from dataclasses import replace
from typing import Literal, get_args

from _presswatch_sim.controller import Panel, Wake
from _presswatch_sim.path import Knot
from _presswatch_sim.reach import Hand, Reach
from _presswatch_sim.settings import PressSettings

Action = Literal[
    "press_buttons",
    "release_buttons",
    "press_left",
    "press_right",
    "break_curtain",
    "clear_curtain",
    "emergency_stop",
    "release_emergency",
    "change_die",
    "rest_overnight",
]
ACTIONS: tuple[Action, ...] = get_args(Action)


class OperatorStation:
    def __init__(self) -> None:
        self.hands: list[Hand] = []
        self.reaches: list[Reach] = []
        self._left = self._right = self._curtain_broken = False

    def operate(self, action: str) -> None:
        match action:
            case "press_buttons" | "release_buttons":
                self._left = self._right = action == "press_buttons"
            case "press_left":
                self._left = True
            case "press_right":
                self._right = True
            case "break_curtain" | "clear_curtain":
                self._curtain_broken = action == "break_curtain"
            case _:
                raise ValueError(f"unknown action {action!r}; use one of {', '.join(ACTIONS)}")

    def act(self, settings: PressSettings, state: Knot) -> list[Wake]:
        """Moves the reaching hands, before the PLC's scan."""
        now = state.time_ms, state.angle_deg, state.phase.resting
        wakes = [hand.act(settings, *now) for hand in self.hands]
        self.reaches += [hand.outcome for hand in self.hands if hand.outcome]
        self.hands = [hand for hand in self.hands if not hand.outcome]
        return wakes

    def joined(self, panel: Panel) -> Panel:
        broken = self._curtain_broken or any(hand.inside for hand in self.hands)
        return replace(
            panel,
            guard_clear=panel.guard_clear and not broken,
            left=panel.left or self._left,
            right=panel.right or self._right,
        )
