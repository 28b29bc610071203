"""Where release 0.1.0 kept the records. Its pickles, in running jobs' state, look here."""

from ocvc_transforms.engine.outputs.records import *  # noqa: F403
