"""Seeded drawings of ordinary loops, sized as a designer would and then varied."""

import numpy as np

# For each fluid: the highest load in W, the bore in mm at 100 W, the pore radius in um, and the wall's material
FLUIDS = {
    "ammonia": ((30.0, 1500.0), 2.2, (1.0, 2.5), "stainless steel"),
    "propylene": ((30.0, 300.0), 3.0, (1.0, 2.0), "stainless steel"),
    "water": ((80.0, 400.0), 3.8, (4.0, 10.0), "copper"),
    "methanol": ((30.0, 150.0), 4.5, (1.5, 4.0), "stainless steel"),
}


def random_drawing(seed):
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    fluid = str(random.choice(list(FLUIDS), p=[0.5, 0.2, 0.2, 0.1]))
    loads, bore, pores, wall = FLUIDS[fluid]
    load = round(between(*loads))
    size = load / 100.0
    radiates = fluid in ("ammonia", "propylene") and random.random() < 0.5
    bore *= 1e-3 * size**0.3 * between(0.9, 1.3)
    diameter, length = 0.018 * size**0.15, 0.08 * size**0.6 * between(0.8, 1.4)
    line, condenser = between(0.4, 2.5), 1.8 * size**0.6 * between(0.7, 1.5)
    area = load / between(170.0, 300.0) if radiates else load * between(2e-4, 8e-4)
    area = max(area, 4.0 * condenser * (bore + 1e-3))
    tubes = np.pi / 4 * bore**2 * (condenser + line)
    cold = (between(100.0, 180.0) if radiates else 273.15 + random.uniform(-15.0, 15.0)) if wall != "copper" else 290.0
    cold += 20.0 * (fluid == "methanol")

    def tube(length, bore):
        return {"material": wall, "length": length, "bore": bore, "outside": bore + 1e-3}

    insulated = {"insulation": 0.005}
    drawing = {
        "name": f"Random loop {seed}",
        "fluid": fluid,
        "surroundings": "vacuum" if radiates else "air",
        "elevation": 0.0 if radiates else random.uniform(-0.1, 0.1),
        "evaporator": {"shape": "cylindrical", "material": wall, "length": length, "diameter": diameter}
        | {"wall": 6e-4, "neck": 0.02, **insulated},
        "wick": {"material": "copper" if wall == "copper" else "nickel", "length": length}
        | {"outer_diameter": diameter - 1.2e-3, "inner_diameter": 0.4 * diameter}
        | {"porosity": random.uniform(0.55, 0.7), "pore_radius": 1e-6 * between(*pores)},
        "chamber": {"material": wall, "volume": tubes * between(1.8, 3.0), "wall": 1e-3, **insulated},
        "source": {"material": "aluminium", "mass": load * between(1e-3, 6e-3), "joint": "grease"},
        "vapor_line": tube(line, bore) | insulated,
        "condenser": tube(condenser, bore) | {"joint": "soldered"},
        "liquid_line": tube(line, 0.75 * bore) | insulated,
        "plate": {"material": "aluminium", "length": 1.3 * area**0.5, "width": area**0.5 / 1.3, "thickness": 0.003},
        "insulation": {"material": "MLI" if radiates else "foam"},
        "range": {
            "load": [round(load * between(0.15, 0.4)), load],
            "sink": [f"{cold:.1f} K", f"{cold + (between(10.0, 40.0) if radiates else between(5.0, 15.0)):.1f} K"],
            "ambient": ["15 degC", "25 degC"],
        },
    }
    return drawing | (
        {"radiator": {"area": area, "emissivity": 0.85}} if radiates else {"cold_plate": {"joint": "pad"}}
    )
