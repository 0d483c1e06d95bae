"""Type aliases."""

from typing import Any

import numpy as np

Array = np.ndarray[tuple[Any, ...], np.dtype[Any]]  # numpy.typing would slow `import cgsws`
