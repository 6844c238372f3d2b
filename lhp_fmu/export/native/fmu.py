"""Packs a component as an FMU of compiled C, with its sources. Needs the `native` extra."""

import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache, partial
from importlib import metadata
from pathlib import Path

from ...core.component import Component
from ...core.errors import LhpError, Untranslatable
from ...io.cache import cached
from ...slaves.scenario import PROFILE_FILE
from ..archive import Files, element, xml_bytes
from ..description import Experiment, model_description
from ..documentation import html_page
from ..icon import icon_files
from ..platforms import own_binary_paths, this_platform
from ..shipped import shipped_code
from .c_code import MAX_EMBEDDED_ROWS, model_header, prefix_header
from .compiler import compile_own
from .faithfulness import check_faithful
from .mach_o import universal_binary
from .settings import BLANK, SettingsBlock
from .symbolic import trace

_RUNTIME = Path(__file__).parent / "runtime"
_NEEDS = "This FMU needs the C library only."
_BUILDING = """\
sources/{identifier}.c is the only file to compile. It is C99, and needs the standard's headers of FMI {fmi}.

As a shared library:

    cc -std=c99 -O2 -shared -fPIC -DFMI{fmi}_OVERRIDE_FUNCTION_PREFIX -I FMI_HEADERS \\
        sources/{identifier}.c -o {identifier}.so -lm

Without that definition, the functions have the prefix {identifier}_, so that several FMUs link into one program.
"""


def _build_description(identifier: str, main: str) -> bytes:
    root = element(None, "fmiBuildDescription", fmiVersion="3.0")
    configuration = element(root, "BuildConfiguration", modelIdentifier=identifier)
    element(element(configuration, "SourceFileSet", language="C99"), "SourceFile", name=main)
    return xml_bytes(root)


def _traced(component: Component) -> bytes:
    try:
        program = trace(component)
        check_faithful(component, program)
    except LhpError as error:
        raise Untranslatable(str(error)) from None
    return model_header(component, program).encode()


@cache
def _generator() -> Files:
    """All that turns a recipe into C."""
    code = shipped_code() | {path.name: path.read_bytes() for path in Path(__file__).parent.glob("*.py")}
    return code | {"casadi": metadata.version("casadi").encode()}


def _model_header(component: Component) -> bytes:
    if not component.equations_key:
        return _traced(component)
    return cached(_generator() | {"": component.equations_key.encode()}, lambda: _traced(component))


def _sources(component: Component, fmi: int, for_studies: bool) -> Files:
    """All but settings.h. The main file has the FMU's name, so that several object files can lie in one folder."""
    sources = {path.name: path.read_bytes() for path in _RUNTIME.glob("*.h") if for_studies or path.stem != "study"}
    return sources | {
        f"{component.identifier}.c": (_RUNTIME / f"fmi{fmi}.c").read_bytes(),
        "model.h": _model_header(component),
        "prefix.h": prefix_header(component.identifier, fmi).encode(),
    }


def _blank_library(sources: Files, identifier: str, platform: str) -> bytes:
    blank = sources | {"settings.h": BLANK.header()}
    return compile_own(blank, f"{identifier}.c", identifier, platform, for_studies="study.h" in sources)


def study_library(component: Component) -> bytes:
    """For this machine, with the functions of runtime/study.h."""
    blank = _blank_library(_sources(component, 2, for_studies=True), component.identifier, this_platform())
    return SettingsBlock.of(component, "", False).written_into(blank)


def native_fmu(
    component: Component,
    experiment: Experiment,
    fmi: int,
    platforms: Sequence[str],
    on_compiled: Callable[[], object] = lambda: None,
    for_openmodelica: bool = False,
    verdict: str = "",
    for_studies: bool = False,
) -> Files:
    identifier = component.identifier
    main, sources = f"{identifier}.c", _sources(component, fmi, for_studies)
    compile_blank = partial(_blank_library, sources, identifier)
    files = icon_files(identifier, fmi) | {
        "documentation/index.html": html_page(component, _NEEDS, verdict),
        "documentation/externalDependencies.txt": f"{_NEEDS}\n".encode(),
        "documentation/building.txt": _BUILDING.format(identifier=identifier, fmi=fmi).encode(),
    }
    if component.profile and len(component.profile.times) > MAX_EMBEDDED_ROWS:
        files[f"resources/{PROFILE_FILE}"] = component.profile.to_bytes()
    settings = SettingsBlock.of(component, "", for_openmodelica)
    content = sources | files | {"settings.h": settings.header()}
    guid, files["modelDescription.xml"] = model_description(component, experiment, content, fmi, main)
    settings = replace(settings, guid=guid)
    sources["settings.h"] = settings.header()

    libraries = defaultdict(list)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for name, blank in zip(platforms, pool.map(compile_blank, platforms), strict=True):
            for path in own_binary_paths(name, identifier, fmi):
                libraries[path].append(settings.written_into(blank))
            on_compiled()
    files |= {path: built[0] if len(built) == 1 else universal_binary(built) for path, built in libraries.items()}
    sources["buildDescription.xml"] = _build_description(identifier, main)
    return files | {f"sources/{name}": content for name, content in sources.items()}
