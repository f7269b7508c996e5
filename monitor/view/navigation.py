"""Moving through a page, zooming it, and selecting a range on it."""

from monitor.view.choices import ZOOMS_S, Stretch, stepped
from monitor.view.preferences import WHOLE
from monitor.view.station import Station

_WAVES_STEP_S = 4.0  # half of the trace
_STEPS_A_PAGE = {"eeg": 10, "trends": 50}
_CALIPER_STEPS = 200  # across a page


def stretch_of(station: Station) -> Stretch:
    return station.view.stretch(station.moment_s, station.length_s)


def width_s(station: Station) -> float:
    start_s, end_s = stretch_of(station)
    return end_s - start_s


def step(station: Station, by: int) -> None:
    steps = _STEPS_A_PAGE.get(station.view.page)
    turn(station, by / steps) if steps else station.step(by * _WAVES_STEP_S)


def turn(station: Station, pages: float) -> None:
    """The first page of the EEG is the same for every moment within it."""
    first_s = min(station.view.page_s * (station.view.page == "eeg"), station.case.history.present_s)
    station.seek(max(max(station.moment_s, first_s) + pages * width_s(station), first_s))


def go_to_start(station: Station) -> None:
    first_s = 0 if station.view.page == "trends" else width_s(station)
    station.seek(min(first_s, station.case.history.present_s / 2))


def center_on(station: Station, time_s: float) -> None:
    station.seek(time_s + station.view.page_s / 2 * (station.view.page == "eeg"))


def zoom(station: Station, by: int) -> None:
    """A longer stretch, or with -1 a shorter one. What is looked at stays where it is."""
    view, moment_s, (start_s, end_s) = station.view, station.moment_s, stretch_of(station)
    if view.page == "waves":
        station.change("span_s", by)
    elif view.page == "eeg":
        station.change("page_s", by, goes_round=False)
        if view.held_s is not None and not view.frozen:
            center_on(station, (start_s + end_s) / 2)
    else:
        zoom_s = int(stepped(ZOOMS_S, end_s - start_s, by))
        view.zoom_s = zoom_s if zoom_s in ZOOMS_S and zoom_s < station.length_s else WHOLE
        view.trends_from_s = moment_s - view.zoom_s * (moment_s - start_s) / (end_s - start_s)


def select(station: Station, from_s: float, to_s: float) -> None:
    """A picture that is being measured stands still."""
    view, present_s = station.view, station.case.history.present_s
    if view.page == "eeg":
        view.playing = False
        if view.held_s is None:
            station.toggle_freeze()
    from_s, to_s = (min(max(time_s, 0), present_s) for time_s in (from_s, to_s))
    view.selection = None if from_s == to_s else (from_s, to_s)


def toggle_selection(station: Station) -> None:
    """A tenth of the page: around the middle of the EEG, and elsewhere up to the cursor."""
    tenth_s, moment_s = width_s(station) / 10, station.moment_s
    if station.view.selection:
        station.view.selection = None
    else:
        end_s = (stretch_of(station)[0] + moment_s + tenth_s) / 2 if station.view.page == "eeg" else moment_s
        select(station, max(end_s - tenth_s, 0), max(end_s, tenth_s))


def move_selection(station: Station, start_by: int, end_by: int) -> None:
    if station.view.selection is None:
        toggle_selection(station)
    elif selection := station.view.selection:
        step_s = width_s(station) / _CALIPER_STEPS
        from_s, to_s = selection[0] + start_by * step_s, selection[1] + end_by * step_s
        select(station, from_s, to_s + end_by * step_s * (abs(to_s - from_s) < step_s / 2))
