"""A stop's samples as stored: zlib over little-endian float32, all times and then all angles."""

import zlib

import numpy as np

from presswatch._model.detections import Curve


def pack_curve(curve: Curve) -> bytes:
    return zlib.compress(np.concatenate([curve.time_ms, curve.travel]).astype("<f4").tobytes(), 1)


def unpack_curve(packed: bytes) -> Curve:
    time_ms, travel = np.frombuffer(zlib.decompress(packed), "<f4").astype(float).reshape(2, -1)
    return Curve(time_ms, travel)
