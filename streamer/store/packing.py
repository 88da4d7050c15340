"""Results as bytes. Each row names its own fields, so the catalogue is free to grow."""

import hashlib
import json
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np

from processors.burst import iso
from processors.catalogue import METRICS
from processors.pings import Array
from processors.result import Flag, Result, Verdict

_FLAGS = {int(flag): flag for flag in Flag}
#: In the flags' bytes: the result has neither a value nor a verdict for this name.
UNSET = 0


@dataclass(frozen=True, slots=True)
class Packed:
    """A result's contents. `names`, `words` and the arrays' names are JSON."""

    names: str
    words: str
    #: Little-endian float64 and one byte for each name; a reason for each that is not good.
    numbers: bytes
    flags: bytes
    reasons: tuple[str, ...]
    profile: tuple[str, bytes]
    curves: tuple[str, bytes]


def pack(result: Result) -> Packed:
    names = sorted({*METRICS, *result.values, *result.flags})
    words = {name: value for name, value in result.values.items() if isinstance(value, str)}
    numbers = [np.nan if name in words else result.values.get(name, np.nan) for name in names]
    flags = [
        result.verdict(name).flag if name in result.values or name in result.flags else UNSET
        for name in names
    ]
    return Packed(
        names=json.dumps(names),
        words=json.dumps(words, sort_keys=True),
        numbers=np.array(numbers, "<f8").tobytes(),
        flags=bytes(flags),
        reasons=tuple(
            result.flags[name].reason
            for name, flag in zip(names, flags, strict=True)
            if flag > Flag.GOOD
        ),
        profile=_pack_arrays(result.profile),
        curves=_pack_arrays(result.curves),
    )


def digest(result: Result, packed: Packed) -> bytes:
    """Return a fingerprint of what the result says, whatever else the catalogue holds."""
    values = {name: v if isinstance(v, str) else float(v) for name, v in result.values.items()}
    said = [iso(result.end), values, result.flags, packed.profile[0], packed.curves[0]]
    text = json.dumps(said, sort_keys=True).encode()
    return hashlib.sha256(text + packed.profile[1] + packed.curves[1]).digest()[:16]


def unpack_scalars(
    result: Result,
    names: list[str],
    numbers: bytes,
    flags: bytes,
    reason_ids: bytes,
    reason: Callable[[int], str],
) -> None:
    """Fill in a result's numbers and verdicts."""
    ids = iter(np.frombuffer(reason_ids, "<u4").tolist())
    for name, number, flag in zip(
        names, np.frombuffer(numbers, "<f8").tolist(), flags, strict=True
    ):
        if number == number:
            result.values[name] = number
        if flag > 1:
            result.flags[name] = Verdict(_FLAGS[flag], reason(next(ids)))


def _six_figures(values: Array) -> Array:
    """Round as the public JSON does. Six figures always survive float32, so it prints the same."""
    values = np.asarray(values, np.float64)
    with np.errstate(all="ignore"):
        scale = 10.0 ** (5 - np.floor(np.log10(np.abs(values))))
        rounded = np.where(np.abs(values) < 1e-30, 0.0, np.rint(values * scale) / scale)
        return np.where(np.abs(rounded) < 1e38, rounded, np.nan).astype("<f4")


def _pack_arrays(arrays: Mapping[str, Array]) -> tuple[str, bytes]:
    names = sorted(arrays)
    lengths = json.dumps({name: len(arrays[name]) for name in names})
    joined = np.concatenate([arrays[name] for name in names]) if names else np.empty(0)
    return lengths, _six_figures(joined).tobytes()


def unpack_arrays(lengths: Mapping[str, int], data: bytes) -> dict[str, Array]:
    joined = np.frombuffer(data, "<f4").astype(np.float64)
    arrays, at = {}, 0
    for name, length in lengths.items():
        arrays[name] = joined[at : at + length]
        at += length
    return arrays


def squeeze(data: bytes) -> bytes:
    """Compress float32, with like bytes side by side."""
    return zlib.compress(np.frombuffer(data, np.uint8).reshape(-1, 4).T.tobytes(), 1)


def unsqueeze(data: bytes) -> bytes:
    return np.frombuffer(zlib.decompress(data), np.uint8).reshape(4, -1).T.tobytes()


def as_stored(result: Result) -> Result:
    """Return a copy that equals what the store would give back, to the last bit."""
    profile, curves = (
        unpack_arrays(json.loads(lengths), data)
        for lengths, data in (_pack_arrays(result.profile), _pack_arrays(result.curves))
    )
    return replace(
        result, values=dict(result.values), flags=dict(result.flags), profile=profile, curves=curves
    )


def to_document(result: Result) -> str:
    """Return a form that stands alone, for results that are soon replaced."""
    return json.dumps(
        {
            "start": iso(result.start),
            "end": iso(result.end),
            "values": result.values,
            "flags": result.flags,
            "profile": {name: np.asarray(x).tolist() for name, x in result.profile.items()},
            "curves": {name: np.asarray(x).tolist() for name, x in result.curves.items()},
        }
    )


def from_document(instrument: str, stream: str, text: str) -> Result:
    document: dict[str, Any] = json.loads(text)
    return Result(
        instrument,
        stream,
        datetime.fromisoformat(document["start"]),
        datetime.fromisoformat(document["end"]),
        document["values"],
        {name: Verdict(Flag(flag), reason) for name, (flag, reason) in document["flags"].items()},
        {name: np.array(x, float) for name, x in document["profile"].items()},
        {name: np.array(x, float) for name, x in document["curves"].items()},
    )
