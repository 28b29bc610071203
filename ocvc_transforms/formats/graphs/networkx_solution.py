"""Where release 0.2.0 kept ``Solution``. Its pickles look here."""

from ocvc_transforms import Solution as Solution
