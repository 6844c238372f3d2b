"""The component that plays the disturbances and the set point."""

from ..core.component import TIME, Component
from ..core.profile import Profile
from . import signals


def component(profile: Profile) -> Component:
    description = "Load, sink, ambient and set point over time for a loop heat pipe"
    variables = (TIME, *signals.outputs(*profile.names))
    return Component("LhpScenario", description, variables, profile=profile, equations_key=f"scenario {profile.names}")
