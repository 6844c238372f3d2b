"""The options. Each has the name of its argument in the API, which also holds its default."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..core.component import CELSIUS_BELOW, ZERO_CELSIUS
from ..version import __version__

_CONTROLLERS = "lyapunov, thermostat, pi, adaptive, predictive, observer, FILE.py, FILE.fmu, FILE.mat or FILE.json"
_SCENARIOS = "steps, ramps, duty, orbit, corners, setpoints, cold-start, open-loop, or a CSV or Excel file"
_DEGREES = f"degC, or K if above {CELSIUS_BELOW:g}"


def pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (equals and name.strip() and value.strip()):
        raise argparse.ArgumentTypeError(f"'{text}' must have the form NAME=VALUE")
    return name.strip(), value.strip()


def temperature(text: str) -> float:
    return float(text) + ZERO_CELSIUS * (float(text) < CELSIUS_BELOW)


def share(text: str) -> float:
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def bounded(text: str) -> tuple[str, tuple[float, float] | None]:
    name, equals, bounds = text.partition("=")
    try:
        low, high = map(float, bounds.split(":")) if equals else (0.0, 0.0)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' must have the form NAME or NAME=LOW:HIGH") from None
    return name.strip(), (low, high) if equals else None


def _add_campaign_options(command: argparse.ArgumentParser) -> None:
    text = "the plant's conductances, and the detailed one's masses and lags, are off by up to this: 0.2 or 20%%"
    command.add_argument("--mismatch", type=share, metavar="SHARE", help=text)
    command.add_argument("--noise", type=float, metavar="K", help="standard deviation of each temperature reading")
    command.add_argument("--samples", type=int, metavar="N", help="runs for each controller and scenario")
    command.add_argument("--seed", type=int, metavar="N", help="of all that is drawn at random (default: 0)")
    command.add_argument("--jobs", type=int, metavar="N", help="parallel processes (default: one for each core)")


def _add_search_options(command: argparse.ArgumentParser) -> None:
    text = "a parameter to tune, with bounds if you like (default: the law's gains)"
    command.add_argument("--vary", type=bounded, nargs="+", action="extend", metavar="NAME[=LOW:HIGH]", help=text)
    command.add_argument("--score", metavar="KEY", help="the column of kpis.csv to minimize (default: rms_error_K)")
    text = "the most that another score may be, as max_error_K=0.1"
    command.add_argument("--limit", dest="limits", type=pair, action="append", metavar="KEY=VALUE", help=text)
    text = "the cost is score * (1 + this * the heater's travel in ranges per second) (default: 10)"
    command.add_argument("--travel-price", type=float, metavar="SECONDS", help=text)
    command.add_argument("--evaluations", type=int, metavar="N", help="the most candidates to try (default: 150)")


def _add_demands(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("demands on the result", "A value of 0 lifts its demand.")
    text = "it must hold with this much more delay (default: one second or step, whichever is longer)"
    group.add_argument("--extra-delay", type=float, metavar="SECONDS", help=text)
    text = "it must hold with a heater that is this much stronger (default: 30%%)"
    group.add_argument("--stronger-heater", type=share, metavar="SHARE", help=text)
    text = "by which either may raise the RMS error (default: 2)"
    group.add_argument("--error-growth", type=float, metavar="FACTOR", help=text)
    group.add_argument("--gain-margin", type=float, metavar="FACTOR", help="default: 2")
    group.add_argument("--phase-margin", type=float, metavar="DEGREES", help="default: 30")
    group.add_argument("--no-demands", dest="demands", action="store_false", help="lift them all")


def _add_plant_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("--model", metavar="NAME", help="paper (default), extended, detailed or fixed-flow")
    command.add_argument(
        "--params", metavar="FILE|NAME", help="parameter file (flat TOML, in SI), or the set ogawa-odagiri"
    )


def _add_common_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("--out", type=Path, default=Path("out"), metavar="DIR", help="where to write (default: out)")
    text = "change a parameter; plant.NAME or controller.NAME changes only that one's copy"
    command.add_argument("--set", dest="settings", type=pair, action="append", metavar="NAME=VALUE", help=text)


def column(text: str) -> tuple[str, str]:
    theirs, _, ours = text.rpartition("=")  # their name may hold an equals sign
    if not (theirs.strip() and ours.strip()):
        raise argparse.ArgumentTypeError(f"'{text}' must have the form THEIRS=OURS")
    return theirs.strip(), ours.strip()


def _add_columns(command: argparse.ArgumentParser) -> None:
    text = 'name a table\'s column, with its unit if you like: "Heat Load=Q_evap [kW]"; THEIRS=- ignores one'
    command.add_argument("--column", dest="columns", type=column, action="append", metavar="THEIRS=OURS", help=text)


def _add_system_options(command: argparse.ArgumentParser, several: bool = False) -> None:
    for name, text in (("controller", _CONTROLLERS), ("scenario", _SCENARIOS)):
        if several:
            flags = f"--{name}", f"--{name}s"
            command.add_argument(*flags, dest=f"{name}s", nargs="+", action="extend", metavar="NAME|FILE", help=text)
        else:
            command.add_argument(f"--{name}", metavar="NAME|FILE", help=text)
    _add_columns(command)
    command.add_argument("--step", type=float, metavar="SECONDS", help="communication step (default: the scenario's)")
    text = "wire a variable of a controller FMU to one of our signals"
    command.add_argument("--connect", type=pair, action="append", metavar="THEIRS=OURS", help=text)
    text = "the sensors and the heater: laboratory, flight or a TOML file (default: ideal ones)"
    command.add_argument("--hardware", metavar="NAME|FILE", help=text)
    command.add_argument("--native", action="store_true", help="compiled FMUs that need no Python")
    command.add_argument("--fmi", type=int, choices=(2, 3), help="FMI version (default: 2; 3 needs --native)")
    _add_quiet(command)


def _add_quiet(command: argparse.ArgumentParser) -> None:
    command.add_argument("--quiet", dest="progress", action="store_false", default=True, help="no progress bars")


def _add_ambient_and_set_point(command: argparse.ArgumentParser, set_point: str) -> None:
    command.add_argument("--ambient", dest="T_amb", type=temperature, metavar="T", help=f"{_DEGREES} (default: 25)")
    command.add_argument("--set-point", dest="T_set", type=temperature, metavar="T", help=f"{_DEGREES} {set_point}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="lhp-fmu", description="A loop heat pipe and its controllers as FMUs.")
    parser.add_argument("--version", action="version", version=f"lhp-fmu {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, text: str, takes_a_plant: bool = True) -> argparse.ArgumentParser:
        # Without abbreviations, a new option can never break a user's script.
        command = commands.add_parser(
            name, help=text, description=text, argument_default=argparse.SUPPRESS, allow_abbrev=False
        )
        _add_common_options(command)
        if takes_a_plant:
            _add_plant_options(command)
        return command

    build = add("build", "write the three FMUs and the SSP file")
    embed = add("embed", "write the controller as C99 for a microcontroller, with the options of build")
    for command in (build, embed):
        _add_system_options(command)
        text = "with --native: host, linux, windows, macos, or a name such as x86_64-linux (default: all)"
        command.add_argument("--platform", dest="platforms", nargs="+", action="extend", metavar="NAME", help=text)

    run = add("run", "build, co-simulate with FMPy, and check against SciPy")
    _add_system_options(run)
    run.add_argument("--seed", type=int, metavar="N", help="of the hardware's noise and errors (default: 0)")
    run.add_argument("--no-check", dest="check", action="store_false", help="skip the two checks against SciPy")

    compare = add("compare", "score controllers (default: all built-in ones) over scenarios")
    _add_system_options(compare, several=True)
    tune = add("tune", "tune one controller (default: pi, on ramps) on a campaign")
    _add_system_options(tune, several=True)
    for command in (run, compare, tune):
        command.add_argument("--delay", action="store_true", help="one step of delay, as in most importing tools")
        text = "of a controller FMU that has both (default: co-simulation, unless it fails or disagrees)"
        command.add_argument("--interface", choices=("co-simulation", "model-exchange"), help=text)
    for command in (compare, tune):
        _add_campaign_options(command)
    _add_search_options(tune)
    _add_demands(tune)

    design = add("design", "predict a loop from its drawings: parameters, limits and a report", takes_a_plant=False)
    design.add_argument("loop", metavar="LOOP.toml", help="the drawings, as in examples/loops")

    calibrate = add("calibrate", "find the parameters from steady measurements, or from logs")
    calibrate.add_argument(
        "data", metavar="DATA", nargs="+", help="CSV or Excel file with one operating point in each row, or logs"
    )
    text = "fit masses, lags and conductances to logs over time; the model is then detailed by default"
    calibrate.add_argument("--transient", action="store_true", help=text)
    _add_columns(calibrate)
    calibrate.add_argument("--hold", action="append", metavar="NAME", help="do not fit this parameter")
    calibrate.add_argument("--sensor-error", type=float, metavar="K", help="of the temperatures (default: 0.1)")

    replay = add("replay", "play a log's inputs through the plant (default: detailed), and compare with its sensors")
    replay.add_argument("log", metavar="LOG", help="CSV or Excel file with time, Q_evap, T_sink and sensors")
    _add_columns(replay)
    replay.add_argument("--fmi", type=int, choices=(2, 3), help="FMI version of the plant (default: 2)")
    for command in (calibrate, replay):
        command.add_argument(
            "--native",
            action="store_true",
            help="play logs through the compiled plant, as is done unasked where the native extra is installed",
        )
        _add_quiet(command)

    chart = add("map", "steady temperatures and the heater power needed, over load and sink")
    span: dict[str, Any] = {"nargs": 2, "metavar": ("LOW", "HIGH")}
    chart.add_argument("--loads", type=float, help="W (default: 20 100)", **span)
    chart.add_argument("--sinks", type=temperature, help=f"{_DEGREES} (default: -15 15)", **span)
    chart.add_argument("--points", type=int, metavar="N", help="along each axis (default: 21)")
    _add_ambient_and_set_point(chart, "(default: 27)")

    linearize = add("linearize", "A, B, C and D at a steady operating point")
    linearize.add_argument("--load", dest="Q_evap", type=float, metavar="W", help="default: 60")
    linearize.add_argument("--sink", dest="T_sink", type=temperature, metavar="T", help=f"{_DEGREES} (default: 0)")
    linearize.add_argument("--heater", dest="Q_cc", type=float, metavar="W", help="default: 4.653")
    _add_ambient_and_set_point(linearize, "(instead of --heater)")
    return parser


def parse(arguments: Sequence[str] | None) -> dict[str, Any]:
    options = vars(_parser().parse_args(arguments))
    for name in options.keys() & {"settings", "connect", "columns", "vary", "limits"}:
        options[name] = dict(options[name])
    for name in options.keys() & {"controllers", "scenarios", "platforms", "hold"}:
        words = ([word] if Path(word).exists() else word.split(",") for word in options[name])
        options[name] = [word for split in words for word in split if word]
    return options
