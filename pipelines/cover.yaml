# Whom to monitor so that every call is watched, with no Python of your own:
#
#   python -m apache_beam.yaml.main --yaml_pipeline_file=pipelines/cover.yaml \
#     --jinja_variables='{"calls": "calls.csv", "output": "out"}' --runner=FnApiRunner
#
# It needs apache-beam[yaml], and a CSV file with the columns caller, callee and time.

pipeline:
  transforms:
    - type: ReadFromCsv
      config:
        path: "{{ calls }}"
    - type: EventsFromEdges
      input: ReadFromCsv
      config: {source: caller, target: callee, time: time}
    - type: PrimalDual
      input: EventsFromEdges
      config:
        seed: 7
        cover: adaptive
        outputs: [cover]
        error_handling: {output: errors}
    - type: WriteToParquet
      input: PrimalDual.cover
      config:
        path: "{{ output }}/cover"
    - type: WriteToAvro
      input: PrimalDual.errors
      config:
        path: "{{ output }}/errors"

providers:
  - type: python
    config: {}
    transforms:
      EventsFromEdges: ocvc_transforms.yaml.EventsFromEdges
      PrimalDual: ocvc_transforms.yaml.PrimalDual
