"""What the results of the public API share: a DataFrame, a plot, and a face in Jupyter."""

import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.errors import LhpError
from . import pages
from .figures import titled, write_figure
from .notes import noted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def cells(*values: object) -> list[str]:
    return [f"{value:.4g}" if isinstance(value, float) else "-" if value is None else str(value) for value in values]


def _on_screen(figure: "Figure") -> "Figure":
    """pyplot then shows it, in a window or below a cell. As a cell's value it must not appear twice."""
    from matplotlib import pyplot

    def as_png() -> bytes:
        pyplot.close(figure)
        figure.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()

    def show_once() -> None:
        from IPython.display import publish_display_data

        publish_display_data({"image/png": as_png(), "text/plain": repr(figure)})

    adopt: Any = lambda *_, **__: figure  # noqa: E731
    pyplot.figure(FigureClass=adopt)
    vars(figure)["_ipython_display_"] = show_once
    return figure


@dataclass(kw_only=True)
class Result:
    """What the results of the commands share. `notes` says what was assumed."""

    notes: list[str] = field(default_factory=noted)

    def _title(self) -> str:
        raise NotImplementedError

    def _data(self) -> Mapping[str, Any] | Sequence[Mapping[str, Any]]:
        """Columns, or rows."""
        raise NotImplementedError

    def _figure(self) -> "Figure":
        raise NotImplementedError

    def _summary(self) -> Iterable[str]:
        """Parts of a page."""
        raise NotImplementedError

    def _write_figure(self, path: Path) -> None:
        write_figure(path, self._figure(), self._title())

    def to_pandas(self) -> Any:
        """The result's table.

        Returns:
            A pandas DataFrame, in SI units.

        Raises:
            LhpError: If pandas is not installed.

        Example:
            >>> len(lhp_fmu.operating_map(None, points=2).to_pandas())
            4
        """
        try:
            import pandas
        except ImportError:
            raise LhpError("to_pandas needs pandas. Install it: pip install pandas") from None
        return pandas.DataFrame(self._data())

    def plot(self) -> "Figure":
        """Plot the result.

        Returns:
            A new Matplotlib figure. Outside Jupyter, show it with `pyplot.show()` or save it with its `savefig`.

        Example:
            >>> lhp_fmu.operating_map(None, points=3).plot().savefig("map.png")
        """
        return _on_screen(titled(self._figure(), self._title()))

    def _repr_html_(self) -> str:
        heading = f"<p><b>{escape(self._title())}</b></p>"
        notes = pages.bullets(self.notes)
        return "\n".join([heading, *self._summary(), pages.picture(self._figure(), self._title()), notes])
