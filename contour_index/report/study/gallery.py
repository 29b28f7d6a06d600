"""The report's slices: a card for each face, and the links that lead to them."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from contour_index.batch.records import SliceView
from contour_index.core.grouping import gathered
from contour_index.core.text import fixed
from contour_index.core.warnings import CodedWarning, warnings_in
from contour_index.measure.measures import size, wall
from contour_index.measure.measures.shape import BOUNDARY_LENGTH, INDEX, PATCHES
from contour_index.measure.provenance import Origin
from contour_index.measure.result import review_in_words
from contour_index.study.faces import Face, HeartsWarning
from contour_index.study.hearts import Heart
from contour_index.study.results import Study

_ORIGINS = {
    Origin.AUTO: "automatic",
    Origin.MODEL: "by a model",
    Origin.STROKES: "from strokes",
    Origin.TRACED: "traced",
    Origin.MASK: "from a mask",
    Origin.OUTLINES: "from a tracing",
}
_CORRECTED = {
    Origin.AUTO: "corrected",
    Origin.MODEL: "by a model, corrected",
    Origin.OUTLINES: "from a tracing, corrected",
}

# A card has little room, so its numbers have short names. An enlarged slice shows the further ones too.
_ON_A_CARD = {
    size.INFARCT_OF_RISK: "Infarct / at risk",
    size.INFARCT_OF_LV: "Infarct / tissue",
    wall.MIDLINE_SHARE: "Infarct / midline",
    INDEX: "Index",
    wall.TRANSMURALITY: "Transmurality",
    wall.THINNING: "Thinning ratio",
    size.AREA: "Infarct",
}
_FURTHER = (
    *(BOUNDARY_LENGTH, PATCHES, size.RISK_AREA, size.TISSUE_AREA),
    *(wall.INFARCT_THICKNESS, wall.HEALTHY_THICKNESS, wall.CAVITY_AREA),
)
_MOST_WORST = 4


@dataclass(frozen=True)
class Card:
    """One face in the gallery. `kind` is ``plain``, ``doubt``, ``failed`` or ``excluded``.

    Its `numbers` and `remarks` are always shown, and its `further` numbers and `doubts` when it is enlarged.
    """

    anchor: str
    face: Face
    kind: str
    remarks: list[str]
    view: SliceView | None = None
    numbers: list[tuple[str, str]] = field(default_factory=list)
    further: list[tuple[str, str]] = field(default_factory=list)
    doubts: list[CodedWarning] = field(default_factory=list)

    @property
    def title(self) -> str:
        return f"{self.face.entry.heart}, slice {self.face.label}"


class Gallery:
    """Every face that has a picture, by heart. Anchors are numbers, so that no name is part of an address."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._anchors = {heart.name: f"heart-{k}" for k, heart in enumerate(study.hearts, 1)}
        measured = [face for face in study.faces if not face.problem]
        self._usual = [
            Counter(column).most_common(1)[0][0] for column in zip(*map(_facts, measured), strict=True)
        ]
        faces = [face for heart in study.hearts for face in heart.every_face if face.entry.file]
        self.cards = [_card(f"slice-{k}", face, self._usual) for k, face in enumerate(faces, 1)]
        self._of_hearts = gathered(self.cards, lambda card: card.face.entry.heart)
        # A warning that occurs more than twice is given in full once, and only by name under each slice.
        warned = gathered((each for card in self.cards for each in card.doubts), lambda each: each.code)
        self._repeated = {code: each[0] for code, each in warned.items() if len(each) > 2}

    def anchor(self, heart: Heart) -> str:
        return self._anchors[heart.name]

    def cards_of(self, heart: Heart) -> list[Card]:
        return self._of_hearts.get(heart.name, [])

    def card_of(self, face: Face) -> Card:
        """Return a face's card. The face may be a copy with another outline."""
        own = self._of_hearts[face.entry.heart]
        return next(card for card in own if (card.face.entry, card.face.slice) == (face.entry, face.slice))

    @property
    def common_notes(self) -> list[str]:
        """What most slices have in common."""
        usual = (
            [f"Unless it says otherwise, an outline is {' and '.join(self._usual)}."] if self._usual else []
        )
        return usual + [
            f"“{_code_in_words(code).capitalize()}” means, for example: {each.message}"
            for code, each in self._repeated.items()
        ]

    def notes_under(self, heart: Heart) -> list[str]:
        """Return the warnings about a heart and its slices, to stand beside their pictures."""
        cards = self.cards_of(heart)
        notes = [f"Excluded: {heart.reasons}"] if not cards else []
        notes += [each.message for each in (*heart.problems, *heart.warnings)]
        notes += [message for message, hearts in self.study_doubts if any(each is heart for each in hearts)]
        notes += [card.face.problem.message for card in cards if card.face.problem]
        notes += [
            f"{c.face.label}: {w.message}" for c in cards for w in c.doubts if w.code not in self._repeated
        ]
        return list(dict.fromkeys(notes))

    def doubtful_cards(self) -> dict[str, list[Card]]:
        """Return the cards that have a warning and count in the results, by the warning's few words."""
        counting = (card for heart in self._study.complete for card in self.cards_of(heart))
        pairs = (
            (words, card) for card in counting for words in dict.fromkeys(w.in_brief for w in card.doubts)
        )
        return {
            words: [card for _, card in own] for words, own in gathered(pairs, lambda pair: pair[0]).items()
        }

    @cached_property
    def study_doubts(self) -> list[tuple[str, list[Heart]]]:
        """Each warning about the study, with the hearts that it concerns or whose files it names."""

        def concerns(warning: CodedWarning, heart: Heart) -> bool:
            if isinstance(warning, HeartsWarning):
                return heart.name in warning.hearts
            return any(card.face.entry.file in warning.message for card in self.cards_of(heart))

        hearts = self._study.hearts
        return [(w.message, [h for h in hearts if concerns(w, h)]) for w in warnings_in(self._study.warnings)]

    def worst(self) -> list[tuple[Card, str, SliceView]]:
        """Return the card, the numbers and both outlines of the slices that overlap their tracings least."""
        if not (observers := self._study.observers):
            return []
        pairs = zip(observers.faces, observers.second, strict=True)
        shown = [
            (each.dice, each.view, *faces) for faces, each in pairs if each.dice is not None and each.view
        ]
        worst = []
        for dice, view, own, traced in sorted(shown, key=lambda each: each[0])[:_MOST_WORST]:
            words, shares = f"Dice {dice:.3f}.", [face.value(size.INFARCT_OF_LV) for face in (own, traced)]
            if None not in shares:
                words += f" {fixed(shares[0])}% infarct by the tool, and {fixed(shares[1])}% as traced."
            worst.append((self.card_of(own), words, view))
        return worst


