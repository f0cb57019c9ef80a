"""What the other columns of a log say about its delays: losses, gaps, and several links in one file."""

import re
from array import array
from itertools import islice

import numpy as np

from exactaoi.errors import counted
from exactaoi.readers.columns import label
from exactaoi.readers.headers import key_of
from exactaoi.readers.tables import Sheet
from exactaoi.readers.text import shown

_FAILED = frozenset({"lost", "loss", "drop", "dropped", "fail", "failed", "failure", "error", "unreachable"})
_FAILED |= {"timeout", "timed out", "timedout", "destinationhostunreachable"}
_MARKS_OF_LOSS = {
    "(?:is|packet)?(?:lost|dropped|timedout)|loss|timeout": _FAILED | {"1", "1.0", "true", "yes"},
    "success|ok|received|delivered": _FAILED | {"0", "0.0", "false", "no"},
    "status|result|outcome": _FAILED,
}
_SEQUENCE = "(?:icmp|packet)?seq(?:uence)?(?:no|nr|num|number)?"
_LINK = "link|interface|iface|network|server|host|target|destination|operator"


def _holds_amounts(sheet: Sheet, column: int) -> bool:
    numbers = (sheet.number(cells[column], column) for _, cells in islice(sheet.rows(), 1000))
    return any(float(number) not in (0, 1) for number in numbers if number)


class SideColumns:
    """Watches the rows as they are read. Columns are known by their names."""

    def __init__(self, sheet: Sheet, delays: int) -> None:
        self.layout = layout = sheet.layout
        keys = {i: key_of(name) for i, name in enumerate(layout.header) if i != delays}

        def named(pattern: str) -> list[int]:
            return [i for i, key in keys.items() if re.fullmatch(pattern, key)][:1]

        flags = [(i, marks) for pattern, marks in _MARKS_OF_LOSS.items() for i in named(pattern)]
        self._tallies = [i for i, marks in flags if marks is not _FAILED and _holds_amounts(sheet, i)]
        self._flags = [(i, marks) for i, marks in flags if i not in self._tallies]
        self._sequences = {i: array("q") for i in named(_SEQUENCE)}
        self._links: dict[int, set[str]] = {i: set() for i in named(_LINK)}
        self._flagged_in: set[int] = set()

    def __bool__(self) -> bool:
        return bool(self._flags or self._tallies or self._sequences or self._links)

    def marks_as_lost(self, cells: list[str]) -> bool:
        """Take note of a row, and tell whether a flag in it says that the packet was lost."""
        for i, numbers in self._sequences.items():
            if (cell := cells[i].strip()).isdecimal() and len(cell) < 19:
                numbers.append(int(cell))
        for i, names in self._links.items():
            if len(names) < 2 and (name := cells[i].strip()):
                names.add(name)
        for i, marks in self._flags:
            if cells[i].strip().lower() in marks:
                self._flagged_in.add(i)
                return True
        return False

    def losses_marked_by(self) -> str:
        return " and ".join(label(self.layout, i) for i in sorted(self._flagged_in))

    def caveats(self) -> list[str]:
        caveats = [
            f"column {label(self.layout, i)} holds more than yes or no, so no losses are taken from it."
            for i in self._tallies
        ]
        for i, numbers in self._sequences.items():
            steps = np.diff(np.unique(np.frombuffer(numbers, dtype=np.int64)))
            if (steps == 1).any() and (missing := int((steps - 1).sum())):
                caveats.append(
                    f"column {label(self.layout, i)} skips {counted(missing, 'number')}. If they were lost, "
                    'give each a row with the delay "lost", or the link looks better than it is.'
                )
        for i, names in self._links.items():
            if len(names) > 1:
                caveats.append(
                    f"column {label(self.layout, i)} holds both {' and '.join(map(shown, sorted(names)))}, "
                    "and all rows are taken as one server. If these are different links, split the file."
                )
        return caveats
