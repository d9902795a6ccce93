"""Checkpoints: versioned JSON, replaced atomically. docs/project/checkpoints.md describes the format."""

from __future__ import annotations

import hashlib
import json
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sspca.input.arguments import shown
from sspca.input.sizes import require_room
from sspca.solver.record import Record
from sspca.solver.run.migrations import upgraded
from sspca.solver.run.replacing import remove_drafts, replace_file
from sspca.solver.run.stored_records import DamageError, decode, encode, seconds_from
from sspca.system.memory import format_bytes

FORMAT = 3
_KIND = "sspca checkpoint"
_SMALL_BYTES, _END_BYTES = 10**6, 4096
_PARSED_BYTES = 10  # roughly what a byte of JSON takes as Python's lists and numbers


class Checkpoint:
    """One file, for one call on one set of data. A file that does not match is refused and left as it is.

    An option that the file lacks came after the sspca that wrote it, and counts as having its value in `defaults`.
    """

    def __init__(
        self, path: str | os.PathLike[str], data: str, options: dict[str, Any], defaults: dict[str, Any]
    ) -> None:
        self._defaults = defaults
        self._name = os.fspath(path)
        self._path = Path(os.path.realpath(os.path.expanduser(path)))  # A link stays a link.
        self._identity = {"data": data, "options": options}
        self._failing = False

    def open(self, p: int, clock: Callable[[], float]) -> tuple[float, dict[str, Record]]:
        """The seconds spent and the records so far. Writes the file, so that an unwritable path fails now."""
        seconds, records = self._read(p, clock) if os.path.exists(self._path) else (0.0, {})
        remove_drafts(self._path)
        try:
            self._write(seconds, records)
        except OSError as error:
            raise type(error)(error.errno, f"Cannot write the checkpoint ({error.strerror})", self._name) from error
        return seconds, records

    def save(self, seconds: float, records: dict[str, Record]) -> None:
        """Replace the file. A failure warns once, and leaves the last good file in place."""
        try:
            self._write(seconds, records)
            self._failing = False
        except OSError as error:
            if not self._failing:
                message = f"Could not save the checkpoint {self._name!r} ({error.strerror}). The run goes on."
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            self._failing = True

    def _write(self, seconds: float, records: dict[str, Record]) -> None:
        content = {**self._identity, "seconds": seconds, "problems": {k: encode(r) for k, r in records.items()}}
        text = json.dumps({"kind": _KIND, "format": FORMAT, "sha256": _digest(content), "content": content})
        replace_file(self._path, f"{text}\n".encode("ascii"))

    def _read(self, p: int, clock: Callable[[], float]) -> tuple[float, dict[str, Record]]:
        if not self._path.is_file():
            raise self._refusal("is not a file")
        text = self._text()
        try:
            document = json.loads(text)
            if document["kind"] != _KIND or type(document["format"]) is not int or document["format"] < 1:
                raise ValueError("another kind of file")
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise self._refusal("is damaged, or is not an sspca checkpoint") from error
        if (version := document["format"]) > FORMAT:
            raise self._refusal(
                f"has format {shown(version)}, newer than this sspca reads ({FORMAT}); upgrade sspca for it"
            )
        content = document.get("content")
        try:
            if document.get("sha256") != _digest(content):
                difference: str | None = "is damaged: its content does not match its checksum"
            elif (difference := self._difference(content)) is None:
                problems = {key: upgraded(key, r, version) for key, r in content["problems"].items()}
                return seconds_from(content["seconds"]), {key: decode(r, p, clock) for key, r in problems.items()}
        except DamageError as error:
            raise self.damaged(str(error)) from error
        except KeyError as error:
            raise self.damaged(f"it lacks {shown(error.args[0])}") from error
        except (ValueError, TypeError, AttributeError, IndexError, OverflowError, RecursionError) as error:
            raise self.damaged("a field has the wrong form") from error
        raise self._refusal(str(difference))

    def _text(self) -> bytes:
        """The name may be that of a huge data file, given by mistake. If keys were sorted, `kind` is near the end."""
        with open(self._path, "rb") as file:
            size, start = os.fstat(file.fileno()).st_size, file.read(_END_BYTES)
            file.seek(max(0, size - _END_BYTES))
            if size > _SMALL_BYTES and _KIND.encode() not in start + file.read(_END_BYTES):
                raise self._refusal(
                    f"is not an sspca checkpoint: it has {format_bytes(size)}, and the limit for a file that does not "
                    f"say its kind at either end is {format_bytes(_SMALL_BYTES)}"
                )
            require_room(_PARSED_BYTES * size, f"Reading the checkpoint {self._name!r}", "It was left untouched.")
            file.seek(0)
            return file.read()

    def _difference(self, content: dict[str, Any]) -> str | None:
        """How the call that made the file differs from this one."""
        if content["data"] != self._identity["data"]:
            return "was made from other data"
        ours: Any = self._identity["options"]
        theirs = self._defaults | content["options"]
        if (
            ours["kstar"] is None and theirs["kstar"] == 1
        ):  # That was the default for several components, and does more.
            theirs["kstar"] = None
        if theirs.get("function") == ours["function"] and (unknown := sorted(theirs.keys() - ours.keys())):
            return f"was made with the option {shown(unknown[0])}, which this sspca does not know; upgrade sspca for it"
        other = [
            f"{name}={shown(theirs.get(name))}, not {shown(ours[name])}"
            for name in ours
            if theirs.get(name) != ours[name]
        ]
        return f"was made with other options ({'; '.join(other)})" if other else None

    def damaged(self, how: str) -> ValueError:
        return self._refusal(f"is damaged ({how})")

    def _refusal(self, cause: str) -> ValueError:
        return ValueError(
            f"The checkpoint {self._name!r} {cause}. It was left untouched. To start afresh, give another path."
        )


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
