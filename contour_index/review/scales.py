"""Which pictures a ruler reaches, and what must be asked first. `scale_files.py` reads and saves them."""

import os
import secrets
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from contour_index.core.grouping import gathered
from contour_index.core.text import counted, figures, listed, printable
from contour_index.io.files import file_sha256
from contour_index.io.marks.record import Ruler
from contour_index.io.marks.scales import KEPT, find_scale, read_scale, scale_path
from contour_index.review.errors import RefusedError, UnconfirmedError
from contour_index.review.history import ScaleChange


@dataclass(frozen=True)
class Holder:
    """A picture as far as its scale goes.

    Attributes
    ----------
    position
        Its place on the page, or None if it is not on the page and only shares a scale with one that is.
    folder
        The real path of the folder of its marks.
    """

    position: int | None
    folder: Path
    ruler: Ruler | None
    accepted_by: str | None

    @property
    def key(self) -> str | None:
        return scale_key(self.ruler, self.position) if self.ruler else None


# Those on the page go by their picture's path, and the others by that of their marks.
Holders = Mapping[Path, Holder]
# Each scale's file that changes, as it was and will be. None is no file.
Files = dict[Path, tuple[Ruler | None, Ruler | None]]


def scale_key(ruler: Ruler, position: int | None) -> str:
    """Return a key that the pictures with one scale have in common. Older copies go by their numbers."""
    if ruler.is_older:
        return f"{ruler.length_mm} for {ruler.pixel_size_mm:.9g}"
    return ruler.scale or f"picture {position}"


@dataclass(frozen=True)
class RulerEdit:
    """What the user asked for on one picture.

    Attributes
    ----------
    drawn, length_mm, key
        A new ruler, or a new length for the picture's own, or the key of a scale to take. With none of them,
        the picture loses its ruler.
    positions
        The other pictures that are to have it.
    with_sharers
        Whether all the pictures that share this one's present scale are to have it too.
    """

    drawn: Ruler | None = None
    length_mm: float | None = None
    key: str | None = None
    positions: Collection[int] = ()
    with_sharers: bool = False


def parse_ruler_edit(sent: Mapping[str, Any]) -> RulerEdit:
    """Check a ``ruler`` edit, and raise `ValueError` if the page could not have sent it."""
    positions = sent.get("pictures", [])
    if not (isinstance(positions, list) and all(isinstance(each, int) for each in positions)):
        raise ValueError("not positions")
    reach = RulerEdit(positions=positions, with_sharers=sent.get("with_sharers") is not False)
    match sent:
        case {"ruler": None}:
            return RulerEdit()
        case {"ruler": {"start": start, "end": end, "length_mm": length_mm}}:
            return replace(reach, drawn=Ruler(start, end, length_mm))
        case {"ruler": {"length_mm": int(length_mm) | float(length_mm)}}:
            return replace(reach, length_mm=length_mm)
        case {"ruler": {"key": str(key)}}:
            return replace(reach, key=key)
    raise ValueError("not a ruler")


def plan_change(
    edit: RulerEdit, own: Path, holders: Holders, observer: str, *, spare_accepted: bool
) -> ScaleChange:
    """Return the change that `edit` makes on the picture `own`. Nothing is written."""
    before = {path: each.ruler for path, each in holders.items()}
    sharers = _users(holders, holders[own].key)
    chosen = {path for path, each in holders.items() if each.position in edit.positions}
    chosen |= sharers if edit.with_sharers else set()
    chosen = {own, *(path for path in chosen if not (spare_accepted and holders[path].accepted_by))}
    ruler, users = _wanted(edit, own, holders, observer)
    if ruler is None:
        return ScaleChange(before, before | {own: None}, _kept(holders, {own}, observer))
    # A ruler that is new to all its sharers is a correction. If any is left out, it is a second scale.
    earlier = holders[own].ruler if not users and sharers <= chosen and not edit.key else ruler
    ruler, files = _stored(ruler, earlier, [holders[path].folder for path in chosen | users])

    def ruler_of(path: Path) -> Ruler:
        # The line stays as each picture has it, since a picture may have been turned.
        if (now := before[path]) and (path in users or (edit.length_mm and path in sharers)):
            source = ruler.source if now.shared else now.source or ruler.source
            return replace(
                now, length_mm=ruler.length_mm, observer=ruler.observer, scale=ruler.scale, source=source
            )
        return ruler.on(file_sha256(path) if path == own else None)

    after = before | {path: ruler_of(path) for path in chosen | users}
    return ScaleChange(before, after, _kept(holders, chosen - users, observer) | files)


def _users(holders: Holders, key: str | None) -> set[Path]:
    return {path for path, each in holders.items() if key and each.key == key}


