"""Time and memory of `thermassim check` on large tables, beyond those for a small one."""

import sys
import tempfile
from pathlib import Path

from measure import cost

CONFIG = """body: {day_length_hours: 8, distance_au: 1.2}
observations:
  file: data.csv
  utc: utc
  noon_utc: 2020-01-01T00:00:00Z
  channels: {T: {quantity: surface_temperature, sigma: error}}
parameters: {thermal_inertia: {bounds: [10, 2000]}}
"""


def write_table(path: Path, rows: int) -> None:
    """Line by line: a child's peak memory starts from its parent's."""
    with path.open("w") as file:
        file.write("utc,T,error\n")
        for n in range(rows):
            time = f"{n // 86400 + 1:02d}T{n // 3600 % 24:02d}:{n // 60 % 60:02d}:{n % 60:02d}"
            file.write(f"2020-01-{time}Z,{240 + n % 9973 / 1000:.3f},0.5\n")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder, costs = Path(scratch), {}
        (folder / "config.yaml").write_text(CONFIG)
        for rows in (100, 100_000, 1_000_000):
            write_table(folder / "data.csv", rows)
            command = [sys.executable, "-m", "thermassim", "check", "config.yaml"]
            costs[rows] = found = min(cost(command, folder) for _ in range(2))
            print(f"{rows:>9,} rows: {found.cpu:5.2f} s of CPU, {found.megabytes:4.0f} MB")
    base, small, large = costs.values()
    time = (large.cpu - base.cpu) / (small.cpu - base.cpu)
    memory = (large.megabytes - base.megabytes) / (small.megabytes - base.megabytes)
    print(f"Ten times the rows add {time:.1f} times the time and {memory:.1f} times the memory.")


if __name__ == "__main__":
    main()
