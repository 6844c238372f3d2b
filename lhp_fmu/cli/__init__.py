"""The `lhp-fmu` command: options in, one function of the public API, a summary out."""

import gc
import inspect
import io
import os
import sys
from collections.abc import Callable, Sequence

import lhp_fmu

from . import summaries
from .options import parse

# command: (function of the API, what prints its result and gives the exit code)
_COMMANDS: dict[str, tuple[str, Callable[..., int]]] = {
    "build": ("build", summaries.build),
    "embed": ("embed", summaries.embed),
    "run": ("run", summaries.run),
    "compare": ("compare", summaries.compare),
    "verify": ("verify", summaries.verify),
    "tune": ("tune", summaries.tune),
    "design": ("design", summaries.design),
    "calibrate": ("calibrate", summaries.calibrate),
    "replay": ("replay", summaries.replay),
    "inspect": ("inspect", summaries.inspect),
    "map": ("operating_map", summaries.operating_map),
    "linearize": ("linearize", summaries.linearize),
}


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console's code page may lack the letters of a file name
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.set_threshold(100_000)  # with the usual one, a tenth of the time goes into collecting no garbage
    options = parse(arguments)
    name, summarize = _COMMANDS[options.pop("command")]
    progress = options.pop("progress")
    try:
        function = getattr(lhp_fmu, name)
        if "progress" in inspect.signature(function).parameters:
            options["progress"] = progress
        return summarize(function(**options), options["out"])
    except lhp_fmu.LhpError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print("error: out of memory. Use a longer --step or a shorter file, or close other programs.", file=sys.stderr)
        return 1
    except BrokenPipeError:  # as under `| head`; the files are written by then
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
