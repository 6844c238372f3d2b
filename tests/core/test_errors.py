"""Failures have types and values, which code tells apart without reading a message."""

import pickle

import pytest

import lhp_fmu
from lhp_fmu.core.errors import LhpError, OutOfBounds, Untranslatable
from lhp_fmu.export.embedded.law import fixed_law
from lhp_fmu.system.assembly import assemble
from lhp_fmu.system.options import Options

WITH_A_COUNTER = """
import itertools

COUNT = itertools.count()


class Controller:
    def step(self, dt, T_set, T_cc):
        return 0.01 * next(COUNT) + T_set - T_cc
"""


@pytest.mark.parametrize(("name", "value"), [("R_p", 1.0), ("L_cond", -2.0), ("decay_rate", -1.0)])
def test_a_value_out_of_bounds_carries_its_name_and_its_value(tmp_path, name, value):
    with pytest.raises(OutOfBounds) as raised:
        lhp_fmu.build(tmp_path, settings={name: value})
    assert (raised.value.name, raised.value.value) == (name, value)


def test_a_failure_comes_whole_from_a_worker_process():
    sent = OutOfBounds("R_p", 1.0, "too large.")
    sent.see_also = " See the manual."
    received = pickle.loads(pickle.dumps(sent))
    assert isinstance(received, OutOfBounds) and isinstance(received, LhpError)
    assert (received.name, received.value, str(received)) == ("R_p", 1.0, "too large. See the manual.")


def test_code_that_reads_a_global_counter_is_untranslatable(tmp_path):
    (tmp_path / "law.py").write_text(WITH_A_COUNTER)
    component = assemble(Options(controller=tmp_path / "law.py", step=1.0)).controller.source.component()
    with pytest.raises(Untranslatable):
        fixed_law(component, 1.0, 300.0)
