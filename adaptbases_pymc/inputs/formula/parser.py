"""A formula taken apart: its response, its terms and the expressions in them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import mul
from typing import Any

from formulaic import Formula
from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser, DefaultOperatorResolver
from formulaic.parser.algos import tokenize
from formulaic.parser.types import ASTNode, Factor, Operator, OrderedSet, Term, Token

from ...errors import InputError, Message
from ..data import size_limits
from . import syntax
from .expressions import Expression
from .groups import Group, parse_groups
from .names import ColumnNames
from .smooths import Smooth, parse_smooth


@dataclass(frozen=True)
class ParsedFormula:
    response: Expression
    factors: dict[str, Expression]  # by their text
    terms: list[tuple[str, ...]]  # each a product of factors; the empty one is the intercept
    mentioned: list[str]  # every column named, even if its term is then removed
    groups: list[Group]
    smooths: list[Smooth]

    @property
    def expressions(self) -> list[Expression]:
        """All those on the right side."""
        others = [*(group.expressions for group in self.groups), *(smooth.expressions for smooth in self.smooths)]
        return [*self.factors.values(), *(expression for own in others for expression in own)]


class _OperatorsOfR(DefaultOperatorResolver):
    """formulaic reads `a %in% b` as `b / a`. R adds no term for b itself, and binds it tighter than `*`."""

    @cached_property
    def operators(self) -> list[Operator]:
        def within(inner: OrderedSet[Term], outer: OrderedSet[Term]) -> OrderedSet[Term]:
            return OrderedSet(reduce(mul, outer) * term for term in inner)

        others = [operator for operator in super().operators if operator.symbol != "in"]
        return [*others, Operator("in", arity=2, precedence=250, associativity="left", to_terms=within)]


def parse_formula(text: str, available: Iterable[str], python_rules: bool = False) -> ParsedFormula:
    """With `python_rules`, operators mean what they did for designs saved in format 1."""
    if isinstance(text, list | tuple):
        raise InputError(
            "The formula must be one text, not a list. For a delta family, give the formula for the amounts, and the "
            'terms for presence as presence="~ depth".'
        )
    if not isinstance(text, str) or "~" not in text:
        raise InputError(f'The formula must be text such as "count ~ depth" or "count ~ 1", not {text!r}.')
    names = ColumnNames(available, "the formula")
    left, _, right = names.hide(text).partition("~")
    if not left.strip() or not right.strip():
        raise InputError(f'The formula {text!r} needs both sides, as in "count ~ depth" or "count ~ 1".')
    try:
        response = _parse_response(left, names, python_rules)
        right, groups, smooths = _take_groups_and_smooths(right, names)
        factors, terms = _parse_terms(right, names, python_rules)
    except InputError:
        raise
    except (FormulaicError, SyntaxError, ValueError, TypeError, RecursionError) as error:
        reason = names.show(str(error).partition("\n")[0])
        raise InputError(f"The formula {text[:200]!r} cannot be read: {reason}") from None
    parsed = ParsedFormula(response, factors, terms, list(names.column_of.values()), groups, smooths)
    for factor in parsed.expressions:
        if factor.columns == response.columns:
            raise InputError(
                f"The response {response.text!r} is on both sides of the formula. Remove it from the right."
            )
    return parsed


def _take_groups_and_smooths(source: str, names: ColumnNames) -> tuple[str, list[Group], list[Smooth]]:
    """The right side without them, and them."""
    kept, groups, smooths = [], list[Group](), list[Smooth]()
    for sign, part in syntax.split(source, ("+", "-")):
        if sign != "-" and syntax.called(part) == "s":
            smooths.append(parse_smooth(part, names))
        # A bar beside a condition means "or".
        elif sign != "-" and (found := parse_groups(syntax.wrap_conditions(part), names)):
            groups += found
        else:
            kept.append(f"{sign} {part}")
    texts = [*(f"({group.text})" for group in groups), *(smooth.text for smooth in smooths)]
    cells = [(group.slope and group.slope.text, *sorted(each.text for each in group.factors)) for group in groups]
    meanings = [*cells, *texts[len(cells) :]]
    for number, meaning in enumerate(meanings):
        if meaning in meanings[:number]:
            raise InputError(f"The formula has {texts[number]} twice. Remove one.")
    for smooth in smooths:
        alike = (other for other in smooths if other is not smooth and other.of.text == smooth.of.text)
        smooth.departs = smooth.by is not None and any(other.by is None or other.has_free_line for other in alike)
    return (" ".join(kept).strip().removeprefix("+") or "1") if texts else source, groups, smooths


def _hide_calls(source: str, names: ColumnNames, python_rules: bool) -> tuple[str, dict[str, Expression]]:
    """formulaic would read a call as Python, so it is shown a name in place of each."""
    calls: dict[str, Expression] = {}
    aliases: dict[str, str] = {}

    def hide(call: str) -> str:
        expression = Expression(call, names, python_rules)
        alias = aliases.setdefault(expression.text, f"_f{len(aliases)}_")
        calls.setdefault(alias, expression)
        return alias

    return syntax.replace_calls(syntax.wrap_conditions(source), hide), calls


def _parse_response(source: str, names: ColumnNames, python_rules: bool) -> Expression:
    hidden, calls = _hide_calls(source, names, python_rules)
    if syntax.has_condition(hidden):
        return Expression(f"I({source})", names, python_rules)
    tokens = list(tokenize(hidden))
    if len(tokens) != 1:
        raise InputError(
            f"The formula needs one response on its left, not {names.show(source).strip()!r}. "
            + Message("Wrap arithmetic in I(), and give binomial totals as {trials=}.")
        )
    return calls.get(tokens[0].token) or Expression(tokens[0].token, names, python_rules)


def _parse_terms(
    source: str, names: ColumnNames, python_rules: bool
) -> tuple[dict[str, Expression], list[tuple[str, ...]]]:
    source, calls = _hide_calls(source, names, python_rules)
    if syntax.has_condition(source):
        raise InputError("A condition among the terms of a formula needs I(), as in I(depth > 50) or I(!night).")
    # formulaic sees no text that has not passed the allow-list.
    for token in tokenize(source):
        if token.token == ".":
            raise InputError("A formula cannot use '.' for all other columns. Name the covariates.")
        if token.kind is Token.Kind.OPERATOR and {"|", "~"} & set(token.token):
            raise InputError(
                "A formula has one '~', and '|' only in a group. That is a term by itself, in brackets and joined to "
                "the others by +, as in depth + (1 | boat)."
            )
        if token.kind in (Token.Kind.PYTHON, Token.Kind.NAME) and token.token not in calls:
            Expression(token.token, names, python_rules)
    parser = DefaultFormulaParser() if python_rules else DefaultFormulaParser(operator_resolver=_OperatorsOfR())
    _count_terms(parser.get_ast(source))

    factors: dict[str, Expression] = {}
    terms = []
    parsed: Any = Formula(source, _parser=parser)
    for term in parsed:
        product = []
        for factor in term.factors:
            if factor.eval_method is not Factor.EvalMethod.LITERAL:
                expression = calls.get(factor.expr) or Expression(factor.expr, names, python_rules)
                product.append(factors.setdefault(expression.text, expression).text)
            elif factor.expr != "1":
                raise InputError(f"A term cannot be multiplied by {factor.expr}. Wrap arithmetic in I().")
        terms.append(tuple(product))
    if "Intercept" in factors and () in terms:
        raise InputError("The column 'Intercept' has the name of the formula's own constant. Rename it.")
    return factors, terms


def _count_terms(node: Any) -> int:
    """A bound on the products that expanding `node` forms, since a short formula can ask for billions."""
    if not isinstance(node, ASTNode):
        return 1
    counts = [_count_terms(argument) for argument in node.args]
    match node.operator.symbol:
        case "**":
            power = str(list(node.args)[1])
            if not power.isdecimal() or not 1 <= int(power) <= size_limits.MAX_POWER:
                raise InputError(
                    f"The power of a group of terms must be a whole number from 1 to {size_limits.MAX_POWER}. "
                    "For the power of a column write I(x**2)."
                )
            if counts[0] == 1:
                raise InputError("In a formula x**2 and x^2 mean x alone. For the square write I(x**2).")
            count = counts[0] ** int(power)
        case "*":
            count = math.prod(counts) + sum(counts)
        case ":":
            count = math.prod(counts)
        case _:
            count = sum(counts)
    if count > size_limits.MAX_EXPANDED_TERMS:
        raise InputError(
            f"The formula expands to too many terms; the limit is {size_limits.MAX_DESIGN_COLUMNS:,} design "
            "columns. Write out the interactions that you need."
        )
    return count
