"""The detailed plant's steady states from its own compiled runtime, for the commands that need many of them."""

import ctypes
import shutil
import weakref
from collections.abc import Iterable
from ctypes import c_bool, c_size_t
from functools import lru_cache
from pathlib import Path
from typing import Any

import fmpy
import numpy as np

from ...export.native.compiler import has_native_extra
from ...export.platforms import PLATFORMS, this_platform
from ...io.files import write
from ...io.scratch import scratch_folder
from ...plants.fluid import Fluid
from ...slaves.recipe import Recipe
from ...slaves.steady_state import Pace
from .batch import Batch, Sought

_GUESS, _RATES, _RESULTS = range(3)  # as in runtime/study.h


class CompiledPlant(Recipe):
    """Its steady states and its native runs use the build for studies. Every changed copy is one too."""


def for_studies(plant: Recipe) -> Recipe:
    """The small plants have closed forms and cheap steps, so they gain nothing."""
    return CompiledPlant(**vars(plant)) if plant.name == "detailed" and has_native_extra() else plant


def _pointer(array: np.ndarray) -> Any:
    return array.ctypes.data_as(ctypes.c_void_p)


def _unload(library: ctypes.CDLL, folder: Path) -> None:
    """Windows cannot delete a library before that."""
    fmpy.freeLibrary(library._handle)
    shutil.rmtree(folder, ignore_errors=True)


class CompiledBatch(Batch):
    def __init__(self, plant: Recipe) -> None:
        from ...export.native.fmu import study_library  # here, since it needs the native extra

        super().__init__(component := plant.pinned().component())
        with scratch_folder() as folder:
            path = write(folder / f"plant{PLATFORMS[this_platform()].suffix}", study_library(component))
            self._library = ctypes.CDLL(str(path))
        weakref.finalize(self, _unload, self._library, folder)
        self._width = len(component.by_reference) + 1
        self._knowns, self._states = self._slots(self.known_names), self._slots(component.states)
        self._of_the_rates = self._slots(f"der({name})" for name in component.states)

    def _slots(self, names: Iterable[str]) -> list[int]:
        return [self.component.references[name] for name in names]

    def _rows(self, knowns: np.ndarray, x: np.ndarray | None) -> np.ndarray:
        rows = np.zeros((knowns.shape[1], self._width))
        rows[:, self._knowns], rows[:, self._states] = knowns.T, 0.0 if x is None else x.T
        return rows

    def _evaluated(self, rows: np.ndarray, routine: int) -> np.ndarray:
        self._library.lhpEvaluate(_pointer(rows), c_size_t(len(rows)), routine)
        return rows.T

    def guess(self, knowns: np.ndarray) -> np.ndarray:
        return self._evaluated(self._rows(knowns, None), _GUESS)[self._states]

    def rates(self, knowns: np.ndarray, x: np.ndarray) -> np.ndarray:
        return self._evaluated(self._rows(knowns, x), _RATES)[self._of_the_rates]

    def results(self, knowns: np.ndarray, x: np.ndarray) -> np.ndarray:
        return self._evaluated(self._rows(knowns, x), _RESULTS)[self._slots(self.result_names)]

    def state_space(self, knowns: np.ndarray, x: np.ndarray) -> np.ndarray:
        rows = self._rows(knowns, x)
        varied = np.array([*self._states, *self._slots(self.component.names("input"))], np.uintp)
        derivatives = np.zeros((len(rows), len(varied), self._width))
        self._library.lhpDifferentiate(
            _pointer(rows), c_size_t(len(rows)), _pointer(varied), c_size_t(len(varied)), _pointer(derivatives)
        )
        return derivatives.transpose(0, 2, 1)[:, [*self._of_the_rates, *self._slots(self.component.continuous_outputs)]]

    def solve(self, knowns: np.ndarray, x: np.ndarray, sought: Sought, pace: Pace) -> np.ndarray:
        rows, found, power = self._rows(knowns, x), np.zeros(x.shape[1], bool), self._knowns[self.Q_cc]
        what = c_bool(sought == "nothing"), c_size_t(power if sought == "Q_cc" else 0), c_size_t(self.T_cc)
        steps = np.array(pace, float)
        self._library.lhpSolve(_pointer(rows), c_size_t(len(rows)), _pointer(steps), *what, _pointer(found))
        x[:], knowns[self.Q_cc] = rows.T[self._states], rows[:, power]
        return found


@lru_cache(maxsize=32)
def _batch(is_compiled: bool, model: str, fluid: Fluid, structural: tuple[tuple[str, float], ...]) -> Batch:
    plant = Recipe(model, dict(structural), fluid)
    return CompiledBatch(CompiledPlant(**vars(plant))) if is_compiled else Batch(plant.component())


def batch_of(plant: Recipe) -> Batch:
    """Plants with the same equations share one."""
    return _batch(
        isinstance(plant, CompiledPlant), plant.name, plant.fluid, tuple(plant.with_default_values().settings.items())
    )
