"""Plain Python meanings for the intrinsics, so that a kernel's own source runs under the checker."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from harness import Memory


class Records(NamedTuple):
    """Stands in for an array of records: its atomic fields are in `memory`, its other fields in `constants`."""

    memory: Memory
    constants: Sequence[Any]


INTERPRETED: dict[str, Any] = {
    "load": lambda records, i, field, order: records.memory.load((field, i), order),
    "store": lambda records, i, field, value, order: records.memory.store((field, i), value, order),
    "compare_and_swap": lambda records, i, field, *rest: records.memory.compare_and_swap((field, i), *rest),
    "item": lambda array, i: array.constants[i] if isinstance(array, Records) else array[i],
    "select": lambda condition, if_true, if_false: if_true if condition else if_false,
    "prefetch": lambda *_: None,
}
