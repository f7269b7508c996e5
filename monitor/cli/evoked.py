"""`glassbox evoked`."""

from typing import Any

import click

from monitor.cli.companion_folders import recordings_in
from monitor.cli.companion_options import companion_options, marker_option, prepare, read, shown, write
from monitor.cli.terminal import print_table, progress_bar, warn
from monitor.cli.values import Range
from monitor.model.settings import Output, SourceOptions

EACH_CHANNEL = "evoked_each.pdf"


@click.command("evoked", short_help="Evoked potentials as peaks, trial by trial.")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@marker_option
@companion_options
@click.option(
    "--window",
    "window_ms",
    type=Range("-100,500"),
    default="0,500",
    show_default=True,
    help="An epoch, in ms from its mark.",
)
@click.option(
    "--reject",
    "reject_uv",
    default=75.0,
    metavar="UV",
    show_default=True,
    help="Epochs beyond ± this are dropped.",
)
@click.option(
    "--shape", type=click.Choice(("box", "wavelet")), default="box", show_default=True, help="A peak's shape."
)
@click.option(
    "--max-peaks",
    type=click.IntRange(1, 100),
    default=12,
    show_default=True,
    help="The most peaks of an epoch.",
)
@click.option("--latency", "latency_ms", type=Range("140,200"), help="Choose peaks by their latency, in ms.")
@click.option("--polarity", type=click.Choice(("positive", "negative")), help="Choose peaks by their sign.")
@click.option("--width", "width_ms", type=Range("20,80"), help="Choose peaks by their width, in ms.")
def command(
    files: tuple[str, ...],
    channels: list[str] | None,
    options: SourceOptions,
    output: Output,
    figure_format: str,
    **settings: Any,
) -> None:
    """Describe the epoch after each mark as a few peaks, and average all of them or chosen ones.

    The epochs of all FILEs, and of all recordings in a folder, are pooled.
    The method is that of McCooey, Kumar and Cosic.
    """
    figure = f"evoked.{figure_format}"
    prepare(output, ["peaks", "epochs", "averages"], figure, EACH_CHANNEL)

    import numpy as np

    from monitor.companions.evoked import analyze_evoked
    from monitor.companions.figures.evoked import draw_each_channel, draw_evoked

    choice = {name: value for name in ("latency_ms", "polarity", "width_ms") if (value := settings.pop(name))}
    recordings = [
        read(file, channels, options, need_marks=True) for file in recordings_in(files, options, output)
    ]
    with progress_bar("Fitting peaks") as progress:
        results = analyze_evoked(recordings, choice=choice, progress=progress, **settings)
    with progress_bar("Drawing") as progress:
        draw_evoked(output.folder / figure, results)
        draw_each_channel(output.folder / EACH_CHANNEL, results, progress)
    summary = results.summary
    write(
        output,
        summary,
        peaks=np.concatenate([response.peak_table() for response in results.responses]),
        epochs=np.concatenate([response.epoch_table() for response in results.responses]),
        averages=np.concatenate([response.average_table() for response in results.responses]),
    )
    digits = {"peaks_per_epoch": 1, "mean_epoch_r": 3, "average_r": 4}
    rows = [
        [
            label,
            own["epochs"],
            own["too_large"],
            own["incomplete"],
            *(shown(own.get(name, np.nan), digits[name]) for name in digits),
        ]
        for label, own in summary["by_channel"].items()
    ]
    print_table(
        ["Channel", "Epochs", "Too large", "Incomplete", "Peaks each", "Mean r", "r of average"], rows
    )
    for note in summary["notes"]:
        warn(note)
