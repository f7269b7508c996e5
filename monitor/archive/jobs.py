"""A job: some algorithms on one recording, by a worker that reads and writes the store itself.

No job is claimed or locked. Results follow from the signal and the tag alone, and each interval's are written
in one step with its tag. So a job that is killed leaves nothing to clean up, and one done twice does no harm.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace

import cloudpickle

from monitor.archive.adding import Report
from monitor.archive.algorithms.algorithm import Algorithm, Task
from monitor.archive.cutting import ArchivedRecording
from monitor.archive.documents import Document, Result
from monitor.archive.expressions import NUMBER, TEXT
from monitor.archive.stores import Store, open_store
from monitor.system.errors import InputError
from monitor.system.version import __version__

_INTERVALS_PER_WRITE = 120
_INTERVALS_PER_JOB = 120  # of an algorithm that can take a recording in parts


@dataclass(frozen=True)
class Job:
    address: str = field(repr=False)  # Dask logs what it runs, and this may hold a password
    case: str
    recording: str
    intervals: range
    names: tuple[str, ...]
    algorithms: Sequence[Algorithm] | bytes = field(repr=False)
    version: str = __version__
    force: bool = False  # also where the tag is there

    def packed(self) -> Job:
        """For another process, which can then report what it lacks to load the algorithms."""
        try:
            return replace(self, algorithms=cloudpickle.dumps(self.algorithms))
        except Exception as error:
            raise InputError(
                f"Cannot hand {', '.join(self.names)} to a worker: {error}. Let it open its files itself."
            ) from error

    def failed(self, why: str) -> list[Report]:
        return [
            Report(name, self.case, "failed", messages=(f'{name} on "{self.case}": {why}',))
            for name in self.names
        ]


def plan_jobs(
    address: str, recording: Document, algorithms: Sequence[Algorithm], force: bool = False
) -> Iterator[Job]:
    everything = range(recording["intervals"])

    def job(intervals: range, chosen: list[Algorithm]) -> Job:
        names = tuple(algorithm.name for algorithm in chosen)
        return Job(address, recording["case"], recording["id"], intervals, names, chosen, force=force)

    if whole := [algorithm for algorithm in algorithms if algorithm.needs_whole]:
        yield job(everything, whole)
    if piecewise := [algorithm for algorithm in algorithms if not algorithm.needs_whole]:
        for start in everything[::_INTERVALS_PER_JOB]:
            yield job(everything[start : start + _INTERVALS_PER_JOB], piecewise)


def run_job(job: Job) -> list[Report]:
    if job.version != __version__:
        return job.failed(f"a worker has Glassbox {__version__}, not {job.version}. Install the same on all.")
    try:
        algorithms = (
            cloudpickle.loads(job.algorithms) if isinstance(job.algorithms, bytes) else job.algorithms
        )
    except Exception as error:
        return job.failed(f"a worker cannot load it: {error}. Install the same packages on all.")
    try:
        with closing(open_store(job.address)) as store:
            found = [
                each for each in store.recordings(case=job.case, complete=True) if each["id"] == job.recording
            ]
            if not found:
                return job.failed("the case is no longer there.")
            task = Task(ArchivedRecording(store, found[0]))
            return [_run_one(store, task, algorithm, job) for algorithm in algorithms]
    except InputError as error:
        return job.failed(str(error))


def _run_one(store: Store, task: Task, algorithm: Algorithm, job: Job) -> Report:
    writer = _ResultWriter(store, task.recording, algorithm)
    due = job.intervals if job.force else store.lacking(job.recording, algorithm.name, writer.tag)
    lacking = [each for each in due if each in job.intervals]
    if not lacking:
        return Report(algorithm.name, job.case, "skipped")
    task.notes = []
    try:
        wanted = set(lacking)
        writer.write(result for result in algorithm.run(task, lacking) if result.interval in wanted)
    except Exception as error:
        why = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return Report(
            algorithm.name, job.case, "failed", writer.count, (f'{algorithm.name} on "{job.case}": {why}',)
        )
    notes = tuple(f'{algorithm.name} on "{job.case}": {note}' for note in task.notes)
    return Report(algorithm.name, job.case, "done", writer.count, notes)


class _ResultWriter:
    def __init__(self, store: Store, recording: ArchivedRecording, algorithm: Algorithm) -> None:
        self.tag = algorithm.tag(recording.info)
        self.count = 0
        self._store = store
        self._recording = recording
        self._algorithm = algorithm
        self._batch: list[Result] = []

    def write(self, results: Iterable[Result]) -> None:
        """What came before a failure is kept."""
        try:
            for result in results:
                self._batch.append(result)
                if len(self._batch) == _INTERVALS_PER_WRITE:
                    self._flush()
        finally:
            self._flush()

    def _flush(self) -> None:
        batch, self._batch = self._batch, []
        if batch:
            self._catalog(batch)  # first, so that a query knows of every field that is there
            self._store.put_results(self._recording.id, self._algorithm.name, self.tag, batch)
            self.count += len(batch)

    def _catalog(self, batch: Sequence[Result]) -> None:
        name = self._algorithm.name
        entry: Document = next(
            (each for each in self._store.catalog() if each["name"] == name), {"fields": {}, "tags": {}}
        )
        kinds = dict(entry["fields"])
        for result in batch:
            for key, value in result.fields.items():
                kinds[key] = (
                    kinds.get(key, NUMBER) if value is None else TEXT if isinstance(value, str) else NUMBER
                )
        news = {key: kind for key, kind in kinds.items() if entry["fields"].get(key) != kind}
        if news or self.tag not in entry["tags"]:
            self._store.put_algorithm(name, self.tag, self._algorithm.details(self._recording.info), news)