def _card(anchor: str, face: Face, usual: list[str]) -> Card:
    reason = face.entry.exclude
    remarks = [f"Excluded: {reason}"] if reason else []
    if face.problem:
        return Card(anchor, face, "excluded" if reason else "failed", ["not measured", *remarks])
    doubts = [] if reason else face.result.doubts
    remarks += [] if face.area else ["no infarct"]
    remarks += [fact for fact in _facts(face) if fact not in usual]
    remarks += dict.fromkeys(_code_in_words(warning.code) for warning in doubts)
    if face.result.no_wall_reason and face.tissue_area:
        remarks.append(f"no midline: {face.result.no_wall_reason}")
    numbers, further = (
        [(name, m.in_words(value, "mm")) for m, name in names.items() if (value := face.value(m)) is not None]
        for names in (_ON_A_CARD, {measure: measure.title for measure in _FURTHER})
    )
    kind = "doubt" if doubts else "excluded" if reason else "plain"
    return Card(anchor, face, kind, remarks, face.measured.view, numbers, further, doubts)


def _facts(face: Face) -> tuple[str, str]:
    provenance = face.result.provenance
    origin = (_CORRECTED if provenance.corrected else _ORIGINS)[provenance.origin]
    return origin, f"accepted {review_in_words(face.review)}" if face.review else "not accepted"


def _code_in_words(code: str) -> str:
    return code.replace("_", " ")
