"""A user's class, for the checks on other systems and of the installed package."""

import fdfaudio as fdf
from fdfaudio import parts


class Comb(fdf.Effect):
    """A damped comb filter."""

    time_ms = fdf.Number("The length of the loop.", 20.01, 1, 500)
    feedback = fdf.Number("How much goes round again.", 0.5, 0, 0.99)
    line = parts.Line(max_ms=500)
    damped = parts.State(0.0)

    def tick(self, x):
        y = self.line.read(self.time_ms * self.sample_rate / 1000)
        self.damped += 0.6 * (y - self.damped)
        self.line.write(x + self.feedback * self.damped)
        return y
