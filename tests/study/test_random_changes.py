"""Random sequences of changes to a study, against a plain model in which a picture is its content."""

import itertools
import random
from dataclasses import dataclass, field
from pathlib import Path

import pytest

from contour_index.io.atomic import write_together
from contour_index.study.design.cells import QuestionError, answers, is_question
from contour_index.study.design.folder import read_folder
from contour_index.study.design.following import follow_folder
from contour_index.study.design.manifest import read_manifest
from tests.batch.runs import rows
from tests.study.changing import MANIFEST, exchange, move, retype, save_in_a_spreadsheet

HEARTS = ("01", "1", "1.1", "1.10", "3-1", "m6", "m7", "m8")


@dataclass
class Lab:
    """Makes each change on disk, and keeps what the lab means by it.

    `places` has the group's folder, heart and slice of each content. The other three have what was typed.
    """

    rng: random.Random
    places: dict = field(default_factory=dict)
    of_picture: dict = field(default_factory=dict)
    of_group: dict = field(default_factory=dict)
    of_heart: dict = field(default_factory=dict)
    contents: object = field(default_factory=itertools.count)

    def name(self, place):
        return "{}/{}/s{}.png".format(*place)

    def any(self):
        return self.rng.choice(sorted(self.places))

    def heart_of(self, content):
        return [each for each, place in self.places.items() if place[1] == self.places[content][1]]

    def free_place(self, group, heart):
        return (
            group,
            heart,
            self.rng.choice([n for n in range(1, 30) if (group, heart, n) not in self.places.values()]),
        )

    def photograph(self, place):
        path = Path("photos", self.name(place))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(str(content := next(self.contents)))
        self.places[content] = place
        return content

    def put(self, content, place):
        move(self.name(self.places[content]), self.name(place))
        self.places[content] = place

    def add_slice(self):
        self.photograph(self.free_place(*self.places[self.any()][:2]))

    def add_heart(self):
        if free := [heart for heart in HEARTS if heart not in {place[1] for place in self.places.values()}]:
            for number in (1, 2):
                self.photograph(
                    (
                        self.rng.choice("AB") if number == 1 else self.places[max(self.places)][0],
                        free[0],
                        number,
                    )
                )

    def rename(self):
        content = self.any()
        self.put(content, self.free_place(*self.places[content][:2]))

    def move_picture(self):
        if len(self.heart_of(content := self.any())) > 2:
            self.put(content, self.free_place(*self.places[self.any()][:2]))

    def move_heart(self):
        own, group = self.heart_of(self.any()), self.rng.choice("AB")
        for content in own:
            self.put(content, (group, *self.places[content][1:]))

    def exchange_names(self):
        one, other = self.rng.sample(sorted(self.places), 2)
        exchange(self.name(self.places[one]), self.name(self.places[other]))
        self.places[one], self.places[other] = self.places[other], self.places[one]

    def retake(self):
        weight = self.of_picture.get(old := self.any(), {}).get("weight", "")
        self.of_picture[self.photograph(self.places.pop(old))] = {"weight": weight}

    def type_for(self, contents, **cells):
        files = {f"../photos/{self.name(self.places[each])}" for each in contents}
        retype(lambda row: cells if row["file"] in files else {})

    def type_about_a_picture(self):
        cells = self.rng.choice(
            [{"weight": f"{self.rng.uniform(5, 50):.1f}0"}, {"exclude": "torn"}, {"exclude": ""}]
        )
        self.of_picture.setdefault(content := self.any(), {}).update(cells)
        self.type_for([content], **cells)

    def type_a_group(self):
        group = self.places[self.any()][0]
        self.of_group[group] = f"arm {self.rng.randrange(99)}"
        self.type_for(
            [each for each, place in self.places.items() if place[0] == group], group=self.of_group[group]
        )

    def type_a_heart(self):
        heart = self.places[content := self.any()][1]
        self.of_heart[heart] = {"heart": f"Rat {heart}", "sex": self.rng.choice("FM")}
        self.type_for(self.heart_of(content), **self.of_heart[heart])

    def meant(self, content):
        group, heart, number = self.places[content]
        given = {"group": self.of_group.get(group, group), "heart": heart, "slice": str(number)}
        blank = dict.fromkeys(("weight", "exclude", "sex"), "")
        return blank | given | self.of_heart.get(heart, {}) | self.of_picture.get(content, {})


def content_of(file):
    return int((MANIFEST.parent / file).read_text())


def follow():
    folder = read_folder(Path("photos"), "{group}/{heart}/s{slice}", [])
    write_together(follow_folder(MANIFEST, folder.layout, False).contents)
    return read_manifest(MANIFEST)


def check(lab):
    """Compare the study with the model, and return whether the run asked first. The right answer is given."""
    try:
        manifest, asked = follow(), False
    except QuestionError:
        asked = True
        for row in rows(MANIFEST):
            meant = lab.meant(content_of(row["file"]))
            meant["weight"] = meant["weight"] and f"{float(meant['weight']):g}"
            assert all(meant[name] in answers(cell) for name, cell in row.items() if is_question(cell))
        retype(lambda row: {k: lab.meant(content_of(row["file"]))[k] for k in row if is_question(row[k])})
        manifest = follow()
    found = {
        content_of(each.file): (
            each.group,
            each.heart,
            each.slice,
            each.weight,
            each.exclude,
            each.further.get("sex", ""),
        )
        for each in manifest.entries
    }
    meant = {content: lab.meant(content) for content in lab.places}
    assert len(manifest.entries) == len(found)
    assert found == {
        content: (m["group"], m["heart"], m["slice"], float(m["weight"] or 0) or None, m["exclude"], m["sex"])
        for content, m in meant.items()
    }
    return asked


@pytest.mark.parametrize("seed", range(12))
def test_after_any_changes_the_rows_are_the_models_or_the_run_asks(tmp_path, monkeypatch, seed):
    monkeypatch.chdir(tmp_path)
    lab = Lab(random.Random(seed))
    for group, heart in zip("AABB", HEARTS, strict=False):
        for number in (1, 2, 3):
            lab.photograph((group, heart, number))
    MANIFEST.parent.mkdir()
    typing = lab.type_about_a_picture, lab.type_about_a_picture, lab.type_a_group, lab.type_a_heart
    filing = (
        lab.add_slice,
        lab.add_heart,
        lab.rename,
        lab.move_picture,
        lab.move_heart,
        lab.exchange_names,
        lab.retake,
    )
    asked = check(lab)
    for _ in range(25):
        for step in lab.rng.choices(typing, k=lab.rng.randrange(3)):
            step()
        if lab.rng.random() < 0.3:
            save_in_a_spreadsheet()
        lab.rng.choice(filing)()
        asked += check(lab)
    assert asked <= 8
