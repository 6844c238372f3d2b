"""A user's pythonfmu slave class, with its code kept apart and all of its attributes in a saved state."""

import inspect
import json
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

from pythonfmu import Fmi2Slave

from ..controllers.user.code import Scope, UserCode
from ..controllers.user.live_object import pickled, unpickled
from .recipe import code_from, code_resources
from .slave import Slave

_FILE = "user_slave.json"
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


def user_resources(code: UserCode) -> dict[str, bytes]:
    fields, files = code_resources(code)
    return files | {_FILE: json.dumps(fields, indent=1, sort_keys=True).encode()}


def attributes_of(wrapped: Any) -> dict[str, Any]:
    return {name: value for name, value in vars(wrapped).items() if name not in _OWN_FIELDS}


def _forward(name: str) -> Callable[..., Any]:
    @wraps(getattr(Fmi2Slave, name))
    def method(self: "UserSlave", *arguments: Any) -> Any:
        try:
            if not self.failure or name.startswith("get_"):
                with self.scope:
                    return getattr(self.wrapped, name)(*arguments)
        except BaseException as error:
            self.fail(error)
        finally:
            self.pass_on_log()
        return ["" if name == "get_string" else 0] * len(arguments[0]) if name.startswith("get_") else False

    method.__isabstractmethod__ = False  # type: ignore[attr-defined]
    return method


class UserSlave(Slave):
    """Stands between the loader and the user's slave, so that an exception in it cannot crash the host."""

    wrapped: Any = None

    def load(self, resources: Path) -> None:
        code = code_from(json.loads((resources / _FILE).read_text(encoding="utf-8")), resources)
        self.scope = Scope(code)
        slave = find_slave_class(self.scope)
        with self.scope:
            self.wrapped = slave(instance_name=self.instance_name, resources=code.folder, visible=self.visible)

    def pass_on_log(self) -> None:
        queue = getattr(self.wrapped, "log_queue", [])
        self.log_queue += queue
        queue.clear()

    def save(self) -> dict[str, Any]:
        with self.scope:
            return {"wrapped": pickled(attributes_of(self.wrapped), self.wrapped), "failure": self.failure}

    def restore(self, state: dict[str, Any]) -> None:
        with self.scope:
            attributes = unpickled(state["wrapped"], self.wrapped)
        for name in attributes_of(self.wrapped):
            delattr(self.wrapped, name)
        vars(self.wrapped).update(attributes)
        self.failure = state["failure"]


for _name in _FORWARDED:
    setattr(UserSlave, _name, _forward(_name))
