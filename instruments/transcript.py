"""Every byte of a conversation with an instrument, kept so that it can be played back without it.

The file is JSON. `events` is a list of [kind, text]: bytes "sent" or "received" (a character for each
byte), "reopened", or "failed" with the link's message.
"""

import json
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from typing import Annotated, Literal, Self

from pydantic import Field

from mwbench import __version__
from mwbench.core.atomic import write_atomic
from mwbench.core.errors import FileFormatError, InputError
from mwbench.core.settings import Settings
from mwbench.core.text import read_text
from mwbench.instruments.identity import printable
from mwbench.instruments.link import Link, LinkError
from mwbench.instruments.vna.sweep import Sweep

FORMAT_VERSION = 1
MAX_TRANSCRIPT_BYTES = 50_000_000

Kind = Literal["sent", "received", "reopened", "failed"]
Event = tuple[Kind, str]


class Transcript(Settings):
    """What was asked of a check, and what crossed the wire. `timeout` is in s, `power_limit` in dBm."""

    resource: str
    family: str | None = None
    sweep: Sweep
    timeout: Annotated[float, Field(gt=0, le=3600)]
    power_limit: float | None = None
    mwbench_version: str = __version__
    events: tuple[Event, ...] = ()

    @classmethod
    def read(cls, path: str | PathLike[str]) -> Self:
        try:
            document = json.loads(read_text(path, MAX_TRANSCRIPT_BYTES))
        except (json.JSONDecodeError, RecursionError) as error:
            raise FileFormatError(f"{path} is not a transcript: it is not valid JSON ({error})") from None
        if not (isinstance(document, dict) and {"format_version", "events"} <= document.keys()):
            raise FileFormatError(f"{path} is not a transcript of `mwbench instruments --check`")
        if (version := document.pop("format_version")) != FORMAT_VERSION:
            raise FileFormatError(f"{path} has format version {version!r}: it needs a newer mwbench")
        try:
            transcript = cls.from_table(document)
        except InputError as error:
            raise FileFormatError(f"{path}: {error}") from None
        if any(max(text, default="") > "\xff" for kind, text in transcript.events if kind != "failed"):
            raise FileFormatError(f"{path} has been altered: its events hold characters that are not bytes")
        return transcript

    def write(self, path: str | PathLike[str]) -> None:
        """An event to a line, so that it reads as a dialogue."""
        table = {"format_version": FORMAT_VERSION, **self.to_table()}
        events = ",\n".join(f"  {json.dumps(event)}" for event in table.pop("events"))
        head = "".join(f" {json.dumps(key)}: {json.dumps(value)},\n" for key, value in table.items())
        write_atomic(path, f'{{\n{head} "events": [\n{events}\n ]\n}}\n')


class RecordingLink:
    """Passes everything on to another link, and notes it in `events`."""

    def __init__(self, link: Link) -> None:
        self.resource = link.resource
        self.events: list[Event] = []
        self._link = link

    def write(self, data: bytes, timeout: float) -> None:
        with self._noting_failure():
            self._link.write(data, timeout)
        self.events.append(("sent", data.decode("latin-1")))

    def read(self, count: int, timeout: float, *, line: bool) -> bytes:
        with self._noting_failure():
            data = self._link.read(count, timeout, line=line)
        if data:  # Each time-out ends an event, so that playing back meets the same silences.
            is_continued = bool(self.events) and self.events[-1][0] == "received" and self.events[-1][1] != ""
            earlier = self.events.pop()[1] if is_continued else ""
            self.events.append(("received", earlier + data.decode("latin-1")))
        else:
            self.events.append(("received", ""))
        return data

    def reopen(self, timeout: float, *, clear: bool) -> None:
        with self._noting_failure():
            self._link.reopen(timeout, clear=clear)
        self.events.append(("reopened", "with a device clear" if clear else ""))

    def close(self) -> None:
        self._link.close()

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except LinkError as error:
            self.events.append(("failed", str(error)))
            raise


class ReplayLink:
    """Stands in for the instrument of a transcript, and insists on being sent the same bytes."""

    def __init__(self, transcript: Transcript) -> None:
        self.resource = printable(transcript.resource)
        self._events = deque(transcript.events)
        self._count = len(self._events)
        self._first_departure = ""

    def write(self, data: bytes, timeout: float) -> None:
        self._expect("sent", data.decode("latin-1"))

    def read(self, count: int, timeout: float, *, line: bool) -> bytes:
        self._fail_if_recorded()
        if not self._events or self._events[0][0] != "received":
            raise self._departure("waits for a reply")
        return self._events.popleft()[1].encode("latin-1")

    def reopen(self, timeout: float, *, clear: bool) -> None:
        self._expect("reopened", "with a device clear" if clear else "")

    def close(self) -> None:
        """Nothing is open."""

    def _expect(self, kind: Kind, text: str) -> None:
        self._fail_if_recorded()
        if not self._events or self._events[0] != (kind, text):
            raise self._departure(f"has {kind} {text!r}")
        self._events.popleft()

    def _fail_if_recorded(self) -> None:
        if self._events and self._events[0][0] == "failed":
            raise LinkError(printable(self._events.popleft()[1]))

    def _departure(self, action: str) -> FileFormatError:
        recorded = f"has {self._events[0][0]} {self._events[0][1][:60]!r}" if self._events else "ends"
        number = self._count - len(self._events) + 1
        message = f"at event {number} the transcript {recorded}, but this driver {action}"
        self._first_departure = self._first_departure or message  # The later ones only follow from it.
        return FileFormatError(self._first_departure)
