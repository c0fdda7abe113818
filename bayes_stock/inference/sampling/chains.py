"""Several chains moved on together, on threads, in pieces that can be saved."""

import itertools
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import astuple, dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from bayes_stock.autodiff.compiled import Compiled
from bayes_stock.family.protocol import Array
from bayes_stock.inference.journal import remembered
from bayes_stock.inference.sampling.advancing import advance
from bayes_stock.inference.sampling.hops import Hops
from bayes_stock.inference.sampling.orbit import STATISTICS
from bayes_stock.inference.sampling.whitening import Whitening
from bayes_stock.threads import in_parallel

_PIECE = 10  # transitions that a chain makes before it gives its thread to the next


@dataclass(frozen=True)
class Tuning:
    """How transitions are made. With a `rate`, the step size moves towards `target_accept`."""

    step_size: float
    target_accept: float
    rate: float = 0.0
    tolerance: float = 10.0  # of the energy over one step, past which the step is split
    halvings: int = 10
    max_depth: int = 10
    hops: Hops | None = None  # with these, the parameters also jump


class Stretch(NamedTuple):
    """Consecutive transitions of every chain."""

    z: Array  # (chain, transition, draw of the orbit, parameter); the first draw is the chain's
    gradient: Array  # likewise, or with no draws if it was not asked for
    records: Array  # (chain, transition, statistic)
    edges: Array  # (1, divergence, parameter): the z at which each set in

    def statistic(self, name: str) -> Array:
        return self.records[..., STATISTICS.index(name)]

    @property
    def ends(self) -> Array:
        return self.z[:, -1, 0]

    def statistics(self, tuning: Tuning) -> xr.Dataset:
        """As ArviZ names them."""
        kinds = {"diverging": bool, "depth": np.uint64, "n_steps": np.uint64}
        values = {name: self.statistic(name).astype(kinds.get(name, float)) for name in STATISTICS}
        values["maxdepth_reached"] = values["depth"] >= tuning.max_depth
        coords = {"chain": np.arange(len(self.z)), "draw": np.arange(self.z.shape[1])}
        return xr.Dataset({name: (tuple(coords), v) for name, v in values.items()}, coords)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True)))


@dataclass(frozen=True)
class Chains:
    """What stays the same throughout a run. `tell` gets each count of transitions done."""

    compiled: Compiled
    seed: int
    cores: int
    tell: Callable[[int], None] = lambda count: None
    _labels: Iterator[int] = field(default_factory=itertools.count)

    def telling(self, tell: Callable[[int], None]) -> Self:
        return replace(self, tell=tell)

    def gradients(self, points: Array) -> Array:
        parts = in_parallel(
            lambda rows: [self.compiled.logp_and_gradient(x)[1] for x in rows],
            np.array_split(points, self.cores),
            self.cores,
        )
        return np.array([gradient for part in parts for gradient in part])

    def move(
        self, whitening: Whitening, z: Array, tuning: Tuning, count: int, extra: int = 0
    ) -> Stretch:
        """Make `count` transitions from each row of `z`, with new random numbers each time.

        With `extra`, each orbit gives that many more draws, and all come with their gradients.
        """
        label = next(self._labels)
        # The model's value at the start stands for the model, which a user may have extended.
        there = self.compiled.logp_and_gradient(whitening.to_model(z[0]))
        inputs: list[Any] = [
            *there,
            *whitening.arrays,
            z,
            astuple(replace(tuning, hops=None))[:-1],
            *(tuning.hops or ()),
            [self.seed, count, label, extra],
        ]
        moved: list[bool] = []

        def work() -> Stretch:
            moved.append(True)
            return self._moved(whitening, z, tuning, count, label, extra)

        stretch = Stretch(*remembered(inputs, work))
        if not moved:
            self.tell(count * len(z))
        return stretch

    def _moved(
        self, whitening: Whitening, z: Array, tuning: Tuning, count: int, label: int, extra: int
    ) -> Stretch:
        bound, compiled_advance = self.compiled.density, advance()
        addresses = np.array([bound.program.address, bound.table.ctypes.data], dtype=np.int64)
        frame = whitening.frame if tuning.hops else np.empty((2, 0, 0))
        maps = *whitening.arrays, frame, tuple(tuning.hops or Hops.learnt(z, []))
        rules = tuning.tolerance, tuning.halvings, tuning.max_depth
        points = np.empty((len(z), count, 1 + extra, 2, z.shape[1]))
        records, halt = np.empty((len(z), count, len(STATISTICS))), np.zeros(1, dtype=np.int64)
        edges = np.empty((len(z), count, z.shape[1]))
        tunings = np.tile([tuning.step_size, tuning.target_accept, tuning.rate], (len(z), 1))
        generators = [
            np.random.default_rng([self.seed, 3, label, chain]) for chain in range(len(z))
        ]

        def piece(chain: int, first: int, last: int) -> tuple[int, int, int]:
            start = np.ascontiguousarray(points[chain, first - 1, 0, 0] if first else z[chain])
            out = points[chain, first:last], records[chain, first:last], edges[chain, first:last]
            own = start, tunings[chain], rules, generators[chain]
            compiled_advance(addresses, *maps, *own, *out, halt)
            return chain, first, last

        _in_turns(piece, len(z), count, self.cores, self.tell, halt)
        gradient, diverged = points[:, :, : None if extra else 0, 1], records[..., 0] > 0
        return Stretch(points[..., 0, :].copy(), gradient.copy(), records, edges[diverged][None])


def _in_turns(
    piece: Callable[[int, int, int], tuple[int, int, int]],
    chains: int,
    count: int,
    cores: int,
    tell: Callable[[int], None],
    halt: np.ndarray,
) -> None:
    """Run the chains' pieces in turn, so that no core waits long for the slowest chain."""
    size = max(_PIECE, count // 8) if count > 2 * _PIECE else max(count // 3, 1)
    waiting = deque((chain, 0) for chain in range(chains))
    running: set[Future[tuple[int, int, int]]] = set()
    with ThreadPoolExecutor(min(cores, chains)) as pool:
        try:
            while waiting or running:
                while waiting:
                    chain, first = waiting.popleft()
                    running.add(pool.submit(piece, chain, first, min(first + size, count)))
                # On Windows, a wait without a timeout does not feel Ctrl-C.
                done, running = wait(running, timeout=0.5, return_when=FIRST_COMPLETED)
                for chain, first, last in (future.result() for future in done):
                    tell(last - first)
                    if last < count:
                        waiting.append((chain, last))
        finally:
            halt[0] = 1
