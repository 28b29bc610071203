# What an ocvc job needs in Flink 1.20's config.yaml. `make test-runners` runs with these settings.

# Graphs can outgrow the heap, and their journals are appended to, which suits increments.
state.backend.type: rocksdb
execution.checkpointing.incremental: true
# Must be storage that every machine of the cluster reaches.
execution.checkpointing.dir: file:///var/lib/flink/checkpoints
# Whether checkpoints outlive a job is set in submit.sh: a Beam job does not take it from here.

# Go on trying through an outage of Kafka or the schema registry.
restart-strategy.type: exponential-delay
restart-strategy.exponential-delay.initial-backoff: 1 s
restart-strategy.exponential-delay.max-backoff: 1 min
