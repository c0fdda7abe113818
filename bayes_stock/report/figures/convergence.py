"""The evidence for the verdict: rank, energy and ESS plots."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from bayes_stock.family.protocol import Array
from bayes_stock.inference.convergence import MAX_DIVERGENT, MAX_R_HAT, MIN_ESS
from bayes_stock.inference.finished import Fit
from bayes_stock.inference.mixing import mixing_figures, ranks
from bayes_stock.report.figures.charts import Key, Panel, chart
from bayes_stock.report.figures.parameters import bulk, density_axes, draw_density, midpoints
from bayes_stock.report.figures.style import (
    BLUE,
    INK,
    ORANGE,
    SERIES,
    from_zero,
    plain_ticks,
    reference_line,
)
from bayes_stock.report.html import Block, Cell, Points, Section, Table
from bayes_stock.report.words import SYMBOLS, wrapped

_RANK_BINS, _RANK_PANELS = 20, 8
_LEAST_BFMI = 0.3  # Betancourt (2016)


def convergence_section(fit: Fit) -> Section:
    blocks: list[Block] = [] if fit.method == "initial" else [fit.verdict.headline]
    if fit.verdict.notes:
        blocks.append(Points(fit.verdict.notes))
    statistics = fit.sampler_statistics
    if statistics is None:
        return Section("Convergence", blocks)
    rows = fit.summary().set_index("quantity").query("sd > 0").dropna(subset="r_hat")
    energy = statistics["energy"].transpose("chain", "draw").to_numpy()
    with np.errstate(all="ignore"):  # Betancourt (2016)
        bfmi = np.square(np.diff(energy)).mean(axis=1) / energy.var(axis=1, ddof=1)
    blocks.append(_chain_table(fit, bfmi))
    if rows.empty:
        return Section("Convergence", blocks)

    slowest = rows[["ess_bulk", "ess_tail"]].min(axis="columns").sort_values().index
    headline = [name for name in ("B_Bmsy", "F_Fmsy", "MSY", "B0") if name in rows.index]
    # Quantities that are multiples of each other have the same ranks, and so the same ESS.
    ranked = rows.loc[[*headline, rows["r_hat"].idxmax(), *slowest]]
    names = ranked.drop_duplicates(["ess_bulk", "ess_tail"]).index[:_RANK_PANELS]
    chains = {
        name: fit.quantities[name].values(fit.posterior).transpose("chain", "draw").to_numpy()
        for name in (*names, slowest[0])
    }
    flatness = (
        "Rank plots of the main results and of the parameters that mixed worst, a row for each "
        "chain. Chains that explore the same posterior give flat rows."
    )
    effort = (
        "Left: the sampler's energy and its changes, which should be about equally wide. Middle: "
        "the effective sample size (ESS) of the slowest quantity, which should grow in step with "
        "the draws. Right: ESS and R-hat of every quantity, against the limits of "
        f"{MIN_ESS} and {MAX_R_HAT}."
    )
    rank_panels = [partial(_draw_ranks, name, chains[name]) for name in names]
    panels: list[Panel] = [
        partial(_draw_energy, energy),
        partial(_draw_ess, slowest[0], chains[slowest[0]]),
        partial(_draw_mixing, rows[["r_hat", "ess_bulk", "ess_tail"]].to_numpy()),
    ]
    blocks += [
        chart("ranks", flatness, rank_panels, columns=4, height=0.95, left=0.2),
        chart("energy-and-ess", effort, panels, columns=3, height=1.6, left=0.55),
    ]
    return Section("Convergence", blocks)


def _chain_table(fit: Fit, bfmi: Array) -> Table:
    statistics = fit.sampler_statistics
    assert statistics is not None
    count = statistics.sizes["draw"]
    rows: list[list[str | Cell]] = []
    for position in range(statistics.sizes["chain"]):
        chain = statistics.isel(chain=position)
        divergent = int(chain["diverging"].sum())
        rows.append(
            [
                str(position + 1),
                f"{count:,}",
                Cell(str(divergent), "warning" * (divergent > MAX_DIVERGENT * count)),
                f"{float(chain['step_size'].mean()):.3g}",
                f"{float(chain['n_steps'].mean()):.1f}",
                Cell(f"{bfmi[position]:.2f}", "" if bfmi[position] >= _LEAST_BFMI else "warning"),
            ]
        )
    header = ["Chain", "Draws", "Divergent", "Step size", "Steps per draw", "BFMI"]
    caption = (
        "Statistics of each chain. A Bayesian fraction of missing information (BFMI) under "
        f"{_LEAST_BFMI} suggests that the tails were poorly explored."
    )
    return Table(caption, header, rows)


def _draw_ranks(name: str, chains: Array, ax: Axes) -> None:
    """Each chain's histogram of ranks among all draws (Vehtari et al. 2021)."""
    shares = ranks(chains) / chains.size
    counts = np.array([np.histogram(chain, _RANK_BINS, (0, 1))[0] for chain in shares])
    scale = 0.9 / counts.max()
    edges = np.add.outer(np.arange(_RANK_BINS), [0.06, 0.06, 0.94, 0.94]).ravel() / _RANK_BINS
    bases = -np.arange(len(chains))
    for position, (base, row) in enumerate(zip(bases, counts, strict=True)):
        heights = np.outer(row * scale, [0, 1, 1, 0]).ravel()
        outline = np.column_stack([edges, base + heights])
        ax.add_artist(Polygon(outline, color=SERIES[position % len(SERIES)], linewidth=0))
    ax.hlines(bases + counts.mean() * scale, 0, 1, color=INK, linewidth=0.5, linestyle="--")
    ax.set(xlim=(0, 1), ylim=(bases[-1], 1))
    ax.set_xticks([0.1, 0.9], ["low rank", "high rank"])
    ax.tick_params(axis="x", length=0)
    ax.yaxis.set_visible(False)
    ax.spines["left"].set_visible(False)
    ax.set_title(wrapped(SYMBOLS.get(name, name)), fontsize=7.5)


