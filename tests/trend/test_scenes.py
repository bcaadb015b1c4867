import re

import pytest

from tests.trend import scenes

NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e[+-]\d+)?")
RECORDED = scenes.recorded()


@pytest.mark.parametrize("name", scenes.SCENES)
def test_a_scene_is_told_as_recorded(name):
    now, then = scenes.told(name), RECORDED[name]
    assert NUMBER.sub("#", now) == NUMBER.sub("#", then)
    # The last of four digits may round the other way on another processor.
    expected = pytest.approx([float(number) for number in NUMBER.findall(then)], rel=1.1e-3, abs=1e-9)
    assert [float(number) for number in NUMBER.findall(now)] == expected
