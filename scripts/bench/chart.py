"""Draws the rates that compare.py measured."""

from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from measure import Race

OURS, PEERS, INK = "#0b6bcb", "#9aa3ad", "#1f2328"


def draw(jobs: dict[str, list[Race]], threads: int, path: Path) -> None:
    """A panel for each job, each on a scale of its own that starts at zero."""
    # Text stays text, and the same figures give the same file.
    matplotlib.rcParams.update(
        {"svg.fonttype": "none", "svg.hashsalt": "copycast", "font.size": 9, "text.color": INK}
    )
    figure = Figure(figsize=(9, 2.1), layout="constrained")
    panels = figure.subplots(1, len(jobs), sharey=True, squeeze=False)[0]
    for panel, (job, races) in zip(panels, jobs.items(), strict=True):
        rows = range(len(races))
        ours = panel.barh([row - 0.2 for row in rows], [it.ours for it in races], 0.38, color=OURS)
        peers = panel.barh([row + 0.2 for row in rows], [it.peers for it in races], 0.38, color=PEERS)
        panel.bar_label(ours, [f"{it.ours:,.0f} ({it.ratio:.0f}x)" for it in races], padding=3)
        panel.bar_label(peers, [f"{it.peers:,.0f}" for it in races], padding=3)
        panel.set_title(job, loc="left", fontweight="bold")
        panel.set_xlim(0, 1.45 * max(it.ours for it in races))
        panel.set_xticks([])
        panel.set_yticks(rows, [it.workload for it in races])
        panel.tick_params(length=0)
        panel.spines[["top", "right", "bottom"]].set_visible(False)
    panels[0].invert_yaxis()
    names = [f"copycast, {threads} threads", "copybook-arrow, which uses one"]
    figure.legend(
        [ours, peers], names, title="MB of input a second", loc="outside lower center", ncols=2, frameon=False
    )
    figure.savefig(path, metadata={"Date": None})