def _draw_energy(energy: Array, ax: Axes) -> Key:
    marginal, change = (energy - energy.mean()).ravel(), np.diff(energy).ravel()
    grid = midpoints(*bulk(np.concatenate([marginal, change])))
    drawn = {
        "Energy": draw_density(ax, grid, marginal, SERIES[2]),
        "Change in energy": draw_density(ax, grid, change, SERIES[3]),
    }
    density_axes(ax, grid, max(top for _, top in drawn.values()))
    ax.set(title="Energy", xlabel="Difference from the mean")
    return {name: handle for name, (handle, _) in drawn.items()}


def _draw_ess(name: str, chains: Array, ax: Axes) -> None:
    lengths = np.unique(np.linspace(chains.shape[1] / 8, chains.shape[1], 8).clip(8).astype(int))
    sizes = [mixing_figures(chains[:, :length])[1:] for length in lengths]
    for values, colour, marker in zip(np.transpose(sizes), (BLUE, ORANGE), "o^", strict=True):
        ax.plot(lengths * len(chains), values, color=colour, marker=marker, linewidth=1.1)
    reference_line(ax, MIN_ESS)
    from_zero(ax, np.array(sizes), least=1.1 * MIN_ESS)
    ax.set(title=wrapped(f"ESS of {SYMBOLS.get(name, name)}"), xlabel="Draws")


def _draw_mixing(figures: Array, ax: Axes) -> Key:
    r_hat, bulk_ess, tail_ess = figures.T
    key = {
        "Bulk ESS": ax.plot(r_hat, bulk_ess, "o", color=BLUE, markersize=3.5)[0],
        "Tail ESS": ax.plot(r_hat, tail_ess, "^", color=ORANGE, markersize=3.5)[0],
    }
    limit = reference_line(ax, MIN_ESS)
    ax.axvline(MAX_R_HAT, color=limit.get_color(), linewidth=0.8, linestyle=(0, (4, 3)))
    ax.margins(x=0.08)
    from_zero(ax, figures[:, 1:], least=1.1 * MIN_ESS)
    plain_ticks(ax.xaxis, 3)
    ax.set(title="ESS of every quantity", xlabel="R-hat")
    return key
