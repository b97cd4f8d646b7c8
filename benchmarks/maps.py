"""Maps: the cost of a site beside the last release's, a globe, and the growth to a million sites.

Arguments choose among the parts: release, globe and growth.
"""

import os
import re
import sys
import tempfile
from pathlib import Path

import yaml
from measure import LAST_RELEASE, ROOT, Cost, cost, unpack


def run(folder: Path, config: str, *more: str, tree: Path = ROOT) -> Cost:
    command = [sys.executable, "-m", "thermassim", "run", config, "--cores=2", *more]
    return cost(command, folder, {"PYTHONPATH": str(tree / "src")})


def generate(folder: Path, call: str) -> None:
    """In another process, because a child's peak memory starts at its parent's."""
    imports = "from pathlib import Path; import globes, support, yaml"
    paths = {"PYTHONPATH": os.pathsep.join([str(ROOT / "tests"), str(ROOT / "src")])}
    cost([sys.executable, "-c", f"{imports}; here = Path.cwd(); {call}"], folder, paths)


def beside_the_release(folder: Path) -> None:
    """Scattered sites, of which no two share a day. The cost of starting is taken away."""
    release = unpack(LAST_RELEASE, folder)
    per_site = []
    for tree, sizes in ((release, (20, 20, 620)), (ROOT, (20, 20, 8020))):
        costs = []
        for count, sites in enumerate(sizes):  # the first compiles the kernels
            name = f"{tree.name}-{count}.yaml"
            settings = f"support.generated_map(here, {sites})[0]"
            generate(folder, f"Path({name!r}).write_text(yaml.safe_dump({settings}))")
            costs.append(run(folder, name, tree=tree).cpu)
        per_site.append(1e3 * (costs[2] - costs[1]) / (sizes[2] - sizes[1]))
    theirs, ours = per_site
    print(f"A site takes {ours:.2f} ms of CPU against {theirs:.1f} ms, 1/{theirs / ours:.1f}")


def globe(folder: Path) -> None:
    generate(folder, "globes.generated_globe(here, 1)")
    print(f"64,800 cells, two parameters: {run(folder, 'globe.yaml')}")
    print(f"Again, with nothing to do: {run(folder, 'globe.yaml')}")


def growth(folder: Path) -> None:
    for rows in (71, 224, 708):
        generate(folder, f"globes.generated_globe(here, 180 / {rows})")
        settings = yaml.safe_load((folder / "globe.yaml").read_text()) | {"name": f"rows{rows}"}
        del settings["parameters"]["albedo"]
        settings["sites"] |= {"members": 0, "parameters": {"albedo": "bond_albedo"}}
        (folder / "globe.yaml").write_text(yaml.safe_dump(settings))
        print(f"{2 * rows**2:,} sites: {run(folder, 'globe.yaml')}")
        print(f"  A dry run: {run(folder, 'globe.yaml', '--dry-run')}")
        for rule in ("plan", "part", "merge", "grid"):
            logs = (folder / "results" / settings["name"] / "logs").glob(f"map_{rule}*.log")
            seconds = [re.findall(r"([\d.]+) s of CPU", log.read_text())[0] for log in logs]
            print(f"  map_{rule}: {sum(map(float, seconds)):.1f} s of CPU", flush=True)


def main() -> None:
    parts = {"release": beside_the_release, "globe": globe, "growth": growth}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
