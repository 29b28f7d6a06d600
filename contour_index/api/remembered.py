"""The options that a folder of results remembers, and the command that repeats its study.

The record is a stored format, described in docs/formats.md: every later release must open each version.
"""

import shlex
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from contour_index.api.earlier_options import earlier_options
from contour_index.core.errors import InputError, OutputError
from contour_index.core.settings import Settings
from contour_index.core.warnings import CodedWarning, note
from contour_index.io.notes import encode_note, read_note
from contour_index.io.paths import path_key, real_path, relative_to
from contour_index.study.results import StudyOptions

Options = dict[str, Any]

_NAME, _FORMAT, _FORMAT_VERSION = ".study.json", "contour-index-results", 2
_DEFAULTS = {
    **{each.name: each.default for each in (*fields(Settings), *fields(StudyOptions)) if each.repr},
    "semicolon": False,
}
_PATHS = ("marks", "model", "exclude", "marks_dir", "outlines_dir", "second_marks", "reference")
# One of these that is typed now takes the place of the others.
_RIVALS = (
    {"mask", "marks", "model", "outlines_dir"},
    {"second_marks", "reference"},
    {"pixel_size", "use_dpi"},
)
_OWNERS = {
    "marks_dir": "other marks, as --marks-dir gives a second observer's",
    "outlines_dir": "other outlines, as --outlines-dir gives them",
}


@dataclass(frozen=True)
class _Record:
    """What the results were made from. Without `is_whole`, an earlier release wrote it, with few options."""

    manifest: Path
    options: Options
    is_whole: bool


def chosen_options(settings: Settings, study: StudyOptions, semicolon: bool) -> Options:
    """Return the options that shape a number or a table, and that differ from their defaults."""
    every = vars(settings) | vars(study) | {"semicolon": semicolon}
    chosen = _unusual({name: every[name] for name in _DEFAULTS})
    # The rule needs its constants, even if they equal the default radii.
    return chosen | {"eps": settings.eps} if settings.eps_rule else chosen


def study_command(source: Path, output: Path, options: Options) -> str:
    """Return the command that gives these results."""
    return shlex.join(["ci", "study", str(source), "-o", str(output), *_words(options)])


def record_content(output: Path, manifest: Path, options: Options) -> dict[Path, bytes]:
    """Return the hidden file that says what the results in `output` are made from."""
    paths = {name: relative_to(real_path(options[name]), output) for name in _PATHS if name in options}
    content = {"manifest": relative_to(real_path(manifest), output), "options": options | paths}
    return {output / _NAME: encode_note(_FORMAT, _FORMAT_VERSION, content)}


def has_results(output: Path) -> bool:
    return (output / "slices.csv").exists() or (output / "report.html").exists()


def check_manifest(output: Path, manifest: Path) -> None:
    """Refuse to update results that were made from another manifest."""
    record = _read_record(output)
    if record and has_results(output) and path_key(record.manifest) != path_key(manifest):
        raise _made_from(output, "another manifest or folder")


def recall(output: Path, given: Mapping[str, Any]) -> tuple[Options, list[CodedWarning]]:
    """Return the options to add to those `given` on the command line, and the notes that say so.

    With ``--overwrite`` nothing is added, so such a command gives the same results in any folder.
    """
    typed = {name: given[name] for name in _DEFAULTS if _is_typed(name, given.get(name))}
    replaced = set(typed).union(*(rivals for rivals in _RIVALS if rivals & set(typed)))

    def shown(options: Options) -> str:
        # A value may name a group.
        return ", ".join(map(_flag, options)) if given.get("blind") else shlex.join(_words(options))

    if given.get("overwrite"):
        with suppress(InputError):
            record = _read_record(output)
            if record and (dropped := _without(record.options, replaced)):
                return {}, [note(f"--overwrite starts afresh, without the earlier {shown(dropped)}.")]
        return {}, []

    record, notes = _read_record(output), []
    earlier = record.options if record else {}
    if record and has_results(output):
        _check_owners(output, typed, earlier)
    if has_results(output) and not (record and record.is_whole):
        earlier = _unusual(earlier_options(output, record.manifest if record else None, _PATHS)) | earlier
        notes.append(
            note(
                f"An earlier release wrote {output}, so numbers may change. Its options were read from its "
                "tables, which do not tell --sham, --factors or --evans-blue. Give those again."
            )
        )
    reused = _without(earlier, replaced)
    for name in _PATHS:
        if name in reused and not reused[name].exists():
            raise InputError(
                f"{output} was made with {shown({name: reused[name]})}, which is no longer there. Give "
                f"{_flag(name)} with its new place, or add --overwrite to start afresh without it."
            )
    if reused:
        to_drop = "To drop any, add --overwrite and give only those that you want."
        notes.append(note(f"Reused from the last run into {output}: {shown(reused)}. {to_drop}"))
    return reused, notes


def _is_typed(name: str, value: Any) -> bool:
    """A plain flag that was not typed is False, whereas False for ``--split`` means ``--no-split``."""
    return value is not None and value != () and not (value is False and _DEFAULTS[name] is False)


def _unusual(options: Options) -> Options:
    return {name: value for name, value in options.items() if value != _DEFAULTS[name]}


def _without(options: Options, names: set[str]) -> Options:
    return {name: value for name, value in options.items() if name not in names}


def _check_owners(output: Path, typed: Options, earlier: Options) -> None:
    """Refuse another observer's outlines. A folder that is no longer in its place may have been renamed."""
    for name, what in _OWNERS.items():
        was = earlier.get(name)
        if name in typed and (was is None or (was.exists() and path_key(was) != path_key(typed[name]))):
            raise _made_from(output, what)


def _made_from(output: Path, what: str) -> OutputError:
    return OutputError(
        f"The report in {output} was made from {what}. Choose another -o, or add --overwrite to replace it."
    )


def _read_record(output: Path) -> _Record | None:
    try:
        if (content := read_note(output / _NAME, _FORMAT, _FORMAT_VERSION)) is None:
            return None
        is_whole = content["format_version"] > 1
        stored = (
            content["options"] if is_whole else {name: content[name] for name in _OWNERS if content[name]}
        )
        options = {name: _as_tuples(stored[name]) for name in _DEFAULTS if name in stored}
        for name in options.keys() & _PATHS:
            options[name] = Path(relative_to(real_path(real_path(output) / options[name]), Path()))
        return _Record(real_path(output) / content["manifest"], options, is_whole)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(
            f"{output / _NAME} is damaged, so the last run's options are not known. Give them all again, "
            "with --overwrite. The report has the whole command."
        ) from None


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _words(options: Options) -> Iterator[str]:
    for name, value in options.items():
        if isinstance(value, bool):
            yield _flag(name if value else f"no_{name}")
        elif name in ("sham", "class_map"):
            for each in value:
                yield from (_flag(name), each if name == "sham" else "=".join(each))
        else:
            yield _flag(name)
            yield from map(str, value if isinstance(value, tuple) else [value])
