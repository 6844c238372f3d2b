"""The chosen plant."""

from ..core.errors import LhpError, suggestion
from ..plants import MODELS
from ..slaves.recipe import Recipe
from .parameters import Parameters
from .settings import settings_for


def choose_plant(model: str, parameters: Parameters) -> Recipe:
    if model.lower() not in MODELS:
        raise LhpError(f"there is no model '{model}'. {suggestion(model, MODELS)}")
    recipe = Recipe(model.lower(), settings_for("plant", parameters), parameters.fluid)
    recipe.component()  # refuses values that are out of bounds
    return recipe
