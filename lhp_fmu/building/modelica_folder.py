"""Hands a system to export/modelica, with the start values that its FMUs need there."""

from dataclasses import replace

from ..export.archive import Files, read_zip
from ..export.modelica.examples import examples
from ..export.modelica.importable import from_zero, importable
from ..export.modelica.package import FOLDER, PACKAGE_NAME, SCRIPT_NAME, Block, guest_block, package, script
from ..export.modelica.plant import plant_model
from ..export.ssp.system_description import FMU_NAMES, SSP_NAME
from ..model import scenario as scenario_model
from ..slaves.recipe import Recipe
from ..system.assembly import System
from .modelica_library import laws_for, sizing_for, sources_of
from .start_values import plant_at_start, with_start_values
from .target import Target


def modelica_files(system: System, target: Target) -> tuple[dict[str, Files | bytes], list[str]]:
    """The folder's content by file name, and notes."""
    start, started = system.start, with_start_values(system)
    source, closed = started.controller.source, not system.scenario.open_loop
    experiment = replace(system.experiment, start=0.0, stop=system.experiment.stop - system.experiment.start)
    plant, point = started.plant.component(), plant_at_start(system)
    parts = {"plant": plant}
    sources = {
        "scenario": {},
        **{role: sources_of(role, system.parameters, getattr(start, role)) for role in ("plant", "controller")},
    }
    if isinstance(source, Recipe):
        parts["controller"] = source.component()
    sampled = closed and ("controller" not in parts or parts["controller"].update is not None)
    parts["scenario"] = scenario_model.component(from_zero(system.scenario.profile, sampled))

    files: dict[str, Files | bytes] = {}
    blocks = {role: Block.of(part, sources[role]) for role, part in parts.items() if closed or role != "controller"}
    for role, part in parts.items():
        files[FMU_NAMES[role]] = importable(target.compile(part, experiment, for_openmodelica=True))
    notes, refusal = [], None
    if closed and not isinstance(source, Recipe):
        if source.exchange_identifier and source.fmi == 2:
            files[FMU_NAMES["controller"]] = importable(read_zip(target.pack_controller(system.controller, experiment)))
            blocks["controller"] = guest_block(
                source.exchange_identifier,
                system.controller.ports,
                plant,
                {name: value for name, value in start.controller.items() if name not in source.unconnected},
                {
                    name: system.controller.parameters.get(
                        name, source.settable[name].value(name, source.settable[name].start or 0, source.name)
                    )
                    for name in source.unconnected
                    if name in source.settable
                },
            )
        else:
            refusal = (
                f"{system.controller.name} has no Model Exchange for FMI 2, which is all that OpenModelica imports. "
                f"Run the closed loop from {SSP_NAME} in OMSimulator."
            )
            notes.append(f"{refusal} {FOLDER}/ holds the plant and the scenario.")
    if system.experiment.start:
        notes.append(
            f"The scenario starts at {system.experiment.start:g} s. In {FOLDER}/ it is shifted to start at 0, "
            "since OpenModelica runs an imported FMU from no other time."
        )
    library = plant_model(plant, point, sources["plant"]), laws_for(system), examples(plant, sizing_for(system))
    files[PACKAGE_NAME] = package(*library, blocks, None if refusal else system.wires(), experiment).encode()
    files[SCRIPT_NAME] = script([FMU_NAMES[role] for role in blocks], refusal).encode()
    return files, notes
