"""A guest's pythonfmu slave class, with its code kept apart and all of its attributes in a saved state."""

import inspect
import json
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

from pythonfmu import Fmi2Slave

from ..controllers.user.code import GuestCode, Scope
from ..controllers.user.live_object import pickled, unpickled
from .recipe import code_from, code_resources
from .slave import Slave

_FILE = "guest.json"
_OWN_FIELDS = ("vars", "instance_name", "resources", "log_queue")  # pythonfmu's, which belong to the instance
_FORWARDED = (
    *(f"{verb}_{kind}" for verb in ("get", "set") for kind in ("real", "integer", "boolean", "string")),
    *("setup_experiment", "enter_initialization_mode", "exit_initialization_mode", "terminate", "do_step"),
)


def find_slave_class(scope: Scope) -> Any:
    """The last one that the file defines, unless it has a plain class Controller."""
    classes = [value for value in vars(scope.module).values() if isinstance(value, type)]
    slaves = [c for c in classes if issubclass(c, Fmi2Slave) and not inspect.isabstract(c)]
    plain = getattr(scope.module, "Controller", None)
    return None if not slaves or (plain in classes and plain not in slaves) else slaves[-1]


def guest_resources(code: GuestCode) -> dict[str, bytes]:
    fields, files = code_resources(code)
    return files | {_FILE: json.dumps(fields, indent=1, sort_keys=True).encode()}


def attributes_of(guest: Any) -> dict[str, Any]:
    return {name: value for name, value in vars(guest).items() if name not in _OWN_FIELDS}


def _forward(name: str) -> Callable[..., Any]:
    @wraps(getattr(Fmi2Slave, name))
    def method(self: "GuestSlave", *arguments: Any) -> Any:
        try:
            if not self.failure or name.startswith("get_"):
                with self.scope:
                    return getattr(self.guest, name)(*arguments)
        except BaseException as error:
            self.fail(error)
        finally:
            self.pass_on_log()
        return ["" if name == "get_string" else 0] * len(arguments[0]) if name.startswith("get_") else False

    method.__isabstractmethod__ = False  # type: ignore[attr-defined]
    return method


class GuestSlave(Slave):
    """Stands between the loader and the guest's slave, so that an exception in it cannot crash the host."""

    guest: Any = None

    def load(self, resources: Path) -> None:
        code = code_from(json.loads((resources / _FILE).read_text(encoding="utf-8")), resources)
        self.scope = Scope(code)
        slave = find_slave_class(self.scope)
        with self.scope:
            self.guest = slave(instance_name=self.instance_name, resources=code.folder, visible=self.visible)

    def pass_on_log(self) -> None:
        queue = getattr(self.guest, "log_queue", [])
        self.log_queue += queue
        queue.clear()

    def save(self) -> dict[str, Any]:
        with self.scope:
            return {"guest": pickled(attributes_of(self.guest), self.guest), "failure": self.failure}

    def restore(self, state: dict[str, Any]) -> None:
        with self.scope:
            attributes = unpickled(state["guest"], self.guest)
        for name in attributes_of(self.guest):
            delattr(self.guest, name)
        vars(self.guest).update(attributes)
        self.failure = state["failure"]


for _name in _FORWARDED:
    setattr(GuestSlave, _name, _forward(_name))
