"""Which rows of a table changed since they were last saved."""

from ocvc_transforms.native.columns import Ints, Octets

_WORTH_A_SCAN = 64


class UnsavedRows:
    def __init__(self) -> None:
        self.marked = Octets()
        self.rows = Ints()
        self.tracked = False  # Only a journal asks.

    def mark(self, row: int) -> None:
        if not self.tracked:
            return
        if row >= self.marked.size:
            self.marked.resize(row + 1)
        if not self.marked.at[row]:
            self.marked.at[row] = 1
            self.rows.append(row)

    def take(self) -> Ints:
        """The changed rows, once each. They count as saved from now on."""
        rows, self.rows = self.rows, Ints()
        if rows.size > self.marked.size // _WORTH_A_SCAN:
            self._sort(rows)
        for i in range(rows.size):
            self.marked.at[rows.at[i]] = 0
        return rows

    def _sort(self, rows: Ints) -> None:
        """Rows in order are read from memory faster."""
        count = row = 0
        while count < rows.size:
            rows.at[count] = row
            count += self.marked.at[row]
            row += 1
