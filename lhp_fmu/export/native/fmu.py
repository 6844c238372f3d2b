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
from ...slaves.scenario import PROFILE_FILE
from ..archive import Files, element, xml_bytes
from ..description import Experiment, model_description
from ..documentation import html_page
from ..platforms import binary_path
from ..shipped import shipped_code
from .c_code import MAX_EMBEDDED_ROWS, model_header, prefix_header
from .cache import cached
from .compiler import compile_own
from .faithfulness import check_faithful
from .mach_o import universal_binary
from .settings import BLANK, Settings
from .symbolic import trace

_RUNTIME = Path(__file__).parent / "runtime"
_NEEDS = "This FMU needs the C library only."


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


def native_fmu(
    component: Component,
    experiment: Experiment,
    fmi: int,
    platforms: Sequence[str],
    on_compiled: Callable[[], object] = lambda: None,
    for_openmodelica: bool = False,
) -> Files:
    main = f"fmi{fmi}.c"
    identifier = component.identifier
    sources = {path.name: path.read_bytes() for path in (*_RUNTIME.glob("*.h"), _RUNTIME / main)}
    sources["model.h"] = _model_header(component)
    sources["prefix.h"] = prefix_header(identifier, fmi).encode()
    compile_blank = partial(compile_own, sources | {"settings.h": BLANK.header()}, main, identifier)

    files = {"documentation/index.html": html_page(component, _NEEDS)}
    if component.profile and len(component.profile.times) > MAX_EMBEDDED_ROWS:
        files[f"resources/{PROFILE_FILE}"] = component.profile.to_bytes()
    settings = Settings.of(component, "", for_openmodelica)
    content = sources | files | {"settings.h": settings.header()}
    guid, files["modelDescription.xml"] = model_description(component, experiment, content, fmi, main)
    settings = replace(settings, guid=guid)
    sources["settings.h"] = settings.header()

    libraries = defaultdict(list)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for name, blank in zip(platforms, pool.map(compile_blank, platforms), strict=True):
            libraries[binary_path(name, identifier, fmi)].append(settings.written_into(blank))
            on_compiled()
    files |= {path: built[0] if len(built) == 1 else universal_binary(built) for path, built in libraries.items()}
    if fmi == 3:
        sources["buildDescription.xml"] = _build_description(identifier, main)
    return files | {f"sources/{name}": content for name, content in sources.items()}
