import json
import os
import subprocess
import sys

import numpy as np
import pytest

from contour_index.core.errors import InputError
from contour_index.io.files import file_sha256
from contour_index.io.images.reading import read_image
from contour_index.io.tables.reading import read_table
from contour_index.io.text import read_json


@pytest.mark.parametrize("read", [read_image, read_json, lambda path: read_table(path, required=["x"])])
def test_missing_empty_folder_and_pipe_are_told_apart(tmp_path, read):
    (tmp_path / "a").touch()
    (tmp_path / "b").mkdir()
    os.mkfifo(tmp_path / "c")
    (tmp_path / "d").symlink_to(tmp_path / "d")
    causes = {
        "a": "is empty",
        "b": "is a folder",
        "c": "is a pipe",
        "d": "cannot be read",
        "e": "does not exist",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name} {cause}"):
            read(tmp_path / name)


def test_the_hash_of_abc_is_the_one_in_the_standard(tmp_path):
    (tmp_path / "a").write_bytes(b"abc")
    assert file_sha256(tmp_path / "a") == "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_json_reads_in_any_encoding_and_brackets_in_strings_are_no_nesting(tmp_path, encoding):
    content = {"name": 'é\\"' + "[" * 100}
    (tmp_path / "a").write_bytes(json.dumps(content, ensure_ascii=False).encode(encoding))
    assert read_json(tmp_path / "a") == content


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"a": [1, 2', "truncated"),
        ('{"a":\n,}', "line 2"),
        ("hello", "not a JSON file"),
        ("[" + "0," * 600 + "0]", "over the limit of 1,000"),
    ],
)
def test_bad_json_is_refused_for_its_cause(tmp_path, text, cause):
    (tmp_path / "a").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_json(tmp_path / "a", limit_bytes=1000)


@pytest.mark.parametrize(
    ("start", "end", "times", "cause"),
    [
        ("[", "]", 1_000_000, "nested too deeply"),
        ("[],", "", 2_500_001, "values, over the limit of 5,000,000"),
    ],
)
def test_json_that_would_exhaust_the_parser_is_refused(tmp_path, start, end, times, cause):
    (tmp_path / "a").write_text(f"[{start * times}0{end * times}]")
    with pytest.raises(InputError, match=cause):
        read_json(tmp_path / "a")


def test_reading_a_png_mask_loads_no_heavy_library(save):
    script = (
        "import sys; import contour_index.io.atomic, contour_index.io.marks.reading;"
        "from contour_index.io.images.reading import read_image;"
        "from contour_index.io.masks.region_choice import select_region;"
        "from pathlib import Path; select_region(read_image(Path(sys.argv[1]))); print(*sys.modules)"
    )
    path = save("mask.png", np.eye(9, dtype=np.uint8))
    run = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True, check=True)
    heavy = {
        "tifffile",
        "imagecodecs",
        "pi_heif",
        "nibabel",
        "openpyxl",
        "roifile",
        "scipy",
        "skimage",
        "click",
    }
    assert not heavy & set(run.stdout.split())
