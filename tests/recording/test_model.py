from pathlib import Path

import pytest

from rigdaq.core.errors import InputError
from rigdaq.recording.reader import read

OWN = Path(__file__).parent / "formats" / "recording-1.h5"


def test_a_recording_shows_itself_in_a_line():
    (shot,) = read(OWN)
    assert len(repr(shot)) < 120
    assert all(word in repr(shot) for word in (shot.name, shot.channels[0].name))


@pytest.mark.parametrize("name", [3, None, ["P1"], b"P1"])
def test_a_channel_is_asked_for_by_name(name):
    with pytest.raises(InputError, match=r"by name.*Its channels are"):
        read(OWN)[0].channel(name)
