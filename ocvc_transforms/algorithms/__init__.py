"""The paper, on arrays: no Beam, no Avro, no strings."""

import warnings

from ocvc_transforms.native import columns

if columns.__file__.endswith(".py"):
    # pip hides what a build prints, so this is where a user hears of it.
    warnings.warn(
        "ocvc was installed without a C compiler, so it runs as plain Python and is much slower; "
        "install a compiler, then reinstall ocvc",
        stacklevel=2,
    )
