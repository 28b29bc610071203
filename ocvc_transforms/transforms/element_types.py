"""What a PCollection's element type says about its rows."""

from typing import Any

from apache_beam.typehints.schemas import named_fields_from_element_type


def schema_fields(element_type: Any) -> dict[str, Any]:
    """Each field's type by its name. It is empty where the rows have no schema."""
    try:
        return dict(named_fields_from_element_type(element_type))
    except (KeyError, TypeError, ValueError):
        return {}
