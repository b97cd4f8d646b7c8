"""The radiating surface, solved together with the ground below it."""

from thermassim.physics._kernels.lanes import Lanes, any_beyond, at_least, inline

# Newton's error after a correction d is below 1.5 d²/T: under a millikelvin above 100 K.
_LAST_CORRECTION = 0.25
_MOST_ITERATIONS = 60


@inline
def balance(base: Lanes, emission: Lanes, guess: Lanes) -> Lanes:
    """The root of T = base - emission T⁴."""
    for _ in range(_MOST_ITERATIONS):
        slope = emission * guess * (guess * guess)
        correction = (base - guess - slope * guess) / (1.0 + 4.0 * slope)
        guess = guess + correction
        if not any_beyond(correction, _LAST_CORRECTION):
            break
    return guess


@inline
def extrapolate(earlier: Lanes, now: Lanes) -> Lanes:
    """A positive guess of the next temperature."""
    return at_least(now + now - earlier, 0.5 * now)
