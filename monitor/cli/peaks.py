"""`glassbox peaks train` and `glassbox peaks detect`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from monitor.cli.companion_folders import Summary, for_each_case, recordings_in
from monitor.cli.companion_options import companion_options, marker_option, prepare, read, shown, write
from monitor.cli.terminal import print_table, progress_bar, warn
from monitor.cli.values import Range
from monitor.model.settings import Output, SourceOptions
from monitor.system.errors import InputError

MODELS = ("dumpala", "acir", "liu", "dingle")

# With fewer marked peaks in the test halves, each one moves recall by over ten points.
FEW_TEST_PEAKS = 10


@click.group("peaks", short_help="Learn a peak rule from marks, and apply it.")
def command() -> None:
    """Learn what a peak looks like from marked recordings, and find such peaks in others.

    The method is that of Adam et al. (2015). It needs no unit, so raw counts will do.
    """


@command.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--model",
    type=click.Choice([*MODELS, "all"]),
    default="dingle",
    show_default=True,
    help="Which features a rule has.",
)
@companion_options
@marker_option
@click.option(
    "--tolerance",
    "tolerance_s",
    default=0.5,
    metavar="S",
    show_default=True,
    help="A mark labels the highest peak this near.",
)
@click.option(
    "--band", type=Range("1,30"), default="0.5,10", show_default=True, help="The filter's band, in Hz."
)
@click.option("--invert", is_flag=True, help="Learn troughs.")
@click.option(
    "--seed", type=click.IntRange(0, 2**32), default=0, show_default=True, help="Seed of the first run."
)
@click.option(
    "--runs",
    type=click.IntRange(1, 1000),
    default=10,
    show_default=True,
    help="Runs, with seeds from --seed on.",
)
@click.option("--published", is_flag=True, help="Keep to the swarm's thresholds, and keep close peaks.")
def train(
    files: tuple[str, ...],
    model: str,
    channels: list[str] | None,
    options: SourceOptions,
    output: Output,
    figure_format: str,
    band: tuple[float, float],
    invert: bool,
    **settings: Any,
) -> None:
    """Train on the first half of each FILE, test on the second, and write rule.json. FILE may be a folder."""
    models = MODELS if model == "all" else (model,)
    figure, rules = (
        f"training.{figure_format}",
        {name: f"rule_{name}.json" for name in models if model == "all"},
    )
    prepare(output, ["runs", "models"], figure, "rule.json", *rules.values())

    from monitor.analyses import Preprocessing
    from monitor.companions.figures.peaks import draw_training
    from monitor.companions.peaks import train_peaks
    from monitor.system.files import write_json

    def one_unless_chosen(labels: Sequence[str], name: str) -> None:
        if channels is None and len(labels) > 1:
            raise InputError(
                f"{name} has the channels {', '.join(labels)}. Choose where its peaks are with --channels."
            )

    preprocessing = Preprocessing(low_hz=band[0], high_hz=band[1], invert=invert)
    recordings = [
        read(file, channels, options, need_microvolts=False, need_marks=True, check=one_unless_chosen)
        for file in recordings_in(files, options, output)
    ]
    with progress_bar("Training") as progress:
        results = train_peaks(recordings, models, preprocessing=preprocessing, progress=progress, **settings)
        draw_training(output.folder / figure, results)
    for name, file_name in rules.items():
        write_json(output.folder / file_name, results.trainings[name].rule.to_dict())
    write_json(output.folder / "rule.json", results.best.rule.to_dict())
    summary = results.summary
    write(output, summary, runs=results.runs, models=results.models)
    _print_table_4(results.models, settings["runs"])
    click.echo(f"rule.json has the {summary['model']} rule that did best on the training halves.")
    if summary["test_peaks"] < FEW_TEST_PEAKS:
        warn(f"The test halves hold only {summary['test_peaks']} marked peaks, so their figures say little.")


def _print_table_4(models: Any, runs: int) -> None:
    for half, title in (("train", "Training"), ("test", "Testing")):
        names = [
            f"{half}_{name}"
            for name in ("gmean", "gmean_max", "gmean_min", "gmean_sd", "precision", "recall")
        ]
        rows = [[row["model"], *(shown(100 * row[name], 2) for name in names)] for row in models]
        header = ["Model", "Gmean avg", "max", "min", "SD", "Precision", "Recall"]
        print_table(header, rows, f"{title}, in % over {runs} runs")
        click.echo()


@command.command()
@click.argument("file")
@click.option(
    "--rule", "rule_path", type=Path, required=True, metavar="JSON", help="The rule.json of a training."
)
@companion_options
@for_each_case
def detect(
    file: str,
    rule_path: Path,
    channels: list[str] | None,
    options: SourceOptions,
    output: Output,
    figure_format: str,
) -> Summary:
    """Find the peaks of FILE that a trained rule accepts. FILE may be a folder of cases."""
    from monitor.companions.figures.peaks import draw_detection
    from monitor.companions.peaks import apply_rule, read_rule

    rule, figure = read_rule(rule_path), f"peaks.{figure_format}"
    prepare(output, ["peaks"], figure)
    recording = read(file, channels, options, need_microvolts=False)
    with progress_bar("Detecting") as progress:
        results = apply_rule(recording, rule, progress=progress)
        draw_detection(output.folder / figure, results)
    write(output, results.summary, peaks=results.table)
    print_table(
        ["Channel", "Peaks"], [[label, sum(results.table["channel"] == label)] for label in recording.labels]
    )
    return results.summary
