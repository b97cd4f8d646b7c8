"""Write the two tables beside this file, from thermassim's own model and 1 K of noise."""

import itertools
from pathlib import Path

import numpy as np

import thermassim

CHANNEL = {"ir": {"quantity": "brightness_temperature", "sigma": 1, "band_um": [8, 14]}}
ANY_TIME = {"start": 0, "step_hours": 1, "count": 1}
SETTINGS = {
    "body": {"day_length_hours": 7.6, "distance_au": 1.2},
    "observations": {"synthetic": {"truth": {}}, "channels": CHANNEL, "updates": ANY_TIME},
}


def truth(latitude: float, longitude: float) -> dict[str, float]:
    patches = ((20, 80, 28), (-25, 200, 20), (30, 290, 15))
    rock = sum(np.exp(-((latitude - y) ** 2 + (longitude - x) ** 2) / r**2) for y, x, r in patches)
    dust = np.exp(-(((latitude - 35 * np.sin(np.radians(longitude + 160))) / 12) ** 2))
    return {"thermal_inertia": 220 + 400 * rock - 130 * dust, "albedo": 0.08 + 0.15 * dust}


def main() -> None:
    random, sites, rows = np.random.default_rng(1), ["id,lat,lon"], ["id,local_time,ir"]
    places = itertools.product(np.arange(-56.25, 60, 7.5), np.arange(3.75, 360, 7.5))
    for number, (latitude, longitude) in enumerate(places):
        settings = SETTINGS | {"site": {"latitude": latitude}}
        day = thermassim.simulate(settings, emissivity=0.95, **truth(latitude, longitude))
        hours = ((random.uniform(0, 24) + 4 * np.arange(6)) % 24).round(1)
        values = np.interp(hours, day.local_time, day.ir_brightness_temperature, period=24)
        sites.append(f"{number},{latitude},{longitude}")
        rows += [
            f"{number},{h},{v + random.normal():.1f}" for h, v in zip(hours, values, strict=True)
        ]
    for name, lines in (("sites", sites), ("observations", rows)):
        Path(__file__).with_name(f"{name}.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
