"""`glassbox simulate`: a scenario as a file."""

from pathlib import Path

import click

from monitor.model.settings import SourceOptions, require_between
from monitor.system.text import printable

MAX_DURATION_S = 30 * 24 * 3600


@click.command("simulate", short_help="Write a simulated patient as an EDF+ file.")
@click.argument("scenario")
@click.option("--out", "path", help="The file to write.", type=Path, metavar="FILE.edf", required=True)
@click.option(
    "--seed",
    help="Another seed gives another patient.",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    show_default=True,
)
@click.option(
    "--duration",
    "duration_s",
    help="Seconds to write, in place of the scenario's own length.",
    type=int,
    metavar="S",
)
@click.option(
    "--mains",
    help="Mains frequency. The front end locks to 60 Hz, and runs free on 50 Hz.",
    type=click.Choice(["50", "60"]),
    default="60",
    show_default=True,
)
def command(scenario: str, path: Path, seed: int, duration_s: int | None, mains: str) -> None:
    """Write SCENARIO as EDF+, with its ground truth as annotations.

    The scenarios are awake, anesthesia, burst-suppression, carotid, bilateral-seizure, artifacts and
    calibration. Each gives two leads, or 19 channels as in carotid:19. These always give 19: seizure,
    lobe-ischemia, electrodes, spikes and interference.
    """
    if duration_s is not None:
        require_between("--duration", duration_s, 1, MAX_DURATION_S)

    from monitor.recorder.writer import write_recording
    from monitor.sources.simulated import SimulatedSource

    name, options = scenario.removeprefix("sim:"), SourceOptions(seed=seed)
    source = SimulatedSource(name, options, duration_s=duration_s, mains_hz=int(mains), mark_truth=True)
    write_recording(path, source)
    click.echo(f"Wrote {printable(path)}: {source.info.duration_s:,} s of {source.info.name}, seed {seed}.")
