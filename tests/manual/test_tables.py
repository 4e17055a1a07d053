"""The manual's tables say what the code does."""

import re

import pytest

import rigdaq
from rigdaq.core.gases import GASES
from rigdaq.core.rig.limits import Limits
from rigdaq.core.steps import Step
from rigdaq.station import FAULTS
from tests.manual import interlock_page


def text_of(name):
    return (interlock_page.PATH.parent / name).read_text(encoding="utf-8")


def test_the_interlock_page_is_current():
    assert text_of("interlocks.md") == interlock_page.page()


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("procedure.md", list(Step)),
        ("simulator.md", [re.sub(r"\w+(?=-valve-stuck)", "VALVE", name) for name in FAULTS]),
        ("mixtures.md", GASES),
        ("rig-file.md", [field.alias or name for name, field in Limits.model_fields.items()]),
        ("python-api.md", rigdaq.__all__),
    ],
)
def test_a_page_names_them_all(page, names):
    assert [name for name in names if f"`{name}" not in text_of(page)] == []


def test_every_public_name_can_be_imported():
    assert all(getattr(rigdaq, name) is not None for name in rigdaq.__all__)
