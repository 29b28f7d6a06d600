"""Train the network from nothing, on synthetic drawings alone.

    pip install -e ".[train]" && python -m network.train FOLDER

FOLDER gets the weights, their recipe with their digest, and PyTorch's outputs for one drawing. It also keeps
a checkpoint. If the run is stopped, the same command goes on from there and ends with the same weights.
"""

import argparse
import copy
import json
import multiprocessing
import time
from dataclasses import asdict, dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from contour_index.io.files import file_sha256
from network.learning import Learner
from network.scenes import Drawing, draw
from network.unet import export

_CHECKPOINT_STEPS = 250
# A second process draws while the first trains, so each step chooses among this many more drawings.
_NEW_DRAWINGS = 4


@dataclass(frozen=True)
class Recipe:
    """Everything that decides the weights, besides this folder's code and the version of PyTorch."""

    seed: int = 0
    drawings: int = 18_000
    steps: int = 8_000


def train(recipe: Recipe, folder: Path, stop_at: int | None = None) -> None:
    """Train up to the step `stop_at`, or to the end, going on from any checkpoint in `folder`."""
    # A second thread gains little, and would change the order of the sums.
    torch.set_num_threads(1)
    learner, checkpoint, done = Learner(recipe.seed), folder / "checkpoint.pt", 0
    if checkpoint.exists():
        stored = torch.load(checkpoint)
        if stored["recipe"] != asdict(recipe):
            raise SystemExit(
                f"{checkpoint} is from another recipe, {stored['recipe']}. Choose another folder."
            )
        learner.restore(stored)
        done = stored["step"]
    last, start, losses = min(stop_at or recipe.steps, recipe.steps), time.monotonic(), []
    with multiprocessing.get_context("spawn").Pool(1, _draw_on_one_thread) as pool, threadpool_limits(1):
        coming = pool.imap(partial(draw, recipe.seed), range(recipe.drawings))
        drawings: list[Drawing] = []
        for step in range(done + 1, last + 1):
            drawings += islice(coming, _NEW_DRAWINGS * step - len(drawings))
            losses.append(
                learner.learn(drawings, np.random.default_rng([recipe.seed, step]), step, recipe.steps)
            )
            if step % _CHECKPOINT_STEPS == 0 or step == last:
                print(
                    f"step {step}: loss {np.mean(losses[-200:]):.4f} after {time.monotonic() - start:.0f} s",
                    flush=True,
                )
                _save(learner, recipe, step, folder, drawings[0])


def _draw_on_one_thread() -> None:
    threadpool_limits(1)


def _save(learner: Learner, recipe: Recipe, step: int, folder: Path, drawing: Drawing) -> None:
    weights, draft = folder / "weights.npz", folder / "checkpoint.tmp"
    export(
        copy.deepcopy(learner.net).eval(), weights, folder / "network-outputs.npz", drawing.rgb[32:96, 16:112]
    )
    record = asdict(recipe) | {
        "steps_done": step,
        "torch": torch.__version__,
        "weights_sha256": file_sha256(weights),
    }
    (folder / "recipe.json").write_text(json.dumps(record, indent=2) + "\n")
    torch.save(learner.state() | {"recipe": asdict(recipe), "step": step}, draft)
    draft.replace(folder / "checkpoint.pt")


def main() -> None:
    parser = argparse.ArgumentParser(description="Train the network that finds a slice's anatomy.")
    parser.add_argument("folder", type=Path, help="where the weights and the checkpoint go")
    for name, default in asdict(Recipe()).items():
        parser.add_argument(f"--{name}", type=int, default=default)
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    train(Recipe(given.seed, given.drawings, given.steps), given.folder)


if __name__ == "__main__":
    main()
