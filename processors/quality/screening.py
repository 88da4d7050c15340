"""Screens each beam's samples, and keeps the cells that can be trusted."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from processors.burst import Burst
from processors.geometry.components import flow_components, has_vertical_velocity, with_fourth
from processors.geometry.frames import to_frame
from processors.geometry.pose import Pose, added_declination, clockwise
from processors.options import Options
from processors.pings import NANOSECONDS, Array, Layout, Pings
from processors.quality.boundary import Boundary
from processors.quality.despiking import DESPIKERS, remove_bursts
from processors.quality.sampling import Grid
from processors.quality.series import fill, gather, unwrap
from processors.record import Beam, Record

#: A cell with fewer valid samples than this is dropped.
_LEAST_VALID_SHARE = 0.5
#: Counts at or below this are the electronics' own noise, on every make.
_AMPLITUDE_FLOOR = 27
#: An echo this much stronger than the cell's usual one (dB) is a fish or weed.
_STRAY_ECHO = 25.0
#: The same for the top cells, which the deepest troughs bring within the side lobes' reach.
_SURFACE_ECHO = 12.0
#: Records slower than this (Hz) are too far apart for one to vouch for the next.
SLOWEST_SERIES = 0.45


#: The beam angle to assume for side lobes where the beams are unknown: the widest in use.
_WIDEST_BEAM = np.radians(25.0)


@dataclass(slots=True)
class Screen:
    """Screens one burst. `losses` counts the cells dropped for each reason."""

    grid: Grid
    pose: Pose | None
    boundary: Boundary
    options: Options
    #: The most cells to keep in a beam, evenly spaced, where speed matters more than detail.
    most_cells: int | None = None
    losses: Counter[str] = field(default_factory=Counter)

    def record(self, burst: Burst) -> Record:
        main, layout = burst.main, burst.main.layout
        along_beams = self._along_beams(main)
        refusal = self._refusal(main, along_beams)
        slanted, vertical = [], None
        if refusal:
            self.losses[refusal] += 1
        else:
            slanted = self._beams(main, self.grid.step, 0.0, along_beams)
            vertical = self._vertical(burst) if along_beams else None
        if layout.point_meter:
            slanted = flow_components(slanted)
            levels = np.array([self.boundary.head_height])
        else:
            along_axis = np.asarray(layout.ranges)[:: self._stride(main)]
            levels = np.sort(self.boundary.head_height + along_axis * self._rise)
        return Record(
            rate=self.grid.rate,
            present=self.grid.present,
            slanted=tuple(beam for beam in slanted if len(beam.height)),
            vertical=vertical,
            levels=levels,
            point_meter=layout.point_meter,
            averaged=layout.point_meter or layout.pings_averaged > 1,
            along_beams=along_beams,
            noise_spread=float(np.sum(np.linalg.pinv(layout.beams or np.eye(3)) ** 2)),
            head_height=self.boundary.head_height,
            depth=self.boundary.depth,
            surface=self.boundary.surface,
            pressure=self.boundary.pressure,
        )

    def complaint(self) -> str:
        """Return what cost most cells, to explain a record that holds no current."""
        return max(self.losses, key=self.losses.__getitem__, default="no cell is valid")

    @property
    def _rise(self) -> float:
        """Height gained for each metre along the instrument's axis."""
        if self.pose is None:
            return -1.0 if self.options.orientation == "down" else 1.0
        return float(abs(self.pose.rotation[2, 2])) * (1 if self.pose.upward else -1)

    def _along_beams(self, pings: Pings) -> bool:
        """Whether to work on beams. Slow earth-frame means are best left as they were solved."""
        layout = pings.layout
        if not layout.beams or self.pose is None:
            return False
        turned = self.options.level or self.options.orientation is not None
        return layout.frame != "earth" or turned or self.grid.rate >= SLOWEST_SERIES

    def _refusal(self, pings: Pings, along_beams: bool) -> str | None:
        layout, pose = pings.layout, self.pose
        if layout.unusable:
            return layout.unusable
        if pings.velocity is None or pings.velocity.shape[1] < 3:
            return "these records hold too few beams for a current"
        if not along_beams and layout.frame != "earth":
            if pose is None:
                return "no heading and tilt were recorded, so the velocities cannot be turned"
            if layout.frame != "instrument":
                return "the directions of the beams are unknown"
        tilt = 0.0 if pose is None or layout.point_meter or self.options.level else pose.tilt
        if tilt > self.options.max_tilt:
            return f"the head is tilted by {tilt:.0f}°"
        if self._rise < 0 and not layout.point_meter and not self.boundary.head_height:
            return "the head looks down and no bed is in sight: set its height above the bed"
        return None

    def _vertical(self, burst: Burst) -> Beam | None:
        """The fifth beam on the slanted beams' steps, if it was sampled as often."""
        pings = burst.vertical
        if pings is None or pings.velocity is None or not len(pings) or not self.grid.even:
            return None
        times = burst.main.time
        after = np.clip(np.searchsorted(times, pings.time), 1, len(times) - 1)
        offsets = (pings.time - times[after - 1]) / NANOSECONDS * self.grid.rate
        # One steady lag pairs every ping, even when it is half a step.
        lag = float(np.angle(np.exp(2j * np.pi * offsets).mean()) / (2 * np.pi))
        step = self.grid.step[after - 1] + np.rint(offsets - lag).astype(np.int64)
        inside = (step >= 0) & (step < self.grid.size)
        if not 0.8 * len(times) <= inside.sum() <= 1.2 * len(times):
            return None
        pings = pings if inside.all() else pings.take(inside)
        (beam,) = self._beams(pings, step[inside], lag / self.grid.rate, along_beams=True)
        return beam if len(beam.height) else None

    def _stride(self, pings: Pings) -> int:
        wet = np.sum(~(np.asarray(pings.layout.ranges) > self.boundary.clearance))
        return 1 if self.most_cells is None else max(int(wet) // self.most_cells, 1)

    def _channels(self, pings: Pings, along_beams: bool) -> tuple[Array, Array, Array]:
        """(time, channel, cell) velocities; each channel's direction; its length per m of range."""
        layout = pings.layout
        assert pings.velocity is not None
        if along_beams and self.pose is not None:
            vectors = np.asarray(layout.beams)
            stretch = np.zeros(len(vectors)) if layout.point_meter else 1 / np.abs(vectors[:, 2])
            return to_frame(with_fourth(pings), "beam"), vectors @ self.pose.rotation.T, stretch
        if layout.frame == "earth" or self.pose is None:
            rotation = clockwise(added_declination(layout, self.options))
        else:
            rotation = self.pose.rotation
        lean = abs(layout.beams[0][2]) if layout.beams else np.cos(_WIDEST_BEAM)
        velocity = pings.velocity
        if layout.frame == "earth" and not has_vertical_velocity(pings):
            velocity = velocity.copy()
            velocity[:, 2] = 0.0
        return velocity, rotation.T, np.full(3, 0.0 if layout.point_meter else 1 / lean)

    def _beams(self, pings: Pings, step: Array, delay: float, along_beams: bool) -> list[Beam]:
        layout = pings.layout
        velocity, directions, stretches = self._channels(pings, along_beams)
        ranges, stride = np.asarray(layout.ranges or (0.0,)), self._stride(pings)
        cells = np.arange(0, len(ranges), stride)
        beams = []
        for index, (direction, stretch) in enumerate(zip(directions, stretches, strict=True)):
            distance, length = ranges * stretch, layout.cell_size * stretch
            rise = distance * direction[2] if along_beams else ranges * self._rise
            height = self.boundary.head_height + rise * (not layout.point_meter)
            # A side lobe goes straight to the boundary, and its echo spoils every later cell.
            reach = distance + 0.75 * length
            # The instrument itself places a wave burst's cell, as high as it dares.
            spoilt = (rise if layout.wave_burst else reach)[cells] > self.boundary.clearance
            clear = cells if layout.point_meter else cells[~spoilt & (height[cells] > 0)]
            span = slice(clear[0], clear[-1] + 1, stride) if len(clear) else slice(0)
            if not len(clear):
                self.losses["every cell is within the side lobes' reach of the surface or bed"] += 1
            exposed = reach[span] > 0.8 * self.boundary.clearance
            if along_beams:
                good = self._good(pings, index, span, exposed)
            else:
                echoes = pings.amplitude if pings.correlation is None else pings.correlation
                sources = range(3 if echoes is None else echoes.shape[1])
                good = np.sum([self._good(pings, b, span, exposed) for b in sources], axis=0) >= 3
            series = gather(velocity[:, index, span], good, step, self.grid.size)
            echoes = np.count_nonzero(series == series, axis=1)
            self._clean(series, layout)
            valid = series == series
            count = np.count_nonzero(valid, axis=1)
            kept = count >= _LEAST_VALID_SHARE * len(pings)
            self.losses["no cell is valid: low correlation, a weak echo or no value"] += int(
                (~kept).sum()
            )
            if not kept.all():
                series, valid = series[kept], valid[kept]
            fill(series)
            beams.append(
                Beam(
                    direction=direction,
                    distance=distance[span][kept],
                    height=height[span][kept],
                    cell_length=length,
                    velocity=series,
                    valid=valid,
                    mean=np.einsum("ct,ct->c", series, valid, dtype=float) / count[kept],
                    spike_share=(echoes - count)[kept] / len(pings),
                    delay=delay,
                )
            )
        return beams

    def _good(self, pings: Pings, beam: int, cells: slice, exposed: Array) -> Array:
        """(ping, cell) whether correlation and amplitude vouch for each sample."""
        layout = pings.layout
        good = np.ones((len(pings), len(range(len(layout.ranges) or 1)[cells])), bool)
        if pings.correlation is not None and pings.correlation[::16, beam].any():
            floor = self.options.min_correlation
            floor = layout.correlation_floor if floor is None else floor
            good &= pings.correlation[:, beam, cells] >= int(np.ceil(floor))
        if pings.amplitude is not None and pings.amplitude[::16, beam].any():
            amplitude = pings.amplitude[:, beam, cells]
            usual = amplitude[:: max(len(pings) // 200, 1)].mean(axis=0)
            stray = np.where(exposed & (not layout.point_meter), _SURFACE_ECHO, _STRAY_ECHO)
            ceiling = np.minimum(usual + stray / layout.decibels_per_count, 255)
            good &= (amplitude <= ceiling.astype(np.uint8)) & (usual > _AMPLITUDE_FLOOR)
        return good

    def _clean(self, series: Array, layout: Layout) -> None:
        if self.grid.rate >= SLOWEST_SERIES and series.shape[1] >= 16:
            if layout.ambiguity_velocity and (layout.frame == "beam" or layout.point_meter):
                unwrap(series, layout.ambiguity_velocity)
            if layout.point_meter and self.grid.rate > 15 and self.options.despiking == "auto":
                remove_bursts(series, self.grid.rate)
            DESPIKERS[self.options.despiking](series)
