"""Expands glob patterns in paths, without mistaking a name that has brackets for a pattern."""

import glob
import os
import re
from pathlib import Path


def matches(pattern: Path) -> list[Path]:
    """Expand a glob pattern.

    Brackets around a single character are literal: ``heart[1].jpg`` is how browsers name a second copy, and
    never matches ``heart1.jpg``.

    Parameters
    ----------
    pattern
        A path that may contain wildcards. If it names an existing file or folder, it is not a pattern.

    Returns
    -------
    list of Path
        The matching paths, unsorted. The list is empty if `pattern` exists as it is written.
    """
    if os.path.lexists(pattern):
        return []
    folder = next(filter(os.path.lexists, pattern.parents), Path())
    rest = re.sub(r"\[(?=[^\]]\])", "[[]", str(pattern.relative_to(folder)))
    return [folder / name for name in glob.glob(rest, root_dir=folder, recursive=True)]  # noqa: PTH207
