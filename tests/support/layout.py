"""Finds text that is cut off or overlaps, and sideways scrolling, at three widths."""

from pathlib import Path

from tests.support.processes import wait_for

WIDTHS_PX = (1920, 1366, 360)
_FAULTS = Path(__file__).with_suffix(".js").read_text()
# Charts are drawn at their real size, so they are drawn again after a change of width.
# That of set-up is only scaled.
_REDRAWN = """() => [...document.querySelectorAll(".chart:not(.setup *)")].every((chart) =>
    !chart.clientWidth || Math.abs(chart.viewBox.baseVal.width - chart.clientWidth) < 2)"""


def layout_faults(page, widths_px=WIDTHS_PX):
    """Leaves the page at the last width."""
    faults = []
    for width_px in widths_px:
        page.set_viewport_size({"width": width_px, "height": 900})
        wait_for(lambda: page.evaluate(_REDRAWN))
        faults += [f"{width_px} px: {fault}" for fault in page.evaluate(_FAULTS)]
    return faults
