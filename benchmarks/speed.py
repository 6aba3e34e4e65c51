"""pvbench beside its peers, in one run of about ten minutes.

python benchmarks/speed.py [--write]     with --write, it updates the table in docs/speed.md
"""

import re
import sys
from pathlib import Path

import speed_core
import speed_study
from harness import table_of

PAGE = Path(__file__).parent.parent / "docs" / "speed.md"


def main():
    table = table_of([*speed_core.rows(), *speed_study.rows()])
    print(table)
    if "--write" in sys.argv:
        between_marks = re.compile(r"(?<=<!-- measured -->\n).*(?=<!-- end -->)", re.DOTALL)
        PAGE.write_text(between_marks.sub(lambda _: table, PAGE.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    main()
