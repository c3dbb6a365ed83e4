"""What a move is asked for, and the two steps that most moves end with."""

import math
from dataclasses import dataclass

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.conic import from_hodograph, hodograph
from nlpmiom.nlp.draft import Draft
from nlpmiom.nlp.scene import Scene
from nlpmiom.solvers.chances import turns_ahead
from nlpmiom.solvers.placing import Wish, placed


@dataclass(frozen=True)
class Request:
    """A draft of so many burns, the last by the latest time, made with reference to a parent.

    `variant` picks one of a move's few forms where the search goes through them all.
    """

    scene: Scene
    burns: int
    parent: Draft
    latest: float
    rng: np.random.Generator
    variant: int | None = None

    @property
    def turns(self) -> float:
        """About how many revolutions there are to use."""
        scene = self.scene
        if not scene.setting.timed:
            return turns_ahead(scene, self.burns)
        return float(2 * self.latest / (scene.start.period + scene.target.period))

    def draft(self, wishes: list[Wish]) -> Draft | None:
        """Split burns until there are enough, and put each in a window."""
        for _ in range(self.burns - len(wishes) if wishes else 0):
            sizes = np.hypot(
                np.linalg.norm(self._changes(wishes), axis=1), [w.tilt for w in wishes]
            )
            k = int(np.argmax(sizes * self.rng.random(len(sizes)) ** (1 / len(sizes))))
            far = self.rng.geometric(0.4) if self.scene.setting.timed else 1
            wishes = self.split(wishes, k, int(self.rng.choice([0, far, -far])))
        return placed(self.scene, wishes, self.latest, self.rng) if wishes else None

    def split(self, wishes: list[Wish], k: int, laps: int) -> list[Wish]:
        """Burn k in two parts: one straight after the other, or so many turns apart."""
        changes, share, whole = self._changes(wishes), self.rng.uniform(0.35, 0.65), wishes[k]
        midway = hodograph(self.scene.start[:3]) + changes[:k].sum(axis=0) + share * changes[k]
        first = Wish(whole.theta, from_hodograph(*midway), share * whole.tilt)
        rest = [whole._replace(tilt=(1 - share) * whole.tilt), *wishes[k + 1 :]]
        if not laps:
            first = first._replace(theta=whole.theta - self.shortest_sweep(first))
        elif not self.scene.setting.timed:
            rest = [wish.later(abs(laps)) for wish in rest]
        elif laps < 0:
            first = first.later(laps)
        else:
            rest[0] = rest[0].later(laps)
        return [*wishes[:k], first, *rest]

    def shortest_sweep(self, wish: Wish) -> float:
        """About the angle that the least coast takes after this burn."""
        p, f, g = self.scene.start[:3] if wish.conic is None else wish.conic
        rate = (1 + f * math.cos(wish.theta) + g * math.sin(wish.theta)) ** 2 / p**1.5
        return float(min(1.05 * rate * self.scene.min_coast, 0.5))

    def _changes(self, wishes: list[Wish]) -> Array:
        """What each burn does to the hodograph; nothing, for one given by its impulse."""
        points = [hodograph(self.scene.start[:3])]
        for wish in wishes:
            points.append(points[-1] if wish.conic is None else hodograph(wish.conic))
        return np.diff(points, axis=0)
