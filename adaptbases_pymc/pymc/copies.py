"""Fields in a model that PyMC has rebuilt, as `freeze_dims_and_data` does."""

import pymc as pm
from pytensor.graph.basic import Constant

from ..field.layout import Layout
from .adaptive_field import Field, field_of


def restore_fields(model: pm.Model | None) -> None:
    """Rebuilt variables lose their tags, but the model's data still describe each field."""
    if model is None:
        return
    data = {variable.name: variable for variable in model.data_vars}
    untagged = {variable.name: variable for variable in model.free_RVs if not field_of(variable)}
    for name in [key.removesuffix("_layout_header") for key in data if key.endswith("_layout_header")]:
        if not any(key.startswith(f"{name}_") for key in untagged):
            continue
        prefix = f"{name}_layout_"
        arrays = {
            key.removeprefix(prefix): variable.data if isinstance(variable, Constant) else variable.get_value()
            for key, variable in data.items()
            if key.startswith(prefix)
        }
        field = Field(name, Layout.from_arrays(arrays))
        for key in untagged.keys() & field.names.values():
            untagged[key].tag.adaptive_field = field
