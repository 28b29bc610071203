"""What the DoFn does for one event a bundle, less the runner: ``python -m benchmarks.steps N``.

The streaming DirectRunner's own cost for a bundle is so large that it could hide growth in ours.
"""

import sys

import ocvc_transforms as ocvc
from ocvc_transforms.engine.events.batch import decode_batch
from ocvc_transforms.engine.events.batching import split_events
from ocvc_transforms.engine.events.tables import table_to_events
from ocvc_transforms.engine.graph.live import LiveGraph
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.state.journal import JournaledGraph

if __name__ == "__main__":
    stored = JournaledGraph(LiveGraph("g0", Options(seed=1)))
    for table in ocvc.random_events(int(sys.argv[1])):
        for event in table_to_events(table):
            [(_, batch)] = split_events([event])
            list(stored.live.offer(decode_batch(batch.to_bytes())))
            stored.live.status(len(stored.save().head))
