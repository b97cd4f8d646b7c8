"""The radiating surface, solved together with the ground below it."""

from thermassim.kernels.lanes import Lanes, any_beyond, at_least, inline, where_beyond

# Newton's error after a correction d is below 1.5 d²/T: under a millikelvin above 100 K.
_LAST_CORRECTION = 0.25
_MOST_ITERATIONS = 60


@inline
def _newton(base: Lanes, emission: Lanes, guess: Lanes) -> Lanes:
    slope = emission * guess * (guess * guess)
    return (base - guess - slope * guess) / (1.0 + 4.0 * slope)


@inline
def balance(base: Lanes, emission: Lanes, guess: Lanes) -> Lanes:
    """The root of T = base - emission T⁴. No lane's result depends on its neighbours."""
    correction = _newton(base, emission, guess)
    root = guess + correction
    iterations = 1
    while any_beyond(correction, _LAST_CORRECTION) and iterations < _MOST_ITERATIONS:
        correction = where_beyond(correction, _LAST_CORRECTION, _newton(base, emission, root))
        root = root + correction
        iterations += 1
    return root


@inline
def extrapolate(earlier: Lanes, now: Lanes) -> Lanes:
    """A positive guess of the next temperature."""
    return at_least(now + now - earlier, 0.5 * now)
