"""Sites' flags as a bit mask, for rasters."""

import numpy as np
from numpy.typing import NDArray

from thermassim.arrays import Texts
from thermassim.wording import FLAGS

Bits = NDArray[np.int16]

NO_SITE = "no_site"
FLAG_BITS = {word: 1 << place for place, word in enumerate([NO_SITE, *FLAGS])}


def flag_bits(flags: Texts) -> Bits:
    texts = flags.tolist()
    masks = {text: sum(FLAG_BITS[word] for word in set(text.split())) for text in set(texts)}
    return np.fromiter(map(masks.__getitem__, texts), np.int16, len(texts))
