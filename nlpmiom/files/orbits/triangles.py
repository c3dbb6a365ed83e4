"""A covariance that a file lists as one dated run of numbers."""

import numpy as np

from nlpmiom.files.orbits.records import COVARIANCE_KEYS, Record, Row
from nlpmiom.model.table import shown

# As the OCM names them: the lower or the upper triangle by rows, the full matrix, or the full
# matrix with correlations in place of the other triangle.
_ORDERS = ("LTM", "UTM", "FULL", "LTMWCC", "UTMWCC")


def covariance_block(record: Record, row: Row, order: str, length: str, size: int = 6) -> Record:
    """Return a record's covariance block, from a matrix of this size with this unit of length."""
    block = record.block(f"covariance at {row.place}", {"EPOCH": row.date})
    cells, places = row.numbers.split(), np.zeros((size, size), dtype=int)
    if order in _ORDERS[:2]:
        count = size * (size + 1) // 2
        places[np.tril_indices(size) if order == "LTM" else np.triu_indices(size)] = range(count)
    else:
        count, places = size * size, np.arange(size * size).reshape(size, size)
    if order not in _ORDERS:
        block.fault = f"COV_ORDERING must be one of {', '.join(_ORDERS)}, not {shown(order)}"
    elif len(cells) != count:
        block.fault = f"the covariance must have {count} numbers after its time, not {len(cells)}"
    else:
        lower = (places.T if order.startswith("UTM") else places)[np.tril_indices(6)]
        for key, place in zip(COVARIANCE_KEYS, lower, strict=True):
            per = ("", "/s", "/s**2")[key.count("DOT")]
            block.values[key] = f"{cells[place]} [{length}**2{per}]"
    return block
