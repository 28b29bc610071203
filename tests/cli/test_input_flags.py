import argparse

from ocvc_transforms.cli.input_flags import add_input_flags, read_options_from
from ocvc_transforms.formats.inputs import ReadOptions
from ocvc_transforms.formats.tables.options import GraphFileOptions


def options(flags, saved=None, **more):
    parser = argparse.ArgumentParser()
    add_input_flags(parser)
    return read_options_from(parser.parse_args(["in", *flags.split()]), saved, **more)


def test_given_flags_win_over_saved_ones():
    first = options("--graph-id g --skip-lines 2 --bipartite --field side=s", lasting=True)
    saved = ReadOptions.from_description(first.describe())
    assert options("", saved) == first
    assert options("--graph-column day --skip-lines 0", saved).graph == GraphFileOptions(
        graph_column="day", bipartite=True, lasting=True
    )
