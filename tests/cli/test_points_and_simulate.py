import csv
import json
import math

from PIL import Image
from pytest import approx

from contour_index import estimate_points


def table(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_points_takes_a_frame_of_negative_numbers_and_writes_what_the_api_returns(ci, samples, tmp_path):
    file, outputs = samples / "points.csv", ["--csv", tmp_path / "t.csv", "--figure", tmp_path / "t.png"]
    done = ci("points", "--frame", -9, 2, -5.5, 5.5, file, "--eps", 0.5, 1, "--json", *outputs)
    found = json.loads(done.stdout)
    assert found == estimate_points(file, frame=[-9, 2, -5.5, 5.5], eps=[0.5, 1]).to_dict()
    assert found["boundary_length"] == approx(12 * math.sqrt(3), abs=2.5 * found["boundary_length_se"])
    assert [row["eps"] for row in table(tmp_path / "t.csv")] == ["0.5", "1"]
    with Image.open(tmp_path / "t.png") as figure:
        assert figure.width > 1000


def test_points_says_that_the_frame_was_estimated(ci, samples):
    assert "estimated from the" in ci("points", samples / "points.csv").stdout


def test_points_reads_a_table_from_a_european_excel(ci, samples, tmp_path):
    text = (samples / "points.csv").read_text().replace(",", ";").replace(".", ",")
    text = text.replace("x;y;inside", " X ;Y;Inside").replace(";1\n", ";yes\n").replace(";0\n", ";no\n")
    (tmp_path / "p.csv").write_text(f"Heart 7\n\n{text}", "utf-16")
    assert estimate_points(tmp_path / "p.csv").area == estimate_points(samples / "points.csv").area


def test_points_names_the_columns_that_it_needs(ci, tmp_path):
    (tmp_path / "p.csv").write_text("a,b,inside\n1,2,1\n")
    done = ci("points", tmp_path / "p.csv")
    assert (done.exit_code, done.stdout) == (1, "")
    assert "no columns x and y" in done.stderr


def test_simulate_shows_true_published_and_both_frames_in_80_columns(ci, tmp_path):
    outputs = ["--csv", tmp_path / "s.csv", "--figure", tmp_path / "s.pdf"]
    lines = ci("simulate", "--n", 10_000, "--replications", 4, *outputs).stdout.splitlines()
    assert max(map(len, lines)) <= 80
    assert any(all(word in line for word in ("true", "published", "11 × 11", "16 × 16")) for line in lines)
    assert any("ε 0.76  20.78  19.00 1.39 18.97" in line for line in lines)
    assert len(table(tmp_path / "s.csv")) == 2 * (14 + 1) + 5 + 2
    assert (tmp_path / "s.pdf").read_bytes().startswith(b"%PDF")


def test_simulate_has_no_published_values_for_a_ball(ci):
    found = json.loads(ci("simulate", "--shape", "ball", "--eps", 0.3, "--replications", 5, "--json").stdout)
    (row,) = found["runs"][0]["rows"]
    assert row["published"] is None
    assert 0.75 * 4 * math.pi < row["measured"]["mean"] < 4 * math.pi
    assert ci("simulate", "--shape", "ball", "--frame", "wide").exit_code == 2