def _wanted(edit: RulerEdit, own: Path, holders: Holders, observer: str) -> tuple[Ruler | None, set[Path]]:
    """Return the ruler that `edit` gives, and the pictures that have it already."""
    now = holders[own].ruler
    if edit.drawn:
        return replace(edit.drawn, observer=observer, source=file_sha256(own)), set()
    if edit.length_mm is not None and now:
        if edit.length_mm == now.length_mm:
            return now, _users(holders, holders[own].key)
        return replace(now, length_mm=edit.length_mm, observer=observer, scale=None), set()
    if users := _users(holders, edit.key):
        return holders[min(users)].ruler, users
    if edit.key and edit.key.isalnum() and (path := find_scale(holders[own].folder, edit.key)):
        return read_scale(path), set()
    if edit.key or edit.length_mm is not None:
        raise RefusedError("That ruler is no longer there. Draw one.")
    return None, set()


def _stored(ruler: Ruler, earlier: Ruler | None, folders: list[Path]) -> tuple[Ruler, Files]:
    """Return `ruler` with the name of its file, and the files that change.

    It takes the file of the `earlier` ruler if the marks in all `folders` can find that. One picture alone
    needs no file.
    """
    name = earlier.scale if earlier else None
    found = {find_scale(folder, name) for folder in set(folders)}
    old = {path: read_scale(path) for path in found if path}
    if len(found) == len(old) == 1:
        ruler = replace(ruler, scale=name)
        return ruler, {path: (was, ruler) for path, was in old.items()}
    removed: Files = {path: (was, None) for path, was in old.items()}
    if len(folders) == 1:
        return replace(ruler, scale=None), removed
    ruler = replace(ruler, scale=(name := secrets.token_hex(6)))
    return ruler, {scale_path(_common(folders), name): (None, ruler)} | removed


def _kept(holders: Holders, losers: set[Path], observer: str) -> Files:
    """Return a file for each ruler of another observer that is replaced, so that it can be brought back."""
    files: Files = {}
    for own in gathered((holders[path] for path in sorted(losers)), lambda each: each.key).values():
        if (ruler := own[0].ruler) and ruler.observer != observer:
            name = KEPT + secrets.token_hex(6)
            files[scale_path(_common([each.folder for each in own]), name)] = None, replace(ruler, scale=name)
    return files


def _common(folders: list[Path]) -> Path:
    try:
        return Path(os.path.commonpath(folders))
    except ValueError:
        raise RefusedError("Marks on different drives cannot share a ruler. Use one --marks-dir.") from None


def ask_first(change: ScaleChange, own: Path, holders: Holders, observer: str | None) -> None:
    """Raise a question if `change` alters another picture's accepted numbers, or another observer's work.

    `observer` is None for an undo or a redo, whose owners have been asked about once.
    """
    altered = [path for path, ruler in change.after.items() if not _is_same_size(ruler, change.before[path])]
    accepted = [path for path in altered if holders[path].accepted_by and path != own]
    workers = {holders[path].accepted_by for path in altered}
    workers |= {ruler.observer for path in altered if (ruler := change.before[path])}
    owners = sorted(name for name in workers if name and observer and name != observer)
    sentences = []
    if owners:
        sentences.append(
            f"This changes the work of {printable(listed(owners))}. A ruler that you replace is kept under "
            "“Other scales”, where it can be brought back."
        )
    if accepted:
        effects = dict.fromkeys(_effect(change.before[path], change.after[path]) for path in accepted)
        count = counted(len(accepted), "picture that is", "pictures that are")
        sentences.append(f"It reaches {count} already accepted: {'; '.join(effects)}.")
    if not sentences:
        return
    answers = {"spare": "Leave the accepted ones"} if accepted and observer and not owners else {}
    answers["all"] = "Take over" if owners else "Change them too"
    positions = [position for path in accepted if (position := holders[path].position) is not None]
    raise UnconfirmedError(" ".join(sentences), answers, positions)


def _is_same_size(one: Ruler | None, other: Ruler | None) -> bool:
    return one.agrees_with(other) if one and other else one is other


def _effect(before: Ruler | None, after: Ruler | None) -> str:
    if before and after:
        return f"areas become {figures((after.pixel_size_mm / before.pixel_size_mm) ** 2, 3)} times as large"
    return "sizes will be in mm by this ruler" if after else "sizes will be in pixels"


def is_as_left(change: ScaleChange, holders: Holders) -> bool:
    """Return whether every picture still has the scale that `change` starts from."""

    def is_same(path: Path, then: Ruler | None) -> bool:
        now = holders[path].ruler if path in holders else None
        return _is_same_size(now, then) and (now and now.scale) == (then and then.scale)

    return all(is_same(*each) for each in change.before.items())
