"""A regression as the sampler takes it: its terms in groups, by the predictors that they enter."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..errors import InputError
from ..families.compiled_likelihood import FamilyLikelihood
from ..families.links import LOG
from ..model.regression import Part, Regression
from ..pymc.conditional import state_at
from ..sampler.joined_likelihoods import Aggregated, Shared
from ..sampler.likelihood import Likelihood
from ..sampler.predictor import Predictor
from ..sampler.sites import RowOrder
from ..sampler.sweep import Sampler
from ..terms import Term


class PartLikelihood:
    """One predictor's compiled likelihood, `of_places`, in the sampler's order."""

    def __init__(self, part: Part, rows: RowOrder) -> None:
        self.part, self.offset = part, part.rows.offset[rows.order] / part.family.eta_unit
        self.of_places: Likelihood
        if part.aggregation is None:
            y, trials, weights = (column[rows.order] for column in part.observations)
            self.of_places = self._of_rows = FamilyLikelihood(part.family, y, trials, weights, rows.blocks, rows.each)
        else:
            self._of_rows = FamilyLikelihood(part.family, *part.observations)
            self.of_places = Aggregated(self._of_rows, part.aggregation.matrix[:, rows.order], part.family.link is LOG)

    def condition(self, point: Mapping[str, np.ndarray]) -> None:
        self._of_rows.condition(self.part.parameters_in(point))

    def at_rows(self, eta: np.ndarray) -> np.ndarray:
        return self.of_places.at_rows(eta) if isinstance(self.of_places, Aggregated) else eta

    def whole_log_density(self, at_rows: np.ndarray, point: Mapping[str, np.ndarray]) -> float:
        self.condition(point)
        return self._of_rows.whole_log_density(at_rows)


class TermGroup:
    """A `Conditional` for the `terms` that enter just these `parts`. `others` are the groups that enter any of them."""

    def __init__(self, terms: Sequence[Term], parts: Sequence[PartLikelihood], rows: RowOrder) -> None:
        self.terms, self.parts, self.rows, self.others = terms, parts, rows, list["TermGroup"]()
        self.keys = {key: name for term in terms for key, name in term.keys.items()}
        field = next((part.part.field for part in parts if part.part.field in terms), None)
        self.name = field.name if field else f"{parts[0].part.prefix}{'shared' if len(parts) > 1 else 'own'}"
        blocks = [term.blocks(rows) for term in terms]
        every = [block for own in blocks for block in own]
        moves = [
            move
            for term, own in zip(terms, blocks, strict=True)
            for move in term.moves(own, [block for block in every if block not in own])
        ]
        offset = parts[0].offset if len(parts) == 1 else np.zeros(len(rows.order))
        rule = field.bend_rule if field else None
        self.predictor = Predictor(offset, every, rule._replace(shares=rule.shares[rows.order]) if rule else None)
        self.sampler, self._shared = Sampler(self.predictor, moves), Shared([part.of_places for part in parts])
        if field and field.layout.partition.regions and not self._shared.factorises:
            raise InputError.of("Regions cannot be fitted to rows that add up places. Leave out {regions=}.")

    @property
    def likelihood(self) -> Likelihood:
        return self._shared if self.others or len(self.parts) > 1 else self.parts[0].of_places

    def rest_of(self, part: PartLikelihood, point: Mapping[str, np.ndarray]) -> np.ndarray | float:
        """What the part's eta has besides this group's."""
        groups = [group for group in self.others if part in group.parts]
        has_offset = any(len(group.parts) == 1 for group in (self, *groups))
        return sum((state_at(group, point).eta for group in groups), 0.0 if has_offset else part.offset)

    def condition(self, point: Mapping[str, np.ndarray]) -> None:
        for part in self.parts:
            part.condition(point)
        if self.likelihood is self._shared:
            self._shared.offsets = [self.rest_of(part, point) + 0 * part.offset for part in self.parts]


def term_groups(regression: Regression) -> list[TermGroup]:
    first = regression.parts[0]
    rows = RowOrder(first.field.layout.square, first.rows.xy)
    parts, by_parts = [PartLikelihood(part, rows) for part in regression.parts], dict[tuple, list[Term]]()
    for term in regression.terms:
        by_parts.setdefault(tuple(each for each in parts if term in each.part.terms), []).append(term)
    groups = [TermGroup(terms, entered, rows) for entered, terms in by_parts.items()]
    for group in groups:
        group.others = [other for other in groups if other is not group and {*other.parts} & {*group.parts}]
    return groups
