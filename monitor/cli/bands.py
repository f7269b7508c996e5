"""`glassbox bands`."""

import click

from monitor.cli.companion_folders import Summary, for_each_case
from monitor.cli.companion_options import companion_options, mains_option, prepare, read, shown, write
from monitor.cli.terminal import print_table, progress_bar
from monitor.model.settings import Output, SourceOptions, require_between, require_positive


@click.command("bands", short_help="Half-wave statistics in each frequency band.")
@click.argument("file")
@companion_options
@click.option(
    "--threshold",
    "threshold_uv",
    default=3.0,
    metavar="UV",
    show_default=True,
    help="Smaller swings open no half-wave.",
)
@click.option(
    "--limit",
    "limit_uv",
    default=100.0,
    metavar="UV",
    show_default=True,
    help="Half-waves beyond ± this are artifacts.",
)
@click.option(
    "--epoch", "epoch_s", default=1024 / 300, metavar="S", help="Length of an epoch.  [default: 3.413]"
)
@mains_option
@for_each_case
def command(
    file: str,
    channels: list[str] | None,
    options: SourceOptions,
    output: Output,
    figure_format: str,
    threshold_uv: float,
    limit_uv: float,
    epoch_s: float,
    mains: str,
) -> Summary:
    """Cut FILE into half-waves, and give each band's share of the time, frequency and amplitude.

    The method is that of Barr, Ackmann and Sonnenfeld (1978). FILE may be a folder of cases.
    """
    require_positive("--threshold", threshold_uv)
    require_positive("--limit", limit_uv)
    require_between("--epoch", epoch_s, 1, 86_400)
    figure = f"bands.{figure_format}"
    prepare(output, ["bands", "epochs", "half_waves", "pairs"], figure)

    from monitor.analyses.half_waves import BANDS
    from monitor.companions.bands import analyze_bands
    from monitor.companions.figures.bands import draw_bands

    recording = read(file, channels, options)
    with progress_bar("Tracing half-waves") as progress:
        results = analyze_bands(
            recording,
            threshold_uv=threshold_uv,
            limit_uv=limit_uv,
            epoch_s=epoch_s,
            mains=mains,
            progress=progress,
        )
        draw_bands(output.folder / figure, results)
        summary = results.summary
        write(
            output,
            summary,
            bands=results.table,
            epochs=(recording.labeled(piece.ravel()) for piece in results.statistics_in_pieces(epoch_s)),
            half_waves=map(recording.labeled, results.half_waves()),
            pairs=results.pairs,
        )
    rows = [
        [
            label,
            *map(
                shown,
                [*bands["time_pct"], artifact["time_pct"], total["frequency_hz"], total["amplitude_uv"]],
            ),
        ]
        for label, bands, (total, artifact) in zip(
            recording.labels, results.whole[:, :-2], results.whole[:, -2:], strict=True
        )
    ]
    print_table(["Channel", *(f"{name} %" for name in (*BANDS, "artifact")), "mean Hz", "mean µV"], rows)
    return summary
