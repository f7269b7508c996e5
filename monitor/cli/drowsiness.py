"""`glassbox drowsiness`."""

import click

from monitor.cli.companion_folders import Summary, for_each_case
from monitor.cli.companion_options import companion_options, mains_option, prepare, read, shown, write
from monitor.cli.terminal import print_table, progress_bar
from monitor.model.settings import Output, SourceOptions
from monitor.system.errors import InputError


@click.command("drowsiness", short_help="A drowsiness score for every 30 s.")
@click.argument("file")
@companion_options
@mains_option
@for_each_case
def command(
    file: str,
    channels: list[str] | None,
    options: SourceOptions,
    output: Output,
    figure_format: str,
    mains: str,
) -> Summary:
    """Score each 30 s of FILE from 0 (alert) through 9 (drowsy) to 10 (asleep).

    The method is that of Juozapavičius et al. (2011), repaired. Their own score stands beside it.
    FILE may be a folder of cases.
    """
    figure = f"drowsiness.{figure_format}"
    prepare(output, ["drowsiness"], figure)

    from monitor.analyses.drowsiness import MIN_USABLE_S
    from monitor.companions.drowsiness import analyze_drowsiness
    from monitor.companions.figures.drowsiness import draw_drowsiness

    recording = read(file, channels, options)
    with progress_bar("Scoring") as progress:
        results = analyze_drowsiness(recording, mains=mains, progress=progress)
        if not len(results.table):
            raise InputError(
                f"{recording.info.name} lasts {recording.duration_s:.1f} s, and a score takes "
                f"{MIN_USABLE_S:g} s. Give a longer recording."
            )
        draw_drowsiness(output.folder / figure, results)
    summary = results.summary
    write(output, summary, drowsiness=results.table)
    rows = [
        [
            label,
            f"{own['scored_epochs']} of {summary['epochs']}",
            shown(own["mean_kds"]),
            shown(own["asleep_pct"], 0),
        ]
        for label, own in summary["by_channel"].items()
    ]
    print_table(["Channel", "Epochs scored", "Mean score", "Asleep %"], rows)
    return summary
