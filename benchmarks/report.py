"""Markdown tables of simulated figures beside published ones."""

from collections.abc import Iterable, Sequence

from tests.helpers.monte_carlo import within_error


def beside(ours: float, printed: float, agrees: bool, digits: int = 3) -> str:
    """Write a table cell as ``ours (printed)``, in bold if the two disagree."""
    text = f"{ours:.{digits}f} ({printed:.{digits}f})"
    return text if agrees else f"**{text}**"


def rate_beside(rate: float, runs: int, printed: float, printed_runs: int) -> str:
    """Write a table cell for two rates, in bold if they are not `within_error`."""
    return beside(rate, printed, within_error(rate, runs, printed, printed_runs))


def print_table(
    header: Sequence[object], rows: Iterable[Sequence[object]], title: str = ""
) -> None:
    """Print a Markdown table, under a heading if there is a `title`."""
    if title:
        print(f"### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
