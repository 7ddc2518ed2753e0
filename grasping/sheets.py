"""Reads a table of numbers from a CSV file, however a spreadsheet or a script saved it."""

import csv
import math
import re
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from grasping.errors import BadInput, suggestion
from grasping.files import read_text

_NOTE = re.compile(r'(?m)^[ "]*# *(version|source) *: *(\w[\w.]*)')
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)


class Sheet:
    """The cells under the header, which is the first row that `is_header`. Commas, semicolons or tabs part them.

    `expected` are the names of the columns that may be asked for, and `form` describes them. `rename` gives a column's
    name from its heading in lower case.
    """

    def __init__(
        self,
        path: Path,
        expected: Iterable[str],
        is_header: Callable[[list[str]], bool],
        form: str,
        rename: Callable[[str], str],
    ) -> None:
        self._path, self._rename, lines = path, rename, read_text(path).split("\n")
        try:
            top, delimiter, header = self._header(lines, is_header, form)
            reader = csv.reader(lines[top + 1 :], delimiter=delimiter, skipinitialspace=True)
            rows = [(top + 1 + reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise BadInput(f"{path}: bad CSV: {error}") from None
        self.notes = dict(reversed(_NOTE.findall("\n".join(lines[:top]).casefold())))  # the first of each counts
        self.columns = header
        self._unused = set(header) - {name.casefold() for name in expected} - {""}
        self._rows = [
            (line, row)
            for line, row in rows
            if any(row) and not row[0].startswith("# ") and self._name(row[0]) != (header[0] or None)
        ]
        width = max(index for index, name in enumerate(header) if name) + 1
        for line, row in self._rows:
            if any(row[len(header) :]):
                raise BadInput(f"{path}: line {line}: has {len(row)} cells, but the header has {width}")
        self._decimal_mark = ""

    def __len__(self) -> int:
        return len(self._rows)

    def _name(self, cell: str) -> str:
        """NumPy puts a # before its header."""
        return self._rename(cell.strip().lstrip("# ").casefold())

    def _header(
        self, lines: list[str], is_header: Callable[[list[str]], bool], form: str
    ) -> tuple[int, str, list[str]]:
        for index, line in enumerate(lines[:100]):
            for delimiter in ",;\t":
                names = [
                    self._name(cell) for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                ]
                if is_header(names):
                    return index, delimiter, names
        raise BadInput(f"{self._path}: no header of the form {form}")

    def words(self, column: str) -> list[str]:
        if (count := self.columns.count(column.casefold())) != 1:
            hint = f". {suggestion(column, self._unused)}" if self._unused and not count else ""
            raise BadInput(f"{self._path}: {column}: {'more than one' if count else 'no'} such column{hint}")
        index = self.columns.index(column.casefold())
        words = [row[index] if index < len(row) else "" for _, row in self._rows]
        if "" in words:
            raise BadInput(f"{self._path}: line {self._rows[words.index('')][0]}: {column}: is empty")
        return words

    def numbers(self, column: str) -> NDArray[np.float64]:
        values = []
        for row, word in enumerate(self.words(column)):
            word = word.replace("\u2212", "-")
            if not _NUMBER.fullmatch(word) or not math.isfinite(value := float(word.replace(",", "."))):
                raise self.fault(row, column, "is not a number")
            mark = "," if "," in word else "." if "." in word else self._decimal_mark
            if mark != (self._decimal_mark or mark):  # one of the two may be grouping thousands
                raise self.fault(row, column, f"has '{mark}' where other numbers have '{self._decimal_mark}'")
            self._decimal_mark = mark
            values.append(value)
        return np.array(values)

    def fault(self, row: int, column: str, cause: str) -> BadInput:
        return BadInput(f"{self._path}: line {self._rows[row][0]}: {column}: '{self.words(column)[row]:.30}' {cause}")
