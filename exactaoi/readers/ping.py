"""The output of `ping` on Linux, macOS, BusyBox and Windows."""

import re
from fractions import Fraction

from exactaoi.errors import ExactAoIError, InputError, located
from exactaoi.readers.text import numbered_lines, shown
from exactaoi.readers.traces import Recorder, Trace

_PING = re.compile(
    r"^PING6?[ (]\S|^Pinging \S+ .*:$|(?:timeout|yet) for icmp_seq"
    r"|(?:[sr]eq=\d|bytes from |Reply from ).{0,300}time[=<]|\d ?(?:ms|мс) TTL=\d",
    re.MULTILINE,
)
# Windows translates "time", so any word will do; its summary has spaces around the sign.
_TIME = re.compile(r"([=<])(?<=[^\W\d].) ?([0-9]{1,12}+(?:[.,][0-9]{1,9})?) ?(?:ms|мс)")
_SEQUENCE = re.compile(r"[sr]eq[= ]([0-9]{1,12})")
_START = re.compile(r"(?:PING6?(?:\(.{0,40}\))? |Pinging )([^\s(]*)")
_COUNTS_FROM_ZERO = re.compile(r"\): \d+ data bytes|^PING6\(")
_FAILURE = re.compile(
    r"timed? ?out|unreachable|general failure|transmit failed|expired|no resources|zeitüberschreitung"
    r"|nicht erreichbar|d.lai d.attente|tiempo de espera|richiesta scaduta|esgotado|请求超时",
    re.IGNORECASE,
)
_SENT = re.compile(r"(?<!\d)(\d{1,9}) packets transmitted|= (\d{1,9}), \w+ = \d+, \w+ = \d+")
_REMARK = re.compile(r"statistics|min/avg/max|Minimum = |round trip times|PATTERN: |^\W*$|^\s*#")
_PERIOD = 2**16
"""Sequence numbers wrap around."""
_REORDERING = 5000
"""How far behind the newest packet a reply may be, and how long an outage across a wrap."""


def is_ping_output(text: str) -> bool:
    return _PING.search(text, 0, 100_000) is not None


def read_ping(text: str, slot: Fraction | None) -> Trace:
    """Round-trip times in the order sent. A packet is lost if no reply to it is in the log, however late."""
    log = _Log(slot)
    for number, line in numbered_lines(text):
        try:
            log.read(line)
        except ExactAoIError:
            with located(f"line {number}"):
                raise
    if log.bounded and slot is not None and slot < Fraction(1, 1000):
        log.recorder.caveats.append(
            f'{log.bounded:,} replies say only "time<1ms". They count as 1 ms, which is several slots.'
        )
    if log.strays_among_replies:
        log.recorder.caveats.append(
            f"lines such as {shown(log.strays_among_replies)} were skipped; they may stand for lost packets."
        )
    if len(log.hosts) > 1:
        log.recorder.caveats.append(
            f"it pings both {' and '.join(map(shown, sorted(log.hosts)[:2]))}, and all replies are taken as "
            "one server. If these are different links, split the file."
        )
    origin = f"ping output ({log.duplicates:,} duplicates left out)" if log.duplicates else "ping output"
    return log.recorder.trace(origin, log.skipped)


class _Log:
    def __init__(self, slot: Fraction | None) -> None:
        self.recorder = Recorder(slot, "ms")
        self.skipped = self.duplicates = self.bounded = 0
        self.strays_among_replies = ""
        self.hosts: set[str] = set()
        self._start_run(None)

    def read(self, line: str) -> None:
        time, sequence = _TIME.search(line), _SEQUENCE.search(line)
        if "DUP!" in line:
            self.duplicates += 1
        elif time:
            self._reply(time, self._index_of(int(sequence[1])) if sequence else self._next_index())
        elif sequence and "bytes from" in line and "ttl=" in line:
            raise InputError(f"this reply has no time: {shown(line)}. Remove the line if it was cut short.")
        elif sequence:
            self._index_of(int(sequence[1]))
        elif start := _START.search(line):
            self.hosts.add(start[1])
            self._start_run(0 if _COUNTS_FROM_ZERO.search(line) else 1)
        elif sent := _SENT.search(line):
            if self.first_sequence in (None, 0, 1):  # else the log is only the end of the run
                self._extend_to(self.run_start + int(sent[1] or sent[2]) - 1)
            self._start_run(None)
        elif _FAILURE.search(line) and not self.is_numbered and "bytes from" not in line:
            self._next_index()
        elif not _REMARK.search(line):
            self.skipped += 1
            self.stray = line if len(self.recorder) > self.run_start else ""

    def _start_run(self, first_sequence: int | None) -> None:
        self.run_start = len(self.recorder)
        self.first_sequence = first_sequence
        self.is_numbered = first_sequence == 0
        self.stray = ""

    def _reply(self, time: re.Match[str], index: int | None) -> None:
        if self.stray and not self.is_numbered:
            self.strays_among_replies = self.stray
        if index is None:
            self.skipped += 1
        elif self.recorder.is_lost(index):
            self.bounded += time[1] == "<"
            self.recorder.replace(index, *self.recorder.convert(time[2].replace(",", "."), "ms"))
        else:
            self.duplicates += 1

    def _next_index(self) -> int:
        self.recorder.add_lost(1)
        return len(self.recorder) - 1

    def _index_of(self, sequence: int) -> int | None:
        """Where this packet belongs, or None if it was sent before the log starts. Gaps count as lost."""
        self.is_numbered = True
        if self.first_sequence is None or (sequence == 0 and len(self.recorder) == self.run_start):
            self.first_sequence = sequence
        sent = len(self.recorder) - self.run_start
        newest = (self.first_sequence + sent - 1) % _PERIOD
        step = sequence % _PERIOD - newest
        if abs(step) > _PERIOD - _REORDERING:
            step -= _PERIOD if step > 0 else -_PERIOD
        index = len(self.recorder) - 1 + step
        if step < -_REORDERING or (step < 0 and sequence <= 1 and self._is_answered(index)):
            self._start_run(None)  # another run, whose first line was filtered out
            return self._index_of(sequence)
        self._extend_to(index)
        return index if index >= self.run_start else None

    def _is_answered(self, index: int) -> bool:
        return index < self.run_start or not self.recorder.is_lost(index)

    def _extend_to(self, index: int) -> None:
        if (missing := index + 1 - len(self.recorder)) > 0:
            self.recorder.add_lost(missing)
