"""Reading recordings from files, and writing tables to them.

Every format is read into a `Table`. Text passes through `decoding` and `delimiters`. Text and
workbooks then become `Rows`, in which `body`, `extent` and `header` find the table that `layout`
builds. `recording` picks the signals out of any table by their `roles`, finds their `timeline` and
the `groups` of a long one, and takes out the `markers` of gaps.
To add a format, give it a `read` and a `write`, and list it in `formats`.
"""

from .feed import Feed
from .formats import Format, format_of, naming_source, read_recording, source_name
from .groups import Group
from .names import new_name, seconds_of
from .output import STANDARD_STREAM, check_outputs, naming_failures, open_output, target_name
from .recording import Recording
from .table import Column, FileError, ReadOptions, Table, listing
from .transposed import turned_back
