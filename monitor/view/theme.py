"""Colors. Red, yellow and cyan are for alarms alone, and nothing is told by color only."""

from monitor.model.events import Priority

BACKGROUND = "#0B0E14"
PANEL = "#141923"
RAISED = "#232B3A"
FLOOR = "#10151E"
GRID = "#232B39"
FINE_GRID, SECONDS_GRID = "#181F2B", "#343F54"  # of the EEG page
FRAME = "#56627A"
MUTED = "#9AA6BA"
INK = "#F2F5FA"

TREND = "#7FA8F5"
MARK = "#E3C9FF"
UNKNOWN = "#6C7689"  # hatching: there is nothing to show here, which is not the same as no activity
NOT_COUNTED = "#454D5E"  # of a wave
ORIGIN = "#5B43C4"  # the banner of a simulated or replayed source
NOT_LIVE = "#F2F5FA"

# Neighbors differ in lightness as well as in hue, so they stay apart with any kind of color blindness.
BAND_COLORS = {"delta": "#D98AD9", "theta": "#3573F0", "alpha": "#2FD19B", "beta": "#F7F3EA"}

# Blue and orange stay apart with any kind of color blindness.
SIDE_COLORS = {"L": "#84BBFF", "R": "#FFB073", "": "#D5DBE6"}
HEART = "#7FD6A0"
SUPPRESSED = "#5A4630"  # the floor of a box, and the ground of a trace, where the EEG is suppressed
SUPPRESSION = "#D9B27C"  # its name, and its bar
TARGET = "#2FD19B"  # the band in which the depth index should lie

ALARM_COLORS = {
    Priority.HIGH: "#FF4545",
    Priority.MEDIUM: "#FFD21F",
    Priority.TECHNICAL: "#27D7F0",
    Priority.ADVISORY: "#989CA4",
}

# Lightness rises evenly from the least power to the most.
SPECTRUM_COLORS = ("#0B0A1C", "#2E1F5E", "#3B4BA6", "#3483B5", "#3DB8A4", "#9BE3B0", "#FAFFF5")
# From more on the left, through no difference, to more on the right.
ASYMMETRY_COLORS = ("#C9E1FF", "#3F86E0", "#181D28", "#DD7F35", "#FFDDBF")
