"""The fields of a message, as an R user would write them."""

import json
import re

import numpy as np

from ..errors import Field

_RENAMED = {"log": "log_scale", "new": "newdata"}
# By name and value. R's families take the place of these two, whose trials go in the formula.
_OTHER_ARGUMENTS = {
    ("family", "bernoulli"): "family = binomial()",
    ("family", "binomial"): "family = binomial()",
    ("trials", ...): "cbind(successes, failures)",
    ("missing", "drop"): "na.action = na.omit",
    ("scale", "eta"): 'type = "link"',
    ("groups", False): "re.form = NA",
}
_GENERICS = {"summary": "summary", "draws": "simulate", "predict": "predict", "plot": "plot"}


def in_r(field: Field) -> str:
    match field:
        case Field("argument", _, name, value) if name.isidentifier():
            if isinstance(value, str | bool | type(...)) and (name, value) in _OTHER_ARGUMENTS:
                return _OTHER_ARGUMENTS[name, value]
            return f"{_RENAMED.get(name, name)} =" + ("" if value is ... else f" {_literal(value)}")
        case Field("call", _, name):
            return f"{_GENERICS.get(name, f'ab_{name}')}()"
        case Field("value"):
            return _literal(field.value)
        case Field("term", text, _, term):
            return unquoted(term) if text == term else repr(unquoted(term))
        case Field("phrase"):
            return str(field.value.get("r", field.text))
    return field.text


def unquoted(term: str) -> str:
    """R sends its terms as columns, in backticks and padded to keep them apart. No backtick is the user's own."""
    return "(Intercept)" if term == "Intercept" else re.sub(r"`([^`]*?) *`", r"\1", term)


def _literal(value: object) -> str:
    match value:
        case None:
            return "NULL"
        case bool() | np.bool_():
            return "TRUE" if value else "FALSE"
        case str():
            return json.dumps(value, ensure_ascii=False)
        case [only]:
            return _literal(only)
        case [*items]:
            return f"c({', '.join(map(_literal, items))})"
        case float():
            return f"{value:.15g}"
    return str(value)
