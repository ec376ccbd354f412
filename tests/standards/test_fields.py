from dataclasses import fields

import pytest

from presswatch.standards import Guard
from presswatch.standards._fields import _TRIALS, fields_that_matter

OVER = "hazard_height_mm top_height_mm"


@pytest.mark.parametrize(
    ("case", "matter"),
    [
        ("nr12 curtain perpendicular", f"approach resolution_mm {OVER}"),
        ("nr12 curtain parallel", "approach resolution_mm height_mm"),
        ("iso16092 two-hand parallel", ""),
        ("iso13855 beams perpendicular", OVER),
        ("iso13855-2024 curtain perpendicular", "approach resolution_mm supplement_mm"),
        ("iso13855-2024 two-hand perpendicular", "supplement_mm"),
        ("osha curtain perpendicular", ""),
        ("ansi curtain parallel", "resolution_mm reach"),
        ("ansi beams perpendicular", "reach"),
        ("ansi single-beam perpendicular", ""),
    ],
)
def test_the_fields_that_matter(case, matter):
    assert fields_that_matter(*case.split()) == tuple(matter.split())


def test_every_optional_field_is_tried():
    assert set(_TRIALS) == {field.name for field in fields(Guard) if field.default is None}
