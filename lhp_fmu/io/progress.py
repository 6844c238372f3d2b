"""Progress bars, for those who watch."""

import sys
from typing import Any

from tqdm import tqdm

STEPS: dict[str, Any] = {"unit": " steps", "delay": 2.0}  # most simulations end before their bar would show


def progress_bar(label: str, total: int, wanted: bool, **options: Any) -> tqdm:
    """In a redirected log, every update would be a line. Under pythonw there is no stream at all."""
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(desc=label, total=total, disable=not (wanted and is_watched), leave=False, **options)
