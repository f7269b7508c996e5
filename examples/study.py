"""A small study, from files to a figure: how far does fast activity fall after a carotid clamp?

It makes its own four patients. For yours, put their recordings in the folder and delete the first step.
"""

import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import monitor

folder = Path("study")
folder.mkdir(exist_ok=True)

# 1. Recordings, as `glassbox simulate carotid --seed N --out FILE` writes them.
for seed in range(4):
    if not (path := folder / f"patient{seed}.edf").exists():
        command = ["simulate", "carotid", "--seed", str(seed), "--out", path]
        subprocess.run([sys.executable, "-m", "monitor", *command], check=True)

# 2. Each patient's fast activity around the clamp, and the alarm's delay.
figure, axes = plt.subplots(figsize=(7, 3.5), layout="constrained")
delays_s = []
for path in sorted(folder.glob("*.edf")):
    case = monitor.analyze(path, baseline_s=60)
    marks = case.events[case.events["kind"] == "mark"]
    clamp_s = next(mark["time_s"] for mark in marks if "clamp" in mark["text"].lower())
    alarms = case.events[case.events["kind"] == "alarm_ischemia"]
    delays_s.append(alarms["time_s"][0] - clamp_s if len(alarms) else np.nan)
    for side, color in (("L", "tab:red"), ("R", "tab:blue")):
        trends = case.trends[case.trends["side"] == side]
        axes.plot(trends["time_s"] - clamp_s, trends["fast_pct"], color=color, linewidth=1, alpha=0.6)

# 3. The figure.
axes.legend(["clamped side", "other side"], frameon=False)
axes.set(xlabel="Time from the clamp, s", ylabel="Fast activity, % of baseline", xlim=(-15, 120))
figure.savefig(folder / "clamp.png", dpi=150)
print(f"The alarm came after {np.nanmedian(delays_s):.0f} s (median of {len(delays_s)}).")
