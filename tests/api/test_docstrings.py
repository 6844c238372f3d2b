"""Every public function documents its arguments with their units, its result and its errors, and has an example."""

import doctest
import inspect
import re

import pytest
from api_reference import described_arguments, public_functions, sections
from matplotlib import pyplot

import lhp_fmu

FUNCTIONS = dict(public_functions())
UNIT = re.compile(r"\bin (SI units|s|1/s|K|W|K/W|degrees)\b|dimensionless")
# These only compute or tidy up, and check no input.
NEVER_RAISE = re.compile(r"paper\.(Loop|with_units)|.*\.close$|result\.plot")


def test_the_reference_has_all_that_the_package_exports():
    assert {name for name in lhp_fmu.__all__ if name != "LhpError" and name[0] != "_"} <= set(FUNCTIONS)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_is_complete(name):
    function = FUNCTIONS[name]
    signature, parts, described = inspect.signature(function), sections(function), described_arguments(function)
    assert parts[""] and ">>>" in parts["Example"]
    assert list(described) == [argument for argument in signature.parameters if argument != "self"]
    quantities = [argument for argument in described if "float" in str(signature.parameters[argument].annotation)]
    assert [argument for argument in quantities if not UNIT.search(described[argument])] == []
    assert ("Returns" in parts) == (signature.return_annotation not in (None, "None"))
    assert NEVER_RAISE.match(name) or "LhpError" in parts["Raises"]


@pytest.mark.sweep(quick="paper|linearize|inspect|embed")
@pytest.mark.parametrize("name", [name for name in FUNCTIONS if not name.startswith("paper.Loop.")])
def test_the_example_prints_what_it_shows(name, in_a_clone):
    pyplot.switch_backend("Agg")
    together = [other for other in FUNCTIONS if other.startswith(name)] if name == "paper.Loop" else [name]
    text = "\n".join(sections(FUNCTIONS[other])["Example"] for other in together)
    failed, tried = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, {"lhp_fmu": lhp_fmu}, name, None, 0)
    )
    pyplot.close("all")
    assert tried and not failed
