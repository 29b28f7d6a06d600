"""The result of ``ci train`` in the terminal."""

from collections.abc import Iterator

from contour_index.core.text import counted
from contour_index.measure.provenance import Closeness
from contour_index.report.console import console, print_lines, table
from contour_index.segment.held_out import FEWEST_HEARTS
from contour_index.segment.stain import title_of_stain
from contour_index.sources.training import GOOD_DICE, Training


def print_training(training: Training) -> None:
    """Print what the model learnt from, how it did in its test, and what to do next."""
    if not training.slices:
        print_lines(_of_strokes(training))
        return
    stain = f" in {title_of_stain(training.stain)}" if training.stain else ""
    whose = counted(training.hearts, "heart") if training.hearts else counted(len(training.images), "picture")
    print_lines([f"Learnt from {counted(training.slices, 'outline')}{stain}, of {whose}."])
    if training.held_out:
        left_out = "heart" if training.hearts else "picture"
        print_lines([f"Each {left_out} was then outlined by a model that had not seen it.", ""])
        contestants = {
            "Automatic": training.automatic,
            "Model": training.held_out,
            "Area at risk, automatic": training.automatic_risk,
            "Area at risk, model": training.held_out_risk,
        }
        rows = [_row(name, each) for name, each in contestants.items() if each]
        console().print(
            table(["Outline", "Bias (95% interval)", "Limits of agreement", "Dice"], rows, words=[0])
        )
        unit = "points of the tissue's area" if training.unit == "points" else "percent of yours"
        console().print(
            f"\nThe bias is your area minus the tool's, in {unit}. For 19 slices in 20, that difference "
            "lies within the limits. Dice is the overlap with your outline, and 1 is perfect.\n"
        )
    console().print(_advice(training))
    if training.model:
        print_lines([f"Saved {training.model}. To use it, add: --model {training.model}"])
    else:
        print_lines(["No model was saved. To save it all the same, add --save-anyway."])


def _row(name: str, each: Closeness) -> list[str]:
    bias, low, high, least, most = (
        f"{round(value, 1) + 0:+.1f}"
        for value in (each.bias, each.bias_low, each.bias_high, each.limit_low, each.limit_high)
    )
    return [name, f"{bias} ({low} to {high})", f"{least} to {most}", f"{each.dice:.3f}"]


def _advice(training: Training) -> str:
    if training.verdict == "untested":
        return (
            f"The model was not tested, since that needs outlines of {FEWEST_HEARTS} hearts or pictures. "
            "Check its outlines with: ci batch --overlays"
        )
    if training.verdict == "not good enough":
        return (
            f"The model is not good enough to measure with: it needs a Dice of {GOOD_DICE}. Colour may not "
            "show the edge that you drew. Outline these pictures with ci mark, or check that your outlines "
            "follow one rule."
        )
    if training.verdict == "no better":
        return "The model is no better than the automatic outline, so go on without it."
    if training.automatic:
        return "The model comes closer to your outlines than the automatic outline does."
    return "The model follows your outlines. Check that its limits are narrow enough for your study."


def _of_strokes(training: Training) -> Iterator[str]:
    yield f"Saved {training.model}: {training.classifier} LDA from {counted(len(training.images), 'image')}."
    yield f"Classes: {', '.join(training.classes)}."
    yield f"Error on {counted(training.held_out_strokes, 'held-out stroke')}:"
    for name, share in (
        ("infarct missed", training.missed_infarct),
        ("false infarct", training.false_infarct),
    ):
        yield f"  {name:<15} " + ("not tested: too few strokes" if share is None else f"{share:.1%}")
    yield "Strokes tend to cover the easy areas, so check the outlines too: ci batch --overlays."
