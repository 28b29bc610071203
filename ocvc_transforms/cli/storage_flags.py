"""Beam's flags for S3, HDFS and Azure, which every command takes."""

import argparse
from collections.abc import Sequence

_PREFIXES = ("--s3_", "--hdfs_", "--azure_", "--blob_service_")


def take_storage_flags(argv: Sequence[str]) -> tuple[list[str], list[str]]:
    """Hand them to Beam's file systems. Returns them, and the other arguments."""
    if not any(argument.startswith(_PREFIXES) for argument in argv):
        return [], list(argv)  # Without loading Beam.
    from apache_beam.options.pipeline_options import PipelineOptions

    from ocvc_transforms.formats.storage.remote import use_flags

    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    for name, default in PipelineOptions([]).get_all_options().items():
        if f"--{name}".startswith(_PREFIXES):
            parser.add_argument(f"--{name}", action="store_true" if default is False else "store")
    given, others = parser.parse_known_args(argv)
    flags = [
        f"--{name}" if value is True else f"--{name}={value}"
        for name, value in vars(given).items()
        if value
    ]
    use_flags(flags)
    return flags, others
