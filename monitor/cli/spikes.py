"""`glassbox spikes`."""

import click

from monitor.cli.companion_folders import Summary, for_each_case
from monitor.cli.companion_options import companion_options, prepare, read, shown, write
from monitor.cli.terminal import print_table, progress_bar
from monitor.model.settings import Output, SourceOptions

GALLERY = "spikes_each.pdf"


@click.command("spikes", short_help="Epileptiform spikes and sharp waves.")
@click.argument("file")
@companion_options
@click.option("--published", is_flag=True, help="Run the paper's steps alone, and judge no candidate.")
@click.option(
    "--gallery",
    type=click.IntRange(1),
    default=120,
    metavar="N",
    show_default=True,
    help=f"How many spikes {GALLERY} shows, the strongest.",
)
@for_each_case
def command(
    file: str,
    channels: list[str] | None,
    options: SourceOptions,
    output: Output,
    figure_format: str,
    published: bool,
    gallery: int,
) -> Summary:
    """Find spikes and sharp waves in FILE, which needs neighboring 10-20 channels.

    The method is that of Juozapavičius et al. (2011). Its finds are then told from blinks, muscle and runs of
    alpha. They are candidates for a reader to review, and no diagnosis. FILE may be a folder of cases.
    """
    figure = f"spikes.{figure_format}"
    prepare(output, ["spikes", "spikes_by_channel", "spikes_by_drowsiness"], figure, GALLERY)

    from monitor.analyses.spikes import require_neighbors
    from monitor.companions.figures.spike_gallery import draw_gallery
    from monitor.companions.figures.spikes import draw_spikes
    from monitor.companions.spikes import analyze_spikes

    recording = read(file, channels, options, check=require_neighbors)
    with progress_bar("Searching") as progress:
        results = analyze_spikes(recording, published=published, progress=progress)
    with progress_bar("Drawing") as progress:
        draw_spikes(output.folder / figure, results)
        draw_gallery(output.folder / GALLERY, results, gallery, progress)
    write(
        output,
        results.summary,
        spikes=results.table,
        spikes_by_channel=results.by_channel,
        spikes_by_drowsiness=results.by_drowsiness,
    )
    click.echo(results.headline)
    rows = [
        [row["channel"], row["spikes"], shown(row["per_min"], 2)]
        for row in results.by_channel
        if row["spikes"]
    ]
    if rows:
        print_table(["Largest at", "Spikes", "A minute"], rows)
    return results.summary
