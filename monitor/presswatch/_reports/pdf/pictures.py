"""Users' pictures: turned upright, made small, and stripped of their metadata."""

import io
import warnings

from PIL import Image, ImageOps
from reportlab import rl_config
from reportlab.platypus import Flowable
from reportlab.platypus import Image as Placed

from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase

MOST_PIXELS = 64_000_000
_PIXELS_PER_POINT = 4

# ReportLab would turn each picture into text, in Python, which takes seconds.
rl_config.useA85 = 0


def picture(name: str, content: bytes, width: float, height: float) -> Flowable:
    """As large as fits in that box, in points. Raises InputError."""
    box = (round(width * _PIXELS_PER_POINT), round(height * _PIXELS_PER_POINT))
    try:
        with warnings.catch_warnings(action="ignore"):
            image: Image.Image = Image.open(io.BytesIO(content), formats=("JPEG", "PNG", "WEBP"))
            if image.width * image.height > MOST_PIXELS:
                raise Image.DecompressionBombError
            image.draft("RGB", (max(box), max(box)))
            image = ImageOps.exif_transpose(image).convert("RGBA")
    except Image.DecompressionBombError:
        raise InputError(
            Phrase(
                "{file}: has over {most:.0f} million pixels; save it smaller",
                file=name,
                most=MOST_PIXELS / 1e6,
            )
        ) from None
    except (OSError, ValueError, SyntaxError):
        raise InputError(
            Phrase("{file}: not a whole JPEG, PNG or WebP picture; save it as one", file=name)
        ) from None
    image.thumbnail(box)
    on_paper = Image.new("RGB", image.size, "white")
    on_paper.paste(image, mask=image)
    packed = io.BytesIO()
    on_paper.save(packed, "JPEG", quality=88, subsampling=0)
    packed.seek(0)
    scale = min(width / image.width, height / image.height)
    return Placed(packed, image.width * scale, image.height * scale)
