"""Read a table from a file as people save it.

`source` opens the bytes, and their start picks a reader: `delimited`, `workbook`, `parquet` or `arrays`. The first two
find the header with `layout` and convert rows with `builder`. Each gives a Table, which `tidy` turns into Data.
"""

from .formats import read_data
from .table import ReadOptions, counted
from .tidy import Data

__all__ = ["Data", "ReadOptions", "counted", "read_data"]
