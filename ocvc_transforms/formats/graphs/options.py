"""Where the releases kept ``GraphFileOptions``. Their pickles look here."""

from ocvc_transforms.formats.tables.options import GraphFileOptions as GraphFileOptions
