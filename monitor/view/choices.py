"""What the user has chosen to look at, on each of the three pages."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from monitor.model.events import Event, Group
from monitor.view.preferences import WHOLE

Stretch = tuple[float, float]  # its start and end, in seconds

PAGE_TITLES = {"waves": "Waves", "eeg": "EEG", "trends": "Trends"}
ZOOMS_S = (60, 120, 300, 600, 1200, 1800, 3600, 7200, 14_400, 28_800, 43_200, 86_400)
EVENT_FILTERS = {
    "all": tuple(Group),
    "alarms": (Group.ALARM,),
    "findings": (Group.FINDING,),
    "marks": (Group.MARK,),
    "notes": (Group.GAP, Group.NOTICE, Group.ADVISORY),
}

_AFTER_EVENT_S = 4.0  # puts an event in the middle of the trace under a box


@dataclass
class View:
    page: str

    # These are `preferences.CHOICES`, and outlast the window.
    scale_uv: int
    span_s: int
    trend: str
    sensitivity_uv: int  # from one lead of the EEG page to the next
    page_s: int
    low_cut_hz: float
    high_cut_hz: float
    notch: str
    upward: str
    preset: str
    time_axis: str

    # The one cursor: the front of the boxes, the right edge of the EEG and a line across the trends.
    held_s: float | None = None  # None follows the present
    frozen: bool = False  # held where the present was, as opposed to moved back
    playing: bool = False  # of a review, whose moment is always held
    speed: float = 1

    pair: tuple[int, ...] = ()  # the leads in the boxes, where those are not the montage's own pair
    montage: str = ""  # of the EEG page, where that is not the watched one
    lead: str = ""  # the one that the caliper measures
    event: Event | None = None  # the last that was gone to
    lit: tuple[str, ...] = ()  # the leads of that event
    selection: Stretch | None = None  # from where it was begun to where it was drawn, in either order
    fitted_uv: int = 0  # what the automatic sensitivity has come to
    marks_waves: bool = False
    explains_depth: bool = False
    event_filter: str = "all"

    zoom_s: int = WHOLE
    trends_from_s: float = 0.0
    series_shown: dict[str, bool] = field(default_factory=dict)  # where the user has said

    def moment_s(self, present_s: float) -> float:
        return present_s if self.held_s is None else min(self.held_s, present_s)

    @property
    def after_event_s(self) -> float:
        """A jump to an event lands this much later."""
        return self.page_s / 2 if self.page == "eeg" else _AFTER_EVENT_S

    @property
    def selected(self) -> Stretch | None:
        return self.selection and (min(self.selection), max(self.selection))

    def point_at(self, event: Event | None, leads: tuple[str, ...]) -> None:
        self.event, self.lit = event, leads
        self.lead = "" if leads else self.lead

    def begin_case(self, *, review: bool) -> None:
        """Forget all that was of the last one. A review opens on its first page."""
        self.held_s = float(self.page_s if self.page == "eeg" else self.span_s) if review else None
        self.event = self.selection = None
        self.frozen = self.playing = self.explains_depth = False
        self.pair, self.lit, self.montage, self.lead, self.zoom_s = (), (), "", "", WHOLE
        self.event_filter, self.series_shown, self.fitted_uv = "all", {}, 0

    def stretch(self, moment_s: float, length_s: float) -> Stretch:
        """What the page shows. The trends stay where they are for as long as the cursor is in sight."""
        if self.page == "waves":
            return moment_s - self.span_s, moment_s
        if self.page == "eeg":
            return max(moment_s - self.page_s, 0), max(moment_s, self.page_s)
        if self.zoom_s == WHOLE or self.zoom_s >= length_s:
            return 0, max(length_s, ZOOMS_S[0])
        if not self.trends_from_s <= moment_s <= self.trends_from_s + self.zoom_s:
            self.trends_from_s = moment_s - self.zoom_s / 2
        self.trends_from_s = min(max(self.trends_from_s, 0), length_s - self.zoom_s)
        return self.trends_from_s, self.trends_from_s + self.zoom_s


def stepped[Number: (int, float)](choices: Sequence[Number], current: Number, direction: int) -> Number:
    """The next larger choice, or with -1 the next smaller; at either end, `current` itself."""
    beyond = [choice for choice in choices if (choice - current) * direction > 0]
    return (min if direction > 0 else max)(beyond, default=current)


def cycled[Choice](choices: Sequence[Choice], current: Choice, by: int = 1) -> Choice:
    """A neighbor of `current`, going round at either end. The first, if `current` is none of them."""
    return choices[(choices.index(current) + by) % len(choices) if current in choices else 0]
