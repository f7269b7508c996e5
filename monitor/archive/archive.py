"""The archive as Python sees it. The commands are thin shells around this class."""

import os
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from monitor.archive import workers as places
from monitor.archive.adding import Report, add_file, entries_for, list_files, series_of
from monitor.archive.algorithms import make_algorithm
from monitor.archive.algorithms.algorithm import Algorithm, Choices
from monitor.archive.answers import count_tags, doubts_about, gather_tables, to_table
from monitor.archive.context import FACTS, SERIES, stored_series, typed_facts
from monitor.archive.cutting import ArchivedRecording
from monitor.archive.documents import Document, decode_info, storable
from monitor.archive.jobs import Job, plan_jobs
from monitor.archive.packing import Table
from monitor.archive.queries import fields_of, plan_query
from monitor.archive.stores import open_store
from monitor.model.settings import TABLED_LEADS, Plan, SourceOptions, require_between, require_choice
from monitor.results.rows import with_clock
from monitor.system.columns import columns_of
from monitor.system.errors import InputError
from monitor.system.progress import Progress

Texts = str | Iterable[str]


class Archive:
    """An SQLite file or a `mongodb://` address. A fault of the user or the input raises `InputError`."""

    def __init__(self, db: str | os.PathLike[str], *, create: bool = False) -> None:
        self._store = open_store(os.fspath(db), create=create)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Archive {self._store.name}>"

    def close(self) -> None:
        self._store.close()

    def add(
        self,
        *paths: str | os.PathLike[str],
        case: str | None = None,
        with_patient: bool = False,
        rate_hz: float | None = None,
        unit: str | None = None,
        scale_uv: float | None = None,
        phase_locked: bool = False,
        seed: int = 0,
        progress: Progress | None = None,
        series: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] = (),
        facts: Mapping[str, float | str] | None = None,
        manifest: str | os.PathLike[str] | None = None,
    ) -> list[Report]:
        """Add files, folders or scenarios. One that cannot be read is reported, and the others go on.

        A recording that is there already still gets these series and facts, and its corrected marks.
        """
        options = SourceOptions(
            rate_hz=rate_hz, unit=unit, scale_uv=scale_uv, phase_locked=phase_locked, seed=seed
        )
        files = list(list_files(paths))
        if case is not None and (len(files) != 1 or not case.strip()):
            raise InputError(
                "--case gives one recording a name. Give one file, and a name that is not empty."
            )
        patterns = [
            os.fspath(each) for each in ([series] if isinstance(series, str | os.PathLike) else series)
        ]
        entries = entries_for(files, Path(manifest) if manifest else None)
        known = typed_facts(self._store, [{**entry.facts, **(facts or {})} for entry in entries])
        reports = []
        for (path, name), entry, own in zip(files, entries, known, strict=True):
            sized = entry.applied_to(Plan(source=path, options=options)).options
            beside = series_of(path, patterns, len(files) == 1)
            reports.append(add_file(self._store, path, case or name, sized, with_patient, beside, own))
            if progress:
                progress(len(reports) / len(files))
        return reports

    def run(
        self,
        *algorithms: str | Callable[..., Any],
        cases: Texts = (),
        left: str | None = None,
        right: str | None = None,
        montage: Texts = (),
        tables: str = "pair",
        channels: Texts = (),
        settings: Mapping[str, Any] | None = None,
        workers: int = 1,
        scheduler: str | None = None,
        progress: Progress | None = None,
        force: bool = False,
    ) -> list[Report]:
        """Run algorithms where their tags are lacking, or with `force` anywhere. Gives reports by case."""
        require_between("--workers", workers, 1, 1024)
        if scheduler is not None and workers != 1:
            raise InputError("With --scheduler, the cluster has its own workers. Leave out --workers.")
        require_choice("--tables", tables, TABLED_LEADS)
        choices = Choices(
            left=left,
            right=right,
            montage=",".join(_texts(montage or ())) or None,
            tables=tables,
            channels=_texts(channels) or None,
            settings=settings or {},
        )
        chosen = _choose_algorithms(algorithms, choices)
        recordings = self._recordings(cases)
        jobs = self._plan(recordings, chosen, force)
        if scheduler is not None:
            outcomes = places.run_on_cluster(jobs, scheduler)
        else:
            outcomes = (
                places.run_on_cores(jobs, workers) if workers > 1 and len(jobs) > 1 else places.run_here(jobs)
            )
        reports = {
            (each["case"], one.name): Report(one.name, each["case"], "skipped")
            for each in recordings
            for one in chosen
        }
        done, total = 0, sum(len(job.intervals) for job in jobs)
        for job, news in outcomes:
            for new in news:
                reports[new.case, new.subject] = _merged(reports[new.case, new.subject], new)
            if progress:
                progress((done := done + len(job.intervals)) / total)
        return list(reports.values())

    def recordings(self) -> list[dict[str, Any]]:
        """What `archive list --json` prints."""
        if unfinished := [each["case"] for each in self._store.recordings(complete=False)]:
            warnings.warn(
                f"Not fully added, and left out: {', '.join(unfinished)}. Add them again.", stacklevel=2
            )
        tags: dict[str, Counter[str]] = defaultdict(Counter)
        for entry in (each for each in self._store.catalog() if each["name"] not in (SERIES, FACTS)):
            for (case, _), count in count_tags(self._store, entry["name"]).items():
                tags[case][entry["name"]] += count
        shown = ("case", "id", "source", "start", "simulated", "patient", "duration_s", "intervals")
        return [
            {name: each[name] for name in shown if name in each}
            | {
                "channels": [channel["label"] for channel in each["channels"]],
                "tags": dict(tags[each["case"]]),
            }
            for each in self._recordings(())
        ]

    def fields(self) -> dict[str, str]:
        """What a query can name, each with its kind: `number` or `text`."""
        return {name: each.kind for name, each in fields_of(self._store.catalog()).items()}

    def query(
        self,
        *select: str,
        cases: Texts = (),
        tags: Texts = (),
        where: Texts = (),
        group_by: Texts = (),
        having: Texts = (),
        sort: Texts = (),
        limit: int | None = None,
    ) -> Table:
        """A structured array, which `pandas.DataFrame` takes. It warns where results are missing or mixed."""
        parts = {"tags": tags, "where": where, "group_by": group_by, "having": having, "sort": sort}
        texts = {name: _texts(each) for name, each in parts.items()}
        query = plan_query(fields_of(self._store.catalog()), select=select, limit=limit, **texts)
        cases = _texts(cases)
        query = replace(
            query,
            only=tuple(each["id"] for each in self._recordings(cases)) if cases else None,
            without=tuple(each["id"] for each in self._store.recordings(complete=False)),
        )
        for doubt in doubts_about(self._store, query, texts["tags"]):
            warnings.warn(doubt, stacklevel=2)
        return to_table(query, self._store.select(query))

    def tables(self, case: str, algorithm: str) -> dict[str, Table]:
        """The algorithm's whole tables for one case, such as `waves`, `trends` and `events`."""
        [recording] = self._recordings(case)
        names = [entry["name"] for entry in self._store.catalog()]
        if algorithm == "series" and algorithm not in names and SERIES in names:
            return stored_series(self._store, recording)
        if algorithm not in names:
            raise InputError(
                f'No algorithm "{algorithm}" has run on this archive. Use `glassbox archive run`.'
            )
        tables = gather_tables(self._store, recording, algorithm)
        # The time of day is not stored. Results of release 0.1.0, which have no leads, come as they were.
        if algorithm == "waves" and "lead" in columns_of(tables["waves"]):
            return {name: with_clock(table, decode_info(recording).start) for name, table in tables.items()}
        return tables

    def export(self, case: str, path: str | os.PathLike[str]) -> None:
        """Write the recording as EDF+ or, if the path ends in .bdf, as BDF+."""
        from monitor.recorder.writer import write_recording

        [recording] = self._recordings(case)
        write_recording(Path(path), ArchivedRecording(self._store, recording))

    def remove(self, *cases: str) -> None:
        """Delete recordings with their results. If one is not there, none is deleted."""
        for recording in [self._find(case, complete=None) for case in cases]:
            self._store.remove(recording["id"])

    def _recordings(self, cases: Texts) -> list[Document]:
        named = [self._find(case, complete=True) for case in _texts(cases)]
        return list({each["id"]: each for each in named}.values()) or self._store.recordings(complete=True)

    def _find(self, case: str, complete: bool | None) -> Document:
        """By the case's name, or else by its id or its file's name."""
        found = self._store.recordings(case=storable(case), complete=complete)
        everything = [] if found else self._store.recordings(complete=complete)
        found = found or [each for each in everything if case in (each["id"], each["source"])]
        if len(found) != 1:
            names = [each["case"] for each in found or everything]
            listed = ", ".join(names[:12]) + (", and more" if len(names) > 12 else "") or "none"
            raise InputError(f'{self._store.name} has no case "{case}". Its cases are: {listed}.')
        return found[0]

    def _plan(
        self, recordings: Sequence[Document], algorithms: Sequence[Algorithm], force: bool
    ) -> list[Job]:
        counts = {each.name: count_tags(self._store, each.name) for each in algorithms}
        jobs: list[Job] = []
        for recording in recordings:
            info = decode_info(recording)
            due = [
                each
                for each in algorithms
                if force or counts[each.name][recording["case"], each.tag(info)] < recording["intervals"]
            ]
            jobs += plan_jobs(self._store.address, recording, due, force)
        # The longest first, so that the workers finish together.
        return sorted(jobs, key=lambda job: -len(job.intervals))


def _texts(given: Texts) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


def _choose_algorithms(wanted: Sequence[str | Callable[..., Any]], choices: Choices) -> list[Algorithm]:
    algorithms = [make_algorithm(each, choices) for each in dict.fromkeys(wanted)]
    if twice := [name for name, count in Counter(each.name for each in algorithms).items() if count > 1]:
        raise InputError(f'Two algorithms are named "{twice[0]}". Rename one.')
    taken = sorted({name for each in algorithms for name in each.takes})
    if unknown := [name for name in choices.settings if name not in taken]:
        raise InputError(
            f'None of these algorithms has a setting "{unknown[0]}". They have: {", ".join(taken) or "none"}.'
        )
    return algorithms


def _merged(earlier: Report, new: Report) -> Report:
    status = max(earlier.status, new.status, key=("skipped", "done", "failed").index)
    messages = tuple(dict.fromkeys(earlier.messages + new.messages))
    return Report(new.subject, new.case, status, earlier.intervals + new.intervals, messages)
