"""Sampling until the draws converge, within a bounded effort."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayes_stock.family.protocol import Array, Estimated
from bayes_stock.inference.convergence import Mixing, Verdict, sampling_verdict
from bayes_stock.inference.faults import faults_of
from bayes_stock.inference.journal import keep_unfinished
from bayes_stock.inference.kobe import MAX_KOBE_ERROR, kobe_error
from bayes_stock.inference.sampling.chains import Chains, Stretch
from bayes_stock.inference.sampling.hops import Hops, stragglers
from bayes_stock.inference.sampling.screening import worst_rows
from bayes_stock.inference.sampling.warmup import Position, mended, scattered, warmed_up
from bayes_stock.inference.spaces import Space
from bayes_stock.progress import Update, say, stage
from bayes_stock.scenario.sampler import Sampler

_TUNE, _TARGET_ACCEPT = 200, 0.8  # unless the user sets them
_KEPT = 1000  # draws a chain that a longer run is thinned to, unless more were asked for
_LONGEST = 32  # times that many
_BLOCK = 50  # transitions of each chain that are saved together, at the least
_STUCK_ESS, _STUCK_SHARE = 100, 0.1  # an ESS in all, and for each draw
_FAR_SHORT, _MOST_HOPS = 1.5, 40  # a run that needs this many times its draws gets hops
_MOST_EDGES = 200  # divergences that are looked into
_TIME_SHARE = 0.9  # of max_minutes; the rest is for the results
_ALONG_DRAWS: dict[str, Any] = {"data_vars": "minimal", "coords": "minimal", "compat": "override"}


class Reporting(NamedTuple):
    """How points become results, and results a summary."""

    derive: Callable[[Array], xr.Dataset]
    summarise: Callable[[xr.Dataset], pd.DataFrame]
    quantities: Callable[[xr.Dataset], Mapping[str, Estimated]] = lambda posterior: {}


class Sampled(NamedTuple):
    """`groups` are those of a DataTree. `points` are the kept draws, unconstrained."""

    groups: dict[str, xr.Dataset]
    verdict: Verdict
    summary: pd.DataFrame
    points: Array


@dataclass
class _Draws:
    """The transitions since the last warm-up."""

    position: Position
    blocks: list[Stretch] = field(default_factory=list)
    last_full_look: "_Look | None" = None
    earlier: list[Array] = field(default_factory=list)  # points of the runs that fell short
    slow: list[int] = field(default_factory=list)  # the parameters that hop

    @property
    def count(self) -> int:
        return sum(block.z.shape[1] for block in self.blocks)

    @property
    def whole(self) -> Stretch:
        self.blocks = [Stretch.joined(self.blocks)]
        return self.blocks[0]

    def extend(self, chains: Chains, wanted: int, go_on: Callable[[], bool]) -> None:
        while (left := wanted - self.count) > 0 and (go_on() or not self.blocks):
            size = max(_BLOCK, wanted // 20)
            self.blocks.append(chains.move(*self.position, left if left < 2 * size else size))
            self.position = self.position._replace(z=self.blocks[-1].ends)

    def kept(self, most: int) -> tuple[np.ndarray, Array]:
        """Evenly spaced transitions, and their points."""
        at = np.arange(min(most, self.count)) * self.count // min(most, self.count)
        return at, self.position.whitening.to_model(self.whole.z[:, at, 0])

    def are_stuck(self, mixing: Mixing) -> bool:
        """Whether the draws are worth more as a lesson. Hops learn from them and keep them."""
        least = min(_STUCK_ESS, _STUCK_SHARE * len(self.position.z) * self.count)
        return mixing.ess < (least / 4 if self.slow else least)

    def help_stragglers(self) -> None:
        """Give hops to the parameters that have lagged behind, learnt from all the draws so far."""
        seen = [*self.earlier, *([self.kept(_KEPT)[1]] if self.blocks else [])]
        self.slow = list(dict.fromkeys([*stragglers(seen[-1]), *self.slow]))[:_MOST_HOPS]
        if self.slow:
            whitening, _, tuning = self.position
            z = whitening.from_model(np.concatenate(seen, axis=1).reshape(-1, seen[0].shape[-1]))
            hops = Hops.learnt(z @ whitening.frame[0].T, self.slow)
            self.position = self.position._replace(tuning=replace(tuning, hops=hops))


class _Look(NamedTuple):
    """What the draws show. Only a full look has the last three."""

    mixing: Mixing
    summary: pd.DataFrame
    posterior: xr.Dataset | None = None
    kobe_error: float | None = None
    points: Array | None = None


def sample_posterior(
    space: Space,
    settings: Sampler,
    reporting: Reporting,
    cores: int,
    *,
    least_draws: int = _KEPT,
    started: float | None = None,
) -> Sampled:
    """Unless the draws are set, the first look is after `least_draws`. `started` is monotonic."""
    deadline = (started or time.monotonic()) + _TIME_SHARE * 60 * settings.max_minutes
    given = settings.model_fields_set
    notes: list[str] = []
    tune = settings.tune if "tune" in given else _TUNE
    accept = settings.target_accept if "target_accept" in given else _TARGET_ACCEPT
    first = settings.draws if "draws" in given else least_draws
    kept = max(first, _KEPT)
    longest = kept * min(_LONGEST, 4**settings.retries) if settings.retries else first
    if "draws" not in given:
        longest = max(longest, kept)

    chains = Chains(space.compiled, settings.seed, cores)
    with stage("Warming up", settings.chains * tune) as update:
        start = scattered(space.compiled, space.mode, settings.chains, accept, settings.seed)
        draws = _Draws(warmed_up(chains.telling(_Counter(update).add), start, tune))

    def in_time() -> bool:
        return time.monotonic() < deadline or ("draws" in given and not notes and wanted == first)

    wanted, retries = first, settings.retries
    with stage("Sampling", settings.chains * wanted) as update:
        counter = _Counter(update)
        chains = chains.telling(counter.add)
        while True:
            draws.extend(chains, wanted, in_time)
            last = draws.count >= longest or draws.count < wanted
            look = _look(space, reporting, draws, kept, full=last)
            shortfall = _shortfall(look, "draws" not in given)
            stuck = draws.are_stuck(look.mixing)
            if (stuck or look.mixing.diverges) and retries and draws.count >= wanted:
                retries, wanted = retries - 1, min(2 * draws.count, longest) if stuck else first
                shortfall = 1.0
                position = _mended(chains, draws, look.mixing, tune)
                earlier = [*draws.earlier, draws.kept(_KEPT)[1]]
                draws = _Draws(position, earlier=earlier, slow=draws.slow)
                notes.append(_retried(look.mixing, draws.position))
                say(notes[-1])
            elif last or shortfall <= 1:
                break
            if draws.slow or look.mixing.shortfall > _FAR_SHORT:
                draws.help_stragglers()
            if draws.blocks:
                # Hops improve with each visit to a mode, so they are learnt again soon.
                need = min(shortfall, _FAR_SHORT) if draws.slow else shortfall
                wanted = _lengthened(draws.count, need, first if "draws" in given else 1)
                wanted = min(wanted, longest)
            expected = max(wanted, min(round(draws.count * shortfall), longest))
            counter.expect(settings.chains * (expected - draws.count))
    if look.posterior is None:
        look = _look(space, reporting, draws, kept, full=True)
    if draws.count < wanted:
        keep_unfinished()
        notes.append(
            f"Sampling stopped at sampler.max_minutes, {settings.max_minutes:g}. Run the same fit "
            "again, and it goes on from here."
        )
    if "draws" in given and draws.count > first:
        notes.append(f"Each chain was lengthened to {draws.count} draws, as {first} were too few.")
    return _finished(space, reporting, draws, kept, look, notes)


@dataclass
class _Counter:
    update: Update
    done: int = 0

    def add(self, count: int) -> None:
        self.done += count
        self.update(self.done)

    def expect(self, more: int) -> None:
        self.update(self.done, self.done + more)


def _look(space: Space, reporting: Reporting, draws: _Draws, kept: int, *, full: bool) -> _Look:
    earlier = draws.last_full_look
    _, points = draws.kept(kept)
    diverging = draws.whole.statistic("diverging")
    if not full:
        rows = worst_rows(points, space.compiled.labels)
        if (mixing := Mixing.of(rows, diverging)).problems:
            return _Look(mixing, rows)
    known = earlier.points.shape[1] if earlier and earlier.points is not None else 0
    if earlier is None or not 0 < known < draws.count <= kept:
        posterior = reporting.derive(points := space.to_own(points))
    else:
        assert earlier.posterior is not None and earlier.points is not None
        new = space.to_own(points[:, known:])
        more = reporting.derive(new).assign_coords(draw=np.arange(known, draws.count))
        posterior = xr.concat([earlier.posterior, more], "draw", **_ALONG_DRAWS)
        points = np.concatenate([earlier.points, new], axis=1)
    summary = reporting.summarise(posterior)
    mixing = Mixing.of(summary, diverging)
    draws.last_full_look = _Look(mixing, summary, posterior, kobe_error(posterior), points)
    return draws.last_full_look


def _shortfall(look: _Look, minding_kobe: bool) -> float:
    """How many times as long the run must be, by the look of it."""
    error = look.kobe_error if minding_kobe and look.kobe_error else 0.0
    return max(look.mixing.shortfall, (error / MAX_KOBE_ERROR) ** 2)


def _lengthened(count: int, shortfall: float, unit: int) -> int:
    # The worst of many figures overstates the need, so look again before all of it is met.
    factor = min(max(shortfall**0.75, 1.2), 3.0)
    return math.ceil(count * factor / unit) * unit


def _mended(chains: Chains, draws: _Draws, mixing: Mixing, tune: int) -> Position:
    """Better coordinates, and for divergences smaller steps."""
    tuning = replace(draws.position.tuning, hops=None)  # they are learnt again
    if mixing.diverges:
        tuning = replace(tuning, target_accept=1 - (1 - tuning.target_accept) / 3)
    return mended(chains, draws.position._replace(tuning=tuning), draws.whole.z, 2 * tune)


def _retried(mixing: Mixing, position: Position) -> str:
    accept = f" and target_accept {position.tuning.target_accept:.3g}" * mixing.diverges
    return (
        f"A first run fell short ({'; '.join(mixing.problems)}). The chains went on with "
        f"coordinates learnt from it{accept}, and its draws count as warm-up."
    )


def _finished(
    space: Space, reporting: Reporting, draws: _Draws, kept: int, look: _Look, notes: list[str]
) -> Sampled:
    assert look.posterior is not None and look.points is not None
    at, _ = draws.kept(kept)
    statistics = draws.whole.statistics(draws.position.tuning)
    thinned = statistics.isel(draw=at).assign_coords(draw=look.posterior["draw"])
    groups = {"posterior": look.posterior, "sample_stats": thinned}
    if len(at) < draws.count:
        groups["unthinned_stats"] = statistics
        notes.append(f"Of each chain's {draws.count} draws, {len(at)} evenly spaced ones are kept.")
    faults = None
    if look.mixing.problems and (quantities := reporting.quantities(look.posterior)):
        edges = None
        if look.mixing.diverges:
            z = draws.whole.edges[:, :_MOST_EDGES]
            edges = reporting.derive(space.to_own(draws.position.whitening.to_model(z)))
        faults = faults_of(quantities, look.posterior, look.mixing.slow, edges)
    verdict = sampling_verdict(look.mixing, notes, faults, look.kobe_error)
    return Sampled(groups, verdict, look.summary, look.points)
