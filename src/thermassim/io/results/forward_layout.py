"""What ``simulate`` returns and writes. No stage reads it back."""

from typing import Any

from numpy.typing import NDArray

from thermassim.data.simulated import Simulated, SunTrack
from thermassim.io.results.layout import add_depth, add_labelled, add_remarks
from thermassim.io.results.result import Result

_LOCAL_TIME = "local time, 24 hours a day"


def encode_simulated(day: Simulated) -> Result:
    result = Result(attrs={"title": "Temperatures of the forward model"})
    profiles = day.profiles
    if day.sun:
        time, profile_time = "time", "profile_time"
        result.add(time, time, day.stamps, "UTC", None)
        result.add(profile_time, profile_time, profiles.stamps, "UTC", None)
        _add_sun(result, day.sun)
    else:
        time = profile_time = "local_time"
        result.add(time, time, day.stamps, _LOCAL_TIME, "h")
    name = "surface_temperature"
    result.add(name, time, day.surface_temperature, day.surface_label, "K", standard_name=name)
    result.add("absorbed_flux", time, day.absorbed_flux, "absorbed radiation", "W m-2")
    for label, values in day.readings.items():
        add_labelled(result, label, time, values)
    if day.walls:
        walls = day.walls
        dims = f"{time} element"
        result.add("crater_temperature", dims, walls.temperature, "wall temperature", "K")
        text = "azimuth that the element faces"
        result.add("element_azimuth", "element", walls.azimuth, text, "degree")
        result.add("element_tilt", "element", walls.tilt, "its tilt from the facet", "degree")
    dims = f"{profile_time} depth"
    result.add("temperature", dims, profiles.temperature, "ground temperature", "K")
    add_depth(result, profiles.depth_label, "depth", profiles.depth)
    for label, value in day.values.items():
        add_labelled(result, label, "", value)
    add_remarks(result, day.notes, day.warnings)
    return result


def columns_over_time(day: Simulated) -> dict[str, NDArray[Any]]:
    """The variables that fit into one table."""
    variables = encode_simulated(day).variables
    time = variables["surface_temperature"].dims
    return {name: values for name, (dims, values, _) in variables.items() if dims == time}


def _add_sun(result: Result, sun: SunTrack) -> None:
    result.add("local_time", "time", sun.local_time, _LOCAL_TIME, "h")
    result.add("sun_azimuth", "time", sun.azimuth, "from east towards north", "degree")
    result.add("sun_elevation", "time", sun.elevation, "elevation of the sun", "degree")
    result.add("distance_au", "time", sun.distance_au, "distance of the sun", "au")
    result.add("share", "time", sun.share, "share of the sun's disc that is not eclipsed", "1")
