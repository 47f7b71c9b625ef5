"""GSD files of the HOOMD schema.

`_index` finds the chunks of data and `_appending` adds more. `_frame` applies the schema, `_sizes` compares the places
that can hold a size, and `_exact` is what our own frames hold.
"""

from ._format import Gsd

__all__ = ["Gsd"]
