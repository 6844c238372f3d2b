"""Packs a component as a pythonfmu FMU.

pythonfmu's own builder stamps the time into the archive and cannot describe units or dependencies,
so this lays out the same files itself.
"""

from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

import pythonfmu

from ...core.component import Component
from ...io.cache import digest
from ...slaves.controller import ControllerSlave
from ...slaves.converter import ConverterSlave
from ...slaves.plant import PlantSlave
from ...slaves.scenario import ScenarioSlave
from ..archive import Files
from ..description import Experiment, model_description
from ..documentation import html_page
from ..icon import icon_files
from ..shipped import code_for
from . import loader

_SLAVE_CLASSES = {
    "LhpPlant": PlantSlave,
    "LhpController": ControllerSlave,
    "LhpScenario": ScenarioSlave,
    "LhpConverter": ConverterSlave,
}
_NEEDS = (
    "This FMU needs Python 3.10 or newer in the host, and no Python package. On Linux, start a host that is "
    "not a Python program with LD_PRELOAD set to libpython and PYTHONHOME to the Python installation."
)
# The loader runs this text on every load, and takes the deepest Fmi2Slave class that it defines.
_ENTRY_MODULE = """\
from {package}.slaves import slave, {module}

{imports}
slave.keep_alive(globals())


class {identifier}({module}.{base}):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
"""


def _own_code(identifier: str, base: type, modules: Sequence[str]) -> Files:
    """Named after its hash, because FMUs in one host share one namespace of modules."""
    home = base.__module__.rpartition(".")[2]
    code = {"__init__.py": b""} | code_for([f"slaves.{home}", *modules])
    package = f"lhp_{digest(code)[:16]}"
    module = f"{package}_{identifier}_{base.__name__}"
    # At once, since a later FMU with the same code finds this package loaded, and its folder may be gone by then.
    imports = "".join(f"import {package}.{name}\n" for name in modules)
    entry = _ENTRY_MODULE.format(
        package=package, imports=imports, identifier=identifier, module=home, base=base.__name__
    )
    return {f"resources/{package}/{name}": text for name, text in code.items()} | {
        f"resources/{module}.py": entry.encode(),
        "resources/slavemodule.txt": module.encode(),
    }


def _pythonfmu_files(identifier: str) -> Files:
    home = Path(pythonfmu.__file__).parent
    files = {f"resources/pythonfmu/{path.name}": path.read_bytes() for path in home.glob("*.py")}
    for binary in (home / "resources" / "binaries").glob("*/*pythonfmu-export.*"):
        content = binary.read_bytes()
        files[f"binaries/{binary.parent.name}/{identifier}{binary.suffix}"] = loader.patched(content)
        if loader.is_faulty(content):
            files["documentation/licenses/pythonfmu-changes.txt"] = loader.LICENCE_NOTE.encode()
    licence = next(path for path in metadata.files("pythonfmu") or () if path.name == "LICENSE")
    return files | {
        "documentation/licenses/license.txt": b"This FMU holds pythonfmu, whose licence is in pythonfmu.txt.\n",
        "documentation/licenses/pythonfmu.txt": licence.read_binary(),
        "documentation/externalDependencies.txt": f"{_NEEDS}\n".encode(),
    }


def loader_files(identifier: str, base: type, resources: Files, modules: Sequence[str] = ()) -> Files:
    """Every file of the FMU except its model description."""
    return (
        _own_code(identifier, base, modules)
        | _pythonfmu_files(identifier)
        | icon_files(identifier, fmi=2)
        | {f"resources/{name}": content for name, content in resources.items()}
    )


def python_fmu(
    component: Component, resources: Files, experiment: Experiment, modules: Sequence[str], verdict: str = ""
) -> Files:
    """The FMU's files. Its slave makes the component from `resources`, with the equations in `modules`."""
    files = loader_files(component.identifier, _SLAVE_CLASSES[component.identifier], resources, modules)
    _, xml = model_description(component, experiment, files)
    return files | {"modelDescription.xml": xml, "documentation/index.html": html_page(component, _NEEDS, verdict)}
