"""The result of ``ci train`` in the terminal."""

from contour_index.core.text import counted
from contour_index.report.console import print_lines
from contour_index.sources.training import Training


def print_training(training: Training) -> None:
    """Print where the model was saved, and its errors on strokes that were held out of training."""
    lines = [
        f"Saved {training.model}: {training.classifier} LDA from {counted(len(training.images), 'image')}.",
        f"Classes: {', '.join(training.classes)}.",
        f"Error on {counted(training.held_out_strokes, 'held-out stroke')}:",
    ]
    for name, share in (
        ("infarct missed", training.missed_infarct),
        ("false infarct", training.false_infarct),
    ):
        lines.append(f"  {name:<15} " + ("not tested: too few strokes" if share is None else f"{share:.1%}"))
    lines.append("Strokes tend to cover the easy areas, so check the outlines too: ci batch --overlays.")
    print_lines(lines)
