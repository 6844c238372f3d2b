"""The table of value references, against those of the release 1f32ac6 in every combination of layers."""

import json
import re
import zipfile

import pytest
from fmpy import read_model_description
from fmpy.fmi1 import FMICallException
from support import ROOT, Fmu

from lhp_fmu.core.references import TABLE, references
from lhp_fmu.slaves.recipe import Recipe

RELEASED = json.loads((ROOT / "tests" / "data" / "release_1f32ac6" / "references.json").read_text())
RETIRED = {entry[1:] for entry in TABLE.read_text().split() if entry.startswith("-")}


@pytest.mark.parametrize("recipe", RELEASED)
def test_no_released_reference_moves_or_is_used_again(recipe):
    found = Recipe(**json.loads(recipe)).component().references
    by_reference = {reference: name for name, reference in found.items()}
    for reference, name in enumerate(RELEASED[recipe].split()):
        assert by_reference.get(reference) == (None if name in RETIRED else name)
    assert {name for name in found if "T_panel" not in name and "T_c_turn" not in name} <= set(
        TABLE.read_text().split()
    )


def test_the_order_of_definition_does_not_count():
    names = list(Recipe("pi").component().by_name)
    assert references("pi", reversed(names), False) == references("pi", names, False)


def test_a_retired_reference_is_refused(built):
    plant = Fmu(built("native2", model="detailed").plant).start()
    with pytest.raises(FMICallException):
        plant.raw.getReal([168])


def test_the_page_inside_an_fmu_gives_the_references_of_its_description(built):
    path = built(model="detailed").plant
    page = zipfile.ZipFile(path).read("documentation/index.html").decode()
    shown = {name: int(number) for name, number in re.findall(r"<tr><td>([^<]+)</td><td>(\d+)</td>", page)}
    assert shown == {v.name: v.valueReference for v in read_model_description(path).modelVariables}
