"""A program written against a release keeps working."""

from promises.surface import recorded, surface


def test_nothing_public_disappears_and_nothing_appears_unrecorded():
    today = surface()
    assert sorted(recorded() - today) == []
    assert sorted(today - recorded()) == [], "if it is meant, run tests/promises/surface.py"
