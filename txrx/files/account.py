"""The account of a file's parts, which keeps any of them from being dropped without a word."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from design import checks

# Unread lines that a notice quotes. An instrument's preamble can run to hundreds of lines.
MOST_LINES_SHOWN = 5


class Part(NamedTuple):
    """A piece of a file that a reader may or may not understand.

    Attributes:
        category: What sort of piece it is.
        key: Which one: a line's or a column's number, or the name of a sheet or variable.
    """

    category: Literal["line", "column", "sheet", "variable"]
    key: int | str


# The name of a workbook's only sheet is a part too, as it may hold a unit: "Power dBm".
SHEET_NAME = Part("sheet", "")


@dataclass
class Account:
    """What became of each part of a file.

    Every part is entered as unread. Those that no reader then understands get a notice.

    Attributes:
        taken_as: A sentence that tells the user what the rest of the file was taken as.
        remarks: Doubts about what was read. Each becomes a notice of its own.
        unread: The parts that are not understood so far, each with its words for the notice.
    """

    taken_as: str = ""
    remarks: list[str] = field(default_factory=list)
    unread: dict[Part, str] = field(default_factory=dict)

    def enter(self, part: Part, description: str) -> None:
        """Enter a part as unread. A notice would call it by the `description`."""
        self.unread[part] = description

    def enter_line(self, line: int, text: str) -> None:
        """Enter a title or comment as unread. A notice would quote its `text`."""
        self.enter(Part("line", line), f"line {line} ({checks.shown(text)})")

    def understand(self, part: Part) -> None:
        """Strike out a part, if it was entered, so that no notice names it."""
        self.unread.pop(part, None)

    def remark(self, message: str) -> None:
        """Record a doubt about something that was read."""
        self.remarks.append(message)

    def notices(self) -> list[str]:
        """One message that names all the unread parts, if there are any, and then the remarks."""
        lines = sorted(part for part in self.unread if part.category == "line")
        other_parts = [part for part in self.unread if part.category != "line"]
        descriptions = [self.unread[part] for part in lines[:MOST_LINES_SHOWN]]
        if len(lines) > MOST_LINES_SHOWN:
            descriptions.append(f"{len(lines) - MOST_LINES_SHOWN} more lines of text")
        descriptions += [self.unread[part] for part in other_parts]
        if not descriptions:
            return self.remarks
        return [f"not read: {', '.join(descriptions)}. {self.taken_as}", *self.remarks]
