"""The physics. Standard library only, because it ships inside the Python FMUs.

Each name leads to the module whose function `component` makes that plant. An FMU holds only the one that it uses.
"""

MODELS = {
    "paper": "plants.paper",
    "extended": "plants.extended",
    "fixed-flow": "plants.fixed_flow",
    "detailed": "plants.detailed",
}
# Parameters that choose among equations when a plant is built. Its FMU cannot change them.
STRUCTURAL = ("plate_rows", "plate_columns", "use_Q_plate", "use_Q_start")
