"""What ``simulate`` returns and writes."""

from typing import Any

from numpy.typing import NDArray

from thermassim.data.profiles import Profiles
from thermassim.data.simulated import CraterWalls, Simulated, SunTrack
from thermassim.io.results.layout import add_depth, add_labelled, add_remarks, label_of, labels_over
from thermassim.io.results.result import Result

_LOCAL_TIME = "local time, 24 hours a day"
_SUN_TRACK = ("local_time", "sun_azimuth", "sun_elevation", "distance_au", "share")
_WALLS = ("crater_temperature", "element_azimuth", "element_tilt")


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


def decode_simulated(result: Result) -> Simulated:
    """The file does not say which values were assumed."""
    [time] = result.variables["surface_temperature"].dims
    profile_time = result.variables["temperature"].dims[0]
    known = {time, "surface_temperature", "absorbed_flux", *_SUN_TRACK}
    channels = [
        name
        for name, found in result.variables.items()
        if found.dims == (time,) and name not in known
    ]
    is_rough = "crater_temperature" in result.variables
    return Simulated(
        stamps=result[time],
        sun=SunTrack(*(result[name] for name in _SUN_TRACK)) if time == "time" else None,
        surface_temperature=result["surface_temperature"],
        absorbed_flux=result["absorbed_flux"],
        readings={label_of(result, name): result[name] for name in channels},
        walls=CraterWalls(*(result[name] for name in _WALLS)) if is_rough else None,
        profiles=Profiles(
            result[profile_time], result["temperature"], result["depth"], label_of(result, "depth")
        ),
        values={label: float(result[label.name]) for label in labels_over(result)},
        assumed={},
        notes=result.lines("notes"),
        warnings=result.lines("warnings"),
    )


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
