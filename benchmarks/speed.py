"""pvbench beside its peers, in one run of about ten minutes.

python benchmarks/speed.py [--write]     with --write, it updates the table in docs/speed.md
"""

import sys
from pathlib import Path

import speed_core
import speed_study
from harness import table_of, write_between_marks

PAGE = Path(__file__).parent.parent / "docs" / "speed.md"


def main():
    table = table_of([*speed_core.rows(), *speed_study.rows()])
    print(table)
    if "--write" in sys.argv:
        write_between_marks(PAGE, table)


if __name__ == "__main__":
    main()
