"""Text files: plain tables, and the formats of other programs.

A text file is known by its first lines, whatever its name (`_reading`). Each kind has a function `scan`, which passes
over the lines once and yields, for each frame, a function that parses it. So frames are counted without being parsed.

    shared   _lines, _numbers, _rows, _disks, _remarks, _writing, and _rules (for what is in doubt)
    tables   _layout (where the rows start), _names (which column is which), _blocks (where frames end), and _table,
             which puts these together
    others   _lammps_dump, _lammps_data, _xyz, _fortran; and _foreign, which only names what is not read
"""

from ._formats import ExtendedXyz, LammpsData, LammpsDump, Sph, Text
from ._table import whole_table

__all__ = ["ExtendedXyz", "LammpsData", "LammpsDump", "Sph", "Text", "whole_table"]
