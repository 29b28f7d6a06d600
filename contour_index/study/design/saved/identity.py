"""Recognising the pictures of the last run in the folder as it is now. A picture is its content."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from difflib import SequenceMatcher

from contour_index.core.errors import InputError
from contour_index.core.grouping import gathered
from contour_index.core.text import counted, listed
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.files import file_sha256
from contour_index.io.paths import place_key
from contour_index.study.design.manifest import Manifest
from contour_index.study.design.saved.record import Seen, read_folder_record

Key = Callable[[Seen], Hashable]

# Fewer pictures than this may all have been taken again.
_FEWEST_TO_TELL = 3


def paired(before: Sequence[Seen], now: Sequence[Seen], place: Key) -> dict[int, int]:
    """Return the index in `now` of each picture in `before` that is still there.

    Pictures are paired by content. Those that are left are paired by their `place`, as a retake is.
    """
    pairs: dict[int, int] = {}

    def pair(key: Key) -> None:
        free = gathered(sorted(set(range(len(now))) - set(pairs.values())), lambda n: key(now[n]))
        for k, was in enumerate(before):
            if k not in pairs and (alike := free.get(key(was))):
                pairs[k] = _nearest(was, alike, now)
                alike.remove(pairs[k])

    pair(lambda each: (each.sha256, place(each)))
    pair(lambda each: each.sha256 or id(each))
    pair(place)
    return pairs


def is_another_study(before: Sequence[Seen], now: Sequence[Seen], *, is_same_folder: bool) -> bool:
    """Return whether two sets of pictures share too little to be one study at two times."""
    old, new = ({each.sha256 for each in pictures} for pictures in (before, now))
    if is_same_folder:
        return len(old) >= _FEWEST_TO_TELL and not old & new
    return 2 * len(old & new) < min(len(old), len(new))


def _nearest(was: Seen, copies: Sequence[int], now: Sequence[Seen]) -> int:
    """Among copies of one file, return the one whose path has changed least."""
    if len(copies) == 1:
        return copies[0]
    return max(copies, key=lambda n: SequenceMatcher(None, was.file, now[n].file).ratio())


def changed_warnings(manifest: Manifest) -> Iterator[CodedWarning]:
    """Warn if a saved manifest is measured by itself, and its names no longer hold the same pictures."""
    record, changed = read_folder_record(manifest.path), []
    listed_places = {place_key(entry.path) for entry in manifest.entries}
    for each in record.pictures:
        with suppress(InputError):
            path = manifest.path.parent / each.file
            if each.sha256 and place_key(path) in listed_places and file_sha256(path) != each.sha256:
                changed.append(each.file)
    if changed:
        yield Code.pictures_changed(
            f"{counted(len(changed), 'name holds', 'names hold')} another picture than when "
            f"{manifest.path.name} was saved: {listed(changed, 4)}. Its cells may be on the wrong "
            f"rows. Run ci study on the pictures' folder with -o {manifest.path.parent}, which moves them."
        )
