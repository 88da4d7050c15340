"""The instrument that a PNORI sentence describes."""

import re
from dataclasses import dataclass
from functools import lru_cache

from processors.pings import Frame, Layout
from streamer.formats.ad2cp import fields as signature
from streamer.formats.heads import awac_matrix, beams_of, signature_matrix
from streamer.formats.hints import Hints
from streamer.formats.nmea.sentences import Fields, number

MOST_CELLS = 1024
_FRAMES: dict[str, Frame] = {
    **dict.fromkeys(("0", "ENU"), "earth"),
    **dict.fromkeys(("1", "XYZ"), "instrument"),
    **dict.fromkeys(("2", "BEAM"), "beam"),
}
_AWAC, _SIGNATURE = "3", "4"
_MODEL = re.compile(r"Signature ?(1000|500|250|100|55)[_ ]?(?=\d{6}$)")
_BEAM_ANGLES = {"1000": 25.0, "500": 25.0, "250": 20.0, "100": 20.0, "55": 20.0}
_CLASSIC_FAULTS = (
    (0x01, "a compass error"),
    (0x02, "a measurement error"),
    (0x04, "a sensor error"),
)


@dataclass(frozen=True, slots=True)
class Head:
    serial: str = ""
    kind: str = ""
    beam_angle: float | None = None
    frame: Frame | None = None
    cells: int = 0
    blanking: float | None = None
    cell_size: float | None = None

    @classmethod
    def described(cls, fields: Fields) -> "Head":
        """Raises KeyError or ValueError if the sentence makes no sense."""
        name, cells = fields["SN"].strip()[:40], int(fields["NC"])
        blanking, cell_size = number(fields["BD"], 0, 100), number(fields["CS"], 0.001, 100)
        if not (0 < cells <= MOST_CELLS and blanking + cell_size > 0):
            raise ValueError(name)
        model = _MODEL.match(name)
        return cls(
            # Bare, as the instrument's binary records give it.
            serial=name[model.end() :] if model else name,
            kind=fields["IT"],
            beam_angle=_BEAM_ANGLES[model[1]] if model else 25.0 if fields["IT"] == _AWAC else None,
            frame=_FRAMES[fields["CY"].upper()],
            cells=cells,
            blanking=blanking,
            cell_size=cell_size,
        )

    @classmethod
    def hinted(cls, hints: Hints) -> "Head":
        return cls(frame=hints.coordinates, blanking=hints.blanking, cell_size=hints.cell_size)

    def is_signature(self, beams: int) -> bool:
        return self.kind == _SIGNATURE if self.kind else beams == 4


@lru_cache(maxsize=64)
def layout_of(
    head: Head, hints: Hints, beams: int, ranges: tuple[float, ...], doubts: tuple[str, ...]
) -> Layout:
    angle = head.beam_angle or hints.beam_angle
    matrix = (signature_matrix if beams == 4 else awac_matrix)(angle or 25.0)
    unusable = None
    if head.frame is None or head.cell_size is None or head.blanking is None:
        unusable = "no PNORI sentence has come; set coordinates, cell_size and blanking"
    elif head.frame != "earth" and beams == 3 and head.kind not in ("", _AWAC):
        unusable = "the directions of this instrument's beams are unknown; have it send ENU"
    elif head.frame == "beam" and angle is None:
        doubts += ("the beam angle was taken to be 25°; set beam_angle",)
    return Layout(
        frame=head.frame or "earth",
        beams=beams_of(matrix, second_z=True),
        to_instrument=matrix,
        fourth="z2",
        ranges=ranges,
        cell_size=head.cell_size or 0.0,
        # The sentences do not say how many pings they average.
        pings_averaged=2,
        decibels_per_count=0.5 if head.is_signature(beams) else 0.43,
        faults=signature.FAULTS if head.is_signature(beams) else _CLASSIC_FAULTS,
        doubts=doubts,
        unusable=unusable,
    )
