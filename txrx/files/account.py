"""The account of a file's parts, which keeps any of them from being dropped without a word."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from design import checks

MOST_LINES_SHOWN = 5  # an instrument's preamble can run to hundreds of lines


class Part(NamedTuple):
    """`place` is a line's or a column's number, or the name of a sheet or variable."""

    kind: Literal["line", "column", "sheet", "variable"]
    place: int | str


SHEET_NAME = Part("sheet", "")


@dataclass
class Account:
    """Every part is entered as unread. Those that no reader then understands get a notice.

    `taken_as` tells the user what became of the rest, and `remarks` are doubts about it.
    """

    taken_as: str = ""
    remarks: list[str] = field(default_factory=list)
    unread: dict[Part, str] = field(default_factory=dict)

    def enter(self, part: Part, description: str) -> None:
        self.unread[part] = description

    def enter_line(self, line: int, text: str) -> None:
        self.enter(Part("line", line), f"line {line} ({checks.shown(text)})")

    def understand(self, part: Part) -> None:
        self.unread.pop(part, None)

    def remark(self, message: str) -> None:
        self.remarks.append(message)

    def notices(self) -> list[str]:
        lines = sorted(part for part in self.unread if part.kind == "line")
        named = [self.unread[part] for part in lines[:MOST_LINES_SHOWN]]
        if len(lines) > MOST_LINES_SHOWN:
            named.append(f"{len(lines) - MOST_LINES_SHOWN} more lines of text")
        named += [text for part, text in self.unread.items() if part.kind != "line"]
        if not named:
            return self.remarks
        return [f"not read: {', '.join(named)}. {self.taken_as}", *self.remarks]
