"""No faulty controller or loop passes, and no sound one fails."""

import pytest
from labelled import FAULTY, RANGE, SOUND

import lhp_fmu


@pytest.mark.parametrize("name", FAULTY)
@pytest.mark.sweep(quick="gain margin of")
def test_a_faulty_one_fails(name):
    assert not lhp_fmu.verify(None, **RANGE | FAULTY[name]).passed


@pytest.mark.parametrize("name", SOUND)
@pytest.mark.sweep(quick="coarse sensor")
def test_a_sound_one_passes(name):
    result = lhp_fmu.verify(None, **RANGE | SOUND[name])
    assert result.passed, result.verdict
