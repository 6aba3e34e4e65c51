"""pvbench beside its peers.

python benchmarks/speed.py [--write] [run] [commands] [long]

``run`` takes two minutes, and ``commands`` and ``long`` six each. By default the first two are
measured. With --write, their tables in docs/speed.md are updated.
"""

import sys
from pathlib import Path

import speed_core
import speed_study
from harness import table_of, write_between_marks

PAGE = Path(__file__).parent.parent / "docs" / "speed.md"
PARTS = {"run": speed_core.rows, "commands": speed_study.rows, "long": speed_study.long_rows}


def main():
    for name in [name for name in PARTS if name in sys.argv] or ["run", "commands"]:
        rows = list(PARTS[name]())
        print(table_of(rows))
        if "--write" in sys.argv:
            write_between_marks(PAGE, table_of(rows, targets=False), name)


if __name__ == "__main__":
    main()
