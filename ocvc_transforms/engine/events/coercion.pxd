# Compiled for `fields_of`, which every `beam.Row` and named tuple passes through.
