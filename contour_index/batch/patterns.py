"""Patterns in paths, told apart from names that merely have brackets."""

import glob
import os
import re
from pathlib import Path


def matches(pattern: Path) -> list[Path]:
    """The paths that a pattern stands for. The name of something that exists is no pattern, and has none.

    ``heart[1].jpg`` is how browsers name a second copy, and never means ``heart1.jpg``.
    """
    if os.path.lexists(pattern):
        return []
    folder = next(filter(os.path.lexists, pattern.parents), Path())
    rest = re.sub(r"\[(?=[^\]]\])", "[[]", str(pattern.relative_to(folder)))
    return [folder / name for name in glob.glob(rest, root_dir=folder, recursive=True)]  # noqa: PTH207
