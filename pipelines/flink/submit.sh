#!/usr/bin/env bash
# Submits `ocvc stream` to Beam's Flink job server. Its arguments go to that command, and win:
#   pipelines/flink/submit.sh kafka://broker:9092/events --output kafka://broker:9092/ocvc --seed 7
# JOB_SERVER and EXPANSION_SERVICE are addresses as seen from here, and WORKER_POOL as seen from a
# task manager. docs/guides/deployment.md says how to start each.
set -euo pipefail

exec ocvc stream \
  --runner=PortableRunner \
  --job_endpoint="${JOB_SERVER:-localhost:8099}" \
  --expansion-service="${EXPANSION_SERVICE:-localhost:8096}" \
  --environment_type=EXTERNAL \
  --environment_config="${WORKER_POOL:-localhost:50000}" \
  --parallelism=2 \
  --max_parallelism=128 \
  --checkpointing_interval=10000 \
  --externalized_checkpoints_enabled \
  --retain_externalized_checkpoints_on_cancellation \
  --max_bundle_size=10000 \
  --max_bundle_time_mills=100 \
  "$@"
