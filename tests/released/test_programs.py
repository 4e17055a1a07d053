"""A program written against a release keeps working."""

from pathlib import Path

import pytest

from tests.released.surface import surface


@pytest.mark.slow
def test_every_released_option_attribute_and_json_key_is_still_there(tmp_path):
    lists = [*Path(__file__).parent.glob("*.txt")]
    released = {line for path in lists for line in path.read_text(encoding="utf-8").splitlines()}
    assert len(released) > 1000
    assert sorted(released - set(surface(tmp_path))) == []
