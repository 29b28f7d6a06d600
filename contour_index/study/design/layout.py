"""Reads each picture's group and heart, and optionally its slice, face and weight, from its path."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from contour_index.core.errors import InputError
from contour_index.core.text import counted, listed
from contour_index.study.design.patterns import FIELDS, USUAL, Fields, field_names, read_names
from contour_index.study.design.suggestions import advice, kind_of

_NAMED_WEIGHT = re.compile(r"\d( ?m?g)$", re.IGNORECASE)


@dataclass(frozen=True)
class FolderLayout:
    """The result of matching the pictures in a `folder` against a `pattern`.

    Attributes
    ----------
    pattern
        It is None if the fields come from an earlier release's record, which did not keep the pattern.
    fields
        The fields, such as group and heart, of each picture that fits the pattern.
    left_out
        The pictures that do not fit.
    """

    folder: Path
    pattern: str | None
    fields: dict[Path, Fields]
    left_out: list[Path]

    @property
    def above_heart(self) -> list[str]:
        """The group, and the user's own fields that come before the heart. They tell namesakes apart."""
        names = field_names(self.pattern or USUAL)
        return ["group", *(name for name in names[: names.index("heart")] if name not in FIELDS)]

    @property
    def folders_above_heart(self) -> list[str]:
        """The fields of `above_heart` that the paths themselves hold."""
        return [name for name in self.above_heart if name in field_names(self.pattern or USUAL)]

    def weight_pattern(self) -> str | None:
        """Suggest a pattern that reads weights, if the default is in use and some names end in a weight."""
        units = Counter(match[1] for path in self.fields if (match := _NAMED_WEIGHT.search(path.stem)))
        return f"{USUAL}{{weight}}{units.most_common(1)[0][0]}" if units and self.pattern == USUAL else None


def read_layout(folder: Path, pictures: Sequence[Path], pattern: str | None) -> FolderLayout:
    """Match each picture's path, relative to `folder` and without its extension, against a pattern.

    Parameters
    ----------
    pattern
        The value of ``--pattern``, or None for the default, ``{group}/{heart}/*``.

    Returns
    -------
    FolderLayout
        The fields of each picture. If the pattern has no group, the folder's name is the group.

    Raises
    ------
    InputError
        No picture fits, or the default pattern fits under two thirds or takes a slice's faces for hearts.
    """
    used = unicodedata.normalize("NFC", pattern or USUAL).replace("\\", "/").removeprefix("./")
    names = {path: _name(path, folder) for path in pictures}
    read = read_names(used, list(names.values()))
    left_out = [path for path in pictures if names[path] not in read]
    if not read or (pattern is None and 3 * len(left_out) > len(pictures)):
        examples = listed([path.relative_to(folder).as_posix() for path in left_out], 3)
        how = f'--pattern "{pattern}"' if pattern else "the layout group/heart/picture"
        raise InputError(
            f"{len(left_out):,} of {counted(len(pictures), 'picture')} in {folder} do not fit {how}: "
            f"{examples}. Describe their paths with a pattern, without the extension. "
            f"{advice([names[path] for path in left_out])}"
        )
    for name in ("group", "heart") if pattern is None else ():
        if kind_of(values := list(dict.fromkeys(own[name] for own in read.values()))) == "face":
            raise InputError(
                f"The layout group/heart/picture would make a {name} of {listed(values)} in {folder}. "
                f"Describe the paths with a pattern, without the extension. {advice(list(read))}"
            )
    everyone = {"group": folder.resolve().name}
    fields = {path: everyone | read[name] for path, name in names.items() if name in read}
    return FolderLayout(folder, used, fields, left_out)


def _name(path: Path, folder: Path) -> str:
    return unicodedata.normalize("NFC", path.relative_to(folder).with_suffix("").as_posix())
