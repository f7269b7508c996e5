import re
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_no_two_classes_of_the_source_share_a_name():
    homes = defaultdict(list)
    for path in (*ROOT.glob("monitor/**/*.py"), *ROOT.glob("firmware_sim/**/*.py")):
        for name in re.findall(r"(?m)^ *class (\w+)[(:\[]", path.read_text("utf-8")):
            homes[name].append(path.relative_to(ROOT).as_posix())
    assert "Monitor" in homes
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}
