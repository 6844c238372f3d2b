"""Hands a system to export/modelica, with the start values that its FMUs need there."""

from dataclasses import replace

from ...core.component import Component
from ...export.archive import Files, read_zip
from ...export.modelica import blocks as bodies
from ...export.modelica.blocks import Block
from ...export.modelica.declarations import Written
from ...export.modelica.importable import from_zero, importable
from ...export.modelica.laws import LibraryLaw, class_name, law_model
from ...export.modelica.package import FMU_PACKAGE, FOLDER, SCRIPT_NAME, Library, fmu_package_text, library_text, script
from ...export.ssp.system_description import FMU_NAMES, SSP_NAME
from ...io.notes import collected, note
from ...plants import scenario as scenario_model
from ...slaves.recipe import Recipe
from ...system.system import System
from ...system.target import Target
from ...system.user_controllers.fmu_file import UserFmu
from .modelica_hardware import devices_of, wiring_of
from .modelica_library import laws_for, plant_for, sizing_for, sources_of
from .start_values import with_start_values


def _user_block(system: System, fmu: UserFmu, identifier: str) -> Block:
    chosen = {name: value for name, value in system.start.controller.items() if name not in fmu.unconnected}
    settings = {name: (fmu.settable[name].type, value) for name, value in chosen.items()}
    loose = {name: fmu.settable[name] for name in fmu.unconnected if name in fmu.settable}
    constants = {
        name: system.controller.parameters.get(name, variable.value(name, variable.start or 0, fmu.name))
        for name, variable in loose.items()
    }
    return bodies.user_block(
        identifier, system.controller.ports, system.plant.component(), settings, constants, fmu.references
    )


def _plain_controller(system: System, library: Library, component: Component) -> Written:
    """It is one of the library's controllers, or else gets a class of its own."""
    block, name = library.blocks["controller"], system.controller.name
    if name in library.laws:
        return bodies.plain_controller(block, f"Controllers.{class_name(name)}")
    law = LibraryLaw("built-controller", component, system.start.inputs["Q_cc"], block.sources)
    own, body = law_model(law, library.name), bodies.plain_controller(block, f"Internal.{class_name(law.name)}")
    return Written(body.model, [own.model, *own.internals])


def modelica_files(system: System, target: Target, name: str) -> dict[str, Files | bytes]:
    """The folder's content by file name. `name` is that of the library."""
    start, started = system.start, with_start_values(system)
    source, closed = started.controller.source, not system.scenario.open_loop
    experiment = replace(system.experiment, start=0.0, stop=system.experiment.stop - system.experiment.start)
    sources = {role: sources_of(role, system.parameters, getattr(start, role)) for role in ("plant", "controller")}
    parts = {"plant": started.plant.component()}
    if isinstance(source, Recipe):
        parts["controller"] = source.component()
    is_continuous = "controller" in parts and parts["controller"].update is None and not system.hardware
    profile = from_zero(system.scenario.profile, lead=closed and not is_continuous)
    parts["scenario"] = scenario_model.component(profile)

    files: dict[str, Files | bytes] = {
        FMU_NAMES[role]: importable(target.compile(part, experiment, for_openmodelica=True))
        for role, part in parts.items()
    }
    blocks = {role: Block.of(role, part, sources.get(role, {})) for role, part in parts.items()}
    refusal = None
    if not closed:
        blocks.pop("controller", None)
    elif isinstance(source, UserFmu) and source.exchange_identifier and source.fmi == 2:
        content = read_zip(target.pack_controller(system.controller, experiment))
        files[FMU_NAMES["controller"]] = importable(content, system.start.controller.keys())
        blocks["controller"] = _user_block(system, source, source.exchange_identifier)
    elif isinstance(source, UserFmu):
        refusal = (
            f"{system.controller.name} has no Model Exchange for FMI 2, which is all that OpenModelica imports. "
            f"Run the closed loop from {SSP_NAME} in OMSimulator."
        )
        note(f"{refusal} {FOLDER}/ holds the plant and the scenario.")
    if system.experiment.start:
        note(
            f"The scenario starts at {system.experiment.start:g} s. In {FOLDER}/ it is shifted to start at 0, "
            "since OpenModelica runs an imported FMU from no other time."
        )

    plant, sizing = plant_for(system, sources["plant"]), sizing_for(system)
    read = {wire.source[1] for wire in system.wires() if wire.source[0] == "plant"}
    blocks["plant"] = replace(blocks["plant"], drawn=read | plant.sensor_pins.keys())
    wiring = None if refusal else wiring_of(system, experiment)
    with collected():  # the notes on controllers that the user did not choose
        laws = laws_for(system, sizing)
    library = Library(name, plant, laws, devices_of(system), sizing, blocks, wiring)
    scenario, tables = bodies.plain_scenario(blocks["scenario"], profile, name)
    models = [bodies.plain_plant(blocks["plant"]), scenario]
    if "controller" in blocks and "controller" in parts:
        models.append(_plain_controller(system, library, parts["controller"]))
    elif "controller" in blocks:  # an FMU from another tool has no plain form
        models.append(Written(bodies.around_the_fmu(blocks["controller"], name), []))
    files |= tables
    files[f"{name}.mo"] = library_text(library, models).encode()
    files[f"{FMU_PACKAGE}.mo"] = fmu_package_text(library).encode()
    files[SCRIPT_NAME] = script(name, [FMU_NAMES[role] for role in blocks], refusal).encode()
    return files
