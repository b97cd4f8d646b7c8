"""This module presents the images of `observations.images` as tables, with one row for each pixel.

`rows.ObservationReader` then treats them as it treats any table. Each table holds one window of one
image, so the images may be larger than the memory. A pixel without a value gives no row.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from thermassim.arrays import Array, Indices, Mask, Texts
from thermassim.data.site_grid import ImageGrid, pixels_of_names
from thermassim.data.sites import Sites
from thermassim.errors import ThermassimError
from thermassim.io.ephemeris.coordinates import known_radii
from thermassim.io.formats.netcdf import MAX_ROWS_IN_BLOCKS
from thermassim.io.formats.table import Table
from thermassim.io.sources import ImageSource, ObservationSource, RasterSource

if TYPE_CHECKING:
    from thermassim.io.rasters.whole_images import WholeImage

_WINDOW_SIDE = 512
_Window = tuple[slice, slice]


def _pixel_names(keys: Indices, width: int) -> Texts:
    rows, columns = np.divmod(keys, width)
    pixels = zip(rows.tolist(), columns.tolist(), strict=True)
    return np.array([f"r{row}_c{column}" for row, column in pixels], object)


@dataclass
class PixelTable(Table):
    """This table holds pixels of one image. Each row's number is that of the image in the list.

    Its column ``pixel_key`` counts the image's pixels row by row, from 0.
    """

    width: int = 1
    raster: int = 0
    """This number is the same only for images that are the same band of the same file."""

    def place(self, row: int | np.intp) -> str:
        """Return how a message refers to the row with this index, such as "pixel r3_c12"."""
        key = np.asarray(self.columns["pixel_key"])[[int(row)]]
        return f"pixel {_pixel_names(key, self.width)[0]}"


@dataclass
class _Positions:
    """This class locates the pixels of one window, each only once and only if it has a value."""

    image: "WholeImage"
    window: _Window
    keys: Indices = field(init=False)
    _degrees: Array = field(init=False)
    _known: Mask = field(init=False)

    def __post_init__(self) -> None:
        rows, columns = np.ogrid[self.window]
        self.keys = (rows * self.image.shape[1] + columns).ravel()
        self._degrees = np.empty((2, self.keys.size))
        self._known = np.zeros(self.keys.size, bool)

    def of(self, wanted: Mask) -> Array:
        """Return the latitudes and longitudes of some pixels, of shape (2, pixels)."""
        new = wanted & ~self._known
        if new.any():
            rows, columns = np.divmod(self.keys[new], self.image.shape[1])
            self._degrees[:, new] = self.image.centres(rows, columns)
            self._known |= new
        return self._degrees[:, wanted]


class ImageStack:
    """This class checks that a map's images fit together, and reads them window by window."""

    def __init__(self, source: ObservationSource) -> None:
        assert source.images and source.positions
        self._source = source
        self._images: Sequence[ImageSource] = source.images
        self._radii = known_radii(source.positions.radii_km, source.positions.spice)
        self._sites = source.positions
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._said: set[str] = set()
        self._values = [self._checked(image) for image in self._images]
        self._times: dict[int, WholeImage] = {}
        self._groups: list[list[int]] = []  # Each lists the indices of the images of one grid.
        self._rasters: list[int] = []
        first_uses: dict[object, int] = {}
        for index, image in enumerate(self._images):
            self._add_to_a_group(index)
            if image.local_time:
                times = self._times[index] = self._checked(image.local_time)
                if not self._values[index].coincides_with(times):
                    raise _on_another_grid(times, self._values[index], "Resample")
            band = image.path.resolve(), image.variable, image.band or 1
            self._rasters.append(first_uses.setdefault(band, index))
            if self._rasters[-1] != index:
                self.warnings.append(
                    f"{image.place}: this band of {image.file} is listed before. Check `file` and "
                    "`band`."
                )
        if source.has_pixels_as_sites and self.grid is None:
            raise self._images[0].fault(
                "file",
                f"{self._images[0].path} is not evenly spaced, so no raster can lie over it. "
                "Gather its pixels with `sites.cell_degrees`, or give it as `observations.file`.",
            )
        if source.has_pixels_as_sites and self._values[0].hides_its_latitudes:
            self.warnings.append(
                f"{self._images[0].place}: the map's rasters keep the planetographic rows of "
                f"{self._images[0].file}, which their sphere cannot state. They lie over that "
                "image, but not over planetocentric maps. For those, give `sites.cell_degrees`."
            )

    @property
    def grid(self) -> ImageGrid | None:
        """The first image's grid if its pixels are the sites, or else None."""
        return self._values[0].grid if self._source.has_pixels_as_sites else None

    def _add_to_a_group(self, index: int) -> None:
        """Put an image with those of the same grid. Only cells can gather different grids."""
        image = self._values[index]
        for group in self._groups:
            if self._values[group[0]].coincides_with(image):
                group.append(index)
                return
        if self._groups and self._source.has_pixels_as_sites:
            cure = "Gather the pixels into cells with `sites.cell_degrees`, or resample"
            raise _on_another_grid(image, self._values[0], cure)
        self._groups.append([index])

    def _checked(self, raster: RasterSource) -> "WholeImage":
        """Open and check a raster. Keep its notes and warnings, unless an earlier one had them."""
        from thermassim.io.rasters.whole_images import WholeImage

        image = WholeImage(raster, self._radii)
        for lines, kept in ((image.notes, self.notes), (image.warnings, self.warnings)):
            for line in lines:
                predicate = line.removeprefix(f"{raster.place}: {raster.file}")
                if predicate not in self._said:
                    self._said.add(predicate)
                    kept.append(line)
        return image

    def pixel_sites(self, keys: Indices) -> Sites:
        """Return the sites, without parameters, of the pixels that have these keys."""
        width = self._values[0].shape[1]
        latitude, longitude = self._values[0].centres(*np.divmod(keys, width))
        return Sites(_pixel_names(keys, width), latitude, longitude % 360, {})

    def key_of(self, name: str) -> int:
        """Return the key of the pixel that `sites.only` names."""
        height, width = self._values[0].shape
        name = name.strip().lower()
        row, column = (int(each[0]) for each in pixels_of_names([name if len(name) < 20 else ""]))
        if not (0 <= row < height and 0 <= column < width):
            raise self._sites.fault(
                "only",
                f"{name!r:.60} is no pixel. They are named by row and column, from r0_c0 at the "
                f"top left to r{height - 1}_c{width - 1}.",
            )
        return row * width + column

    def tables(self) -> Iterator[Table]:
        """Yield a table for each window of each image, even if it has no row."""
        counts = np.zeros(len(self._images), int)
        for group in self._groups:
            for window in self._windows(self._values[group[0]]):
                positions = _Positions(self._values[group[0]], window)
                for index in group:
                    table = self._table(index, positions)
                    counts[index] += table.rows
                    if counts.sum() > MAX_ROWS_IN_BLOCKS:
                        raise self._source.fault(
                            "images",
                            f"more than {MAX_ROWS_IN_BLOCKS:,} pixels have values. Crop the images "
                            "or make them coarser.",
                        )
                    yield table
        self._report_blank_images(counts)

    def _report_blank_images(self, counts: Indices) -> None:
        only = self._source.only_site if self._source.has_pixels_as_sites else None
        if only and not counts.any():
            raise self._sites.fault(
                "only", f"pixel {only} is blank in every image. Choose another."
            )
        if not counts.any():
            raise self._source.fault(
                "images", "no pixel has a value. Check `band`, and the files' no-data values."
            )
        for image, count in zip(self._images, counts, strict=True):
            if not count and not only:
                self.warnings.append(f"{image.place}: no pixel of {image.file} has a value.")

    def _windows(self, image: "WholeImage") -> Iterator[_Window]:
        """Cut a grid into windows that follow the file's layout, or take only the named pixel."""
        height, width = image.shape
        if self._source.only_site and self._source.has_pixels_as_sites:
            row, column = divmod(self.key_of(self._source.only_site), width)
            yield slice(row, row + 1), slice(column, column + 1)
            return
        across = min(width, _WINDOW_SIDE if image.is_tiled else _WINDOW_SIDE**2)
        down = _WINDOW_SIDE**2 // across
        for top in range(0, height, down):
            for left in range(0, width, across):
                yield slice(top, min(top + down, height)), slice(left, min(left + across, width))

    def _table(self, index: int, positions: _Positions) -> Table:
        """Return the pixels of one window of an image that have a value."""
        image = self._images[index]
        name = image.channel or next(iter(self._source.channels))
        values, unit = self._values[index].read(*positions.window).ravel(), self._values[index].unit
        table = PixelTable(
            image.path,
            {name: values, "pixel_key": positions.keys},
            {name: unit, "latitude": None, "longitude": None, "local_time": None, "utc": None},
            "image",
            np.full(values.size, index + 1),  # type: ignore[arg-type]
            fill_values=self._source.fill_values,
            width=positions.image.shape[1],
            raster=self._rasters[index],
        )
        has_value = ~np.isnan(table.numbers(name))
        kept = table.only(has_value)
        kept.columns["latitude"], kept.columns["longitude"] = positions.of(has_value)
        if image.at_utc:
            kept.columns["utc"] = np.full(kept.rows, np.datetime64(image.at_utc, "us"))
        elif image.local_time:
            times = self._times[index]
            kept.columns["local_time"] = times.read(*positions.window).ravel()[has_value]
            kept.units["local_time"] = times.unit
            _require_hours(image, replace(kept, filled={}))
        else:
            kept.columns["local_time"] = np.full(kept.rows, image.at_local_time)
            # A fill value of 0 must not blank the time of an image that was taken at midnight.
            kept.fill_values = ()
        return kept


def _require_hours(image: ImageSource, table: Table) -> None:
    """Refuse local times outside 0 to 24, which folding onto one day would hide."""
    hours = table.hours("local_time")
    wrong = (hours < 0) | (hours > 24.001)
    if wrong.any():
        assert image.local_time
        raise image.fault(
            "local_time",
            f"{image.local_time.path} holds {hours[wrong][0]:g} at {table.place(wrong.argmax())}, "
            "but local times run from 0 to 24 hours. Check `band`, convert the raster, or list a "
            "fill value in `observations.fill_values`.",
        )


def _on_another_grid(image: "WholeImage", target: "WholeImage", cure: str) -> ThermassimError:
    """Return the error for a raster that does not lie over ``target``, with the command to run."""
    source = image.source
    fault = f"{source.path} is on another grid than {target.source.path}."
    return source.fault("file", f"{fault} {cure} {image.warp_advice(target)}")
