"""Train the network, on synthetic drawings alone.

    pip install -e ".[train]" && python -m network.train FOLDER

That starts from nothing. With `--start WEIGHTS`, a shorter and gentler run goes on from earlier weights.

FOLDER gets the weights, their recipe with their digest, and PyTorch's outputs for one drawing. It also keeps
a checkpoint. If the run is stopped, the same command goes on from there and ends with the same weights.
"""

import argparse
import copy
import hashlib
import json
import math
import multiprocessing
import time
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from contour_index.io.files import file_sha256
from network.learning import Learner, batch
from network.scenes import Drawing, draw
from network.unet import export, load

_CHECKPOINT_STEPS = 100
# A second process draws while the first trains, so each step chooses among this many more drawings.
_NEW_DRAWINGS = 4
# Weights that are already trained would forget much on a handful of drawings, so they start with this share.
_HEAD_START = 0.2
# The batch norms of such weights are measured on this many batches.
_MEASURING_BATCHES = 8


@dataclass(frozen=True)
class Recipe:
    """Everything that decides the weights, besides this folder's code and the version of PyTorch.

    The last two name the weights that the run goes on from, if there are any: their digest, and the name
    under which `git cat-file blob` gives them.
    """

    seed: int = 0
    drawings: int = 18_000
    steps: int = 8_000
    rate: float = 5e-3
    start_sha256: str | None = None
    start_git_blob: str | None = None


LATER_STAGE = Recipe(seed=13, drawings=9_000, steps=2_000, rate=2.5e-4)


def train(recipe: Recipe, folder: Path, stop_at: int | None = None, start: Path | None = None) -> None:
    """Train up to the step `stop_at`, or to the end, going on from any checkpoint in `folder`."""
    # A second thread gains little, and would change the order of the sums.
    torch.set_num_threads(1)
    learner, checkpoint, done = Learner(recipe.seed, recipe.rate), folder / "checkpoint.pt", 0
    if checkpoint.exists():
        stored = torch.load(checkpoint)
        if stored["recipe"] != asdict(recipe):
            raise SystemExit(
                f"{checkpoint} is from another recipe, {stored['recipe']}. Choose another folder."
            )
        learner.restore(stored)
        done = stored["step"]
    last, began, losses = min(stop_at or recipe.steps, recipe.steps), time.monotonic(), []
    with multiprocessing.get_context("spawn").Pool(1, _draw_on_one_thread) as pool, threadpool_limits(1):
        coming = pool.imap(partial(draw, recipe.seed), range(recipe.drawings))
        drawings = list(islice(coming, math.ceil(_HEAD_START * recipe.drawings) if start else 0))
        if start and not done:
            rng = np.random.default_rng([recipe.seed, 0])
            load(learner.net, start, torch.cat([batch(drawings, rng)[0] for _ in range(_MEASURING_BATCHES)]))
        for step in range(done + 1, last + 1):
            drawings += islice(coming, max(_NEW_DRAWINGS * step - len(drawings), 0))
            losses.append(
                learner.learn(drawings, np.random.default_rng([recipe.seed, step]), step, recipe.steps)
            )
            if step % _CHECKPOINT_STEPS == 0 or step == last:
                _save(learner, recipe, step, folder, drawings[0])
                print(
                    f"step {step}: loss {np.mean(losses[-200:]):.4f} after {time.monotonic() - began:.0f} s",
                    flush=True,
                )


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
    parser.add_argument("--start", type=Path, help="weights to go on from")
    parser.add_argument("--stop-at", type=int, help="the step after which to stop")
    for name, kind in (("seed", int), ("drawings", int), ("steps", int), ("rate", float)):
        parser.add_argument(f"--{name}", type=kind, default=argparse.SUPPRESS)
    given = vars(parser.parse_args())
    folder, stop_at, start = (given.pop(name) for name in ("folder", "stop_at", "start"))
    recipe = Recipe()
    if start:
        blob = hashlib.sha1(b"blob %d\0" % start.stat().st_size + start.read_bytes()).hexdigest()
        recipe = replace(LATER_STAGE, start_sha256=file_sha256(start), start_git_blob=blob)
    folder.mkdir(parents=True, exist_ok=True)
    train(replace(recipe, **given), folder, stop_at, start)


if __name__ == "__main__":
    main()
