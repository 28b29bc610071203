"""Ids as numbers, a block at a time. Arrow's hash table waits for memory at every look-up."""

from typing import Any

import numpy as np
import pyarrow as pa

from ocvc_transforms.engine.graph.ids import IdTable
from ocvc_transforms.native import pointers
from ocvc_transforms.native.columns import Ints, Octets

# So many look-ups wait for memory together.
_RUN = 64


class IdCodes:
    """Gives each distinct text the next number from 0."""

    def __init__(self) -> None:
        self._table = IdTable()
        # Most ids are small whole numbers. This has the code + 1 of each that was seen.
        self._by_number = Ints()
        self._seen = 0

    def encode(self, texts: Any) -> Any:
        """The number of each text in an Arrow array of strings that has no nulls."""
        if not len(texts):
            return np.empty(0, np.int32)
        _, offsets, data = texts.buffers()
        offsets = np.frombuffer(offsets, np.int32, len(texts) + 1, 4 * texts.offset)
        text = Octets(memoryview(data or b"")[offsets[0] : offsets[-1]])
        lengths, codes = Ints(np.diff(offsets).data), Ints(bytes(4 * len(texts)))
        self._seen += lengths.size
        if not self._encode_numbers(text, lengths, codes):
            self._encode_texts(text, lengths, codes)
        return np.frombuffer(codes.store, np.int32)

    def _encode_numbers(self, text: Octets, lengths: Ints, codes: Ints) -> bool:
        """False unless all are numbers as they are printed, so not 007, and small for so many."""
        start, largest = 0, 0
        for i in range(lengths.size):
            size, number = lengths.at[i], 0
            if size == 0 or size > 8 or (size > 1 and text.at[start] == 48):
                return False
            for place in range(start, start + size):
                digit = text.at[place] - 48
                if digit < 0 or digit > 9:
                    return False
                number = 10 * number + digit
            codes.at[i], largest = number, max(largest, number)
            start += size
        if largest > 16 * self._seen:
            return False
        table, by_number, start = self._table, self._by_number, 0
        by_number.resize(max(by_number.size, largest + 1))
        for i in range(lengths.size):
            pointers.prefetch(by_number.at, codes.at[min(i + 16, lengths.size - 1)])
            size, number = lengths.at[i], codes.at[i]
            if not by_number.at[number]:
                code = table.find(text, start, size)
                by_number.at[number] = 1 + (code if code >= 0 else table.add(text, start, size))
            codes.at[i] = by_number.at[number] - 1
            start += size
        return True

    def _encode_texts(self, text: Octets, lengths: Ints, codes: Ints) -> None:
        table, start, first = self._table, 0, 0
        while first < lengths.size:
            likely = table.prefetch(text, start, lengths, first, min(first + _RUN, lengths.size))
            for i in range(likely.size):
                size, code = lengths.at[first + i], likely.at[i]
                if not (
                    code < table.length.size
                    and table.length.at[code] == size
                    and pointers.same(table.text.at, table.start.at[code], text.at, start, size)
                ):
                    code = table.find(text, start, size)
                codes.at[first + i] = code if code >= 0 else table.add(text, start, size)
                start += size
            first += _RUN

    def ids(self) -> Any:
        """The texts, in the order of their numbers."""
        table = self._table
        offsets = np.r_[np.frombuffer(table.start.to_bytes(), np.int64), table.text.size]
        buffers = pa.py_buffer(offsets), pa.py_buffer(table.text.to_bytes())
        return pa.LargeStringArray.from_buffers(table.count(), *buffers)
