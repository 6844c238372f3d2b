"""The physics. Standard library only, because it ships inside the Python FMUs."""

from . import detailed, extended, fixed_flow, paper

MODELS = {
    "paper": paper.component,
    "extended": extended.component,
    "fixed-flow": fixed_flow.component,
    "detailed": detailed.component,
}
