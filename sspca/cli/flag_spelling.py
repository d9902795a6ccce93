"""Have the library's messages name flags, as they would be typed."""

from __future__ import annotations

import re
import shlex

from sspca.files.csv_cells import csv_text
from sspca.input.spelling import Spelling

# The keywords whose flag is not the keyword with hyphens.
_FLAGS = {
    "k": "-k",
    "ks": "-k",
    "choose_k": "-k auto",
    "n_threads": "--threads",
    "client": "--scheduler",
    "sample_weight": "--weights",
}
_WITHOUT_FLAG = {"callback"}
_HAVE_NEGATIVE_FLAG = {"center", "refine", "header", "progress"}
_NEGATIVE_NUMBER = re.compile(r"-\d*\.?\d+")


class FlagSpelling(Spelling):
    def data(self, starts_sentence: bool = False) -> str:
        return "The data" if starts_sentence else "the data"

    def option(self, name: str) -> str:
        return _FLAGS.get(name, "--" + name.replace("_", "-"))

    def setting(self, name: str, value: object) -> str:
        flag = self.option(name)
        if value is True:
            return flag
        if value is False:
            return "--no-" + flag[2:] if name in _HAVE_NEGATIVE_FLAG else f"no {flag}"
        text = _joined(value) if isinstance(value, list | tuple) else str(value)
        looks_like_flag = text.startswith("-") and not _NEGATIVE_NUMBER.fullmatch(text)
        return f"{flag}{'=' if looks_like_flag else ' '}{shlex.quote(text)}"

    def offers(self, name: str) -> bool:
        return name not in _WITHOUT_FLAG


def _joined(items: list[object] | tuple[object, ...]) -> str:
    """With commas between them, and quotes around any that has a comma."""
    return csv_text([items], lineterminator="")
