"""Packs a component as an FMU of compiled C, with its sources. Needs the `native` extra."""

import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from ...core.component import Component
from ...core.errors import LhpError, Untranslatable
from ...slaves.slave import PROFILE_FILE
from ..archive import Files, element, xml_bytes
from ..description import Experiment, model_description
from ..documentation import html_page
from ..platforms import binary_path
from .c_code import c_string, is_embedded, model_header, prefix_header
from .compiler import OWN_CODE, compile_library, universal_binary
from .faithfulness import check_faithful
from .symbolic import trace

_RUNTIME = Path(__file__).parent / "runtime"
_NEEDS = "This FMU needs the C library only."


def _build_description(identifier: str, main: str) -> bytes:
    root = element(None, "fmiBuildDescription", fmiVersion="3.0")
    configuration = element(root, "BuildConfiguration", modelIdentifier=identifier)
    element(element(configuration, "SourceFileSet", language="C99"), "SourceFile", name=main)
    return xml_bytes(root)


def native_fmu(
    component: Component,
    experiment: Experiment,
    fmi: int,
    platforms: Sequence[str],
    on_compiled: Callable[[], object] = lambda: None,
    for_openmodelica: bool = False,
) -> Files:
    try:
        program = trace(component)
        check_faithful(component, program)
    except LhpError as error:
        raise Untranslatable(str(error)) from None

    main, identifier = f"fmi{fmi}.c", component.identifier
    sources = {path.name: path.read_bytes() for path in (*_RUNTIME.glob("*.h"), _RUNTIME / main)}
    sources["model.h"] = model_header(component, program, for_openmodelica).encode()
    sources["prefix.h"] = prefix_header(identifier, fmi).encode()
    files = {"documentation/index.html": html_page(component, _NEEDS)}
    if component.profile and not is_embedded(component.profile):
        files[f"resources/{PROFILE_FILE}"] = component.profile.to_bytes()
    guid, files["modelDescription.xml"] = model_description(component, experiment, sources | files, fmi, main)
    sources["model.h"] += (
        f"\n#define MODEL_GUID {c_string(guid)}\n#define PROFILE_FILE {c_string(PROFILE_FILE)}\n".encode()
    )

    libraries = defaultdict(list)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        binaries = pool.map(partial(compile_library, sources, [*OWN_CODE, main], identifier), platforms)
        for name, binary in zip(platforms, binaries, strict=True):
            libraries[binary_path(name, identifier, fmi)].append(binary)
            on_compiled()
    files |= {path: built[0] if len(built) == 1 else universal_binary(built) for path, built in libraries.items()}
    if fmi == 3:
        sources["buildDescription.xml"] = _build_description(identifier, main)
    return files | {f"sources/{name}": content for name, content in sources.items()}
