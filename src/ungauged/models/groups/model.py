"""A model in parts: a rule picks each site's group, and the group's own estimator answers."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PositiveFloat, SerializeAsAny, model_validator

from ungauged.arrays import Bools, Floats, Ints
from ungauged.models.estimator import Estimator, LnQuantiles, Record, Sites
from ungauged.models.terms import Term, outside

NO_GROUP = -1


def _any_kind(content: Any) -> Any:
    # The registry holds this module's own kind, so it cannot be imported before it.
    from ungauged.models.definition import estimator_of

    return estimator_of(content)


AnyEstimator = Annotated[SerializeAsAny[Estimator], BeforeValidator(_any_kind)]


class ByValue(Record):
    """Groups by the value of one descriptor."""

    by: Literal["value"] = "value"
    descriptor: str
    values: list[list[float]]
    """For each group, the values that belong to it."""
    labels: list[str] = Field(default_factory=list)
    """For a column of text, the labels that the values 0, 1, ... stand for."""

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        listed = [value for values in self.values for value in values]
        if len(set(listed)) < len(listed):
            raise ValueError("a value may belong to one group only")
        return self

    @property
    def count(self) -> int:
        return len(self.values)

    @property
    def descriptors(self) -> tuple[str, ...]:
        return (self.descriptor,)

    def pick(self, values: Mapping[str, Floats]) -> Ints:
        # A region stores descriptors as float32, in which 5.2 is not the file's 5.2.
        column = values[self.descriptor].astype(np.float32)
        picked = np.full(len(column), NO_GROUP)
        for index, members in enumerate(self.values):
            picked[np.isin(column, np.array(members, np.float32))] = index
        return picked

    def label(self, value: float) -> str:
        return self.labels[int(value)] if value in range(len(self.labels)) else f"{value:.9g}"

    def describe(self, index: int) -> str:
        return f"{self.descriptor} is {', '.join(map(self.label, self.values[index]))}"


class ByCentre(Record):
    """Groups by the nearest centre, among terms that are each divided by their scale."""

    by: Literal["centre"] = "centre"
    scales: dict[str, PositiveFloat] = Field(min_length=1)
    centres: list[list[float]]
    """For each group, the value of each term, in the order of `scales`."""

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if any(len(centre) != len(self.scales) for centre in self.centres):
            raise ValueError("each centre needs one number for each of the scales")
        return self

    @property
    def count(self) -> int:
        return len(self.centres)

    @property
    def descriptors(self) -> tuple[str, ...]:
        return tuple(Term.parse(text).descriptor for text in self.scales)

    def pick(self, values: Mapping[str, Floats]) -> Ints:
        with np.errstate(all="ignore"):
            columns = [Term.parse(text).of(values) for text in self.scales]
        picked = np.full(len(columns[0]), NO_GROUP)
        least = np.full(len(columns[0]), np.inf)
        for index, centre in enumerate(self.centres):
            axes = zip(columns, centre, self.scales.values(), strict=True)
            distance = sum(((column - middle) / scale) ** 2 for column, middle, scale in axes)
            picked[distance < least] = index
            least = np.fmin(least, distance)
        return picked

    def describe(self, index: int) -> str:
        axes = zip(self.scales, self.centres[index], strict=True)
        return f"nearest to {', '.join(f'{text} {value:.3g}' for text, value in axes)}"


class Group(Record):
    """One part of a grouped model."""

    name: str
    estimator: AnyEstimator | None = None
    """Without one, the group's sites go to the fallback."""
    refusal: str | None = None
    """Why its sites get no answer, where there is neither an estimator nor a fallback."""
    ranges: dict[str, tuple[float, float]] = Field(default_factory=dict)
    """The least and greatest fitted value of descriptors, in the model's units."""


class Grouped(Estimator):
    """An estimator of any kind for each group, and optionally one for all other sites."""

    kind: Literal["grouped"] = "grouped"
    rule: ByValue | ByCentre = Field(discriminator="by")
    groups: list[Group] = Field(min_length=1)
    fallback: AnyEstimator | None = None

    @model_validator(mode="after")
    def _check_groups(self) -> Self:
        if self.rule.count != len(self.groups):
            raise ValueError("the rule needs one entry for each group, in their order")
        if len({estimator.return_periods for estimator in self._estimators()}) != 1:
            raise ValueError("there must be an estimator, and all must give the same periods")
        for group in self.groups:
            if unused := sorted(set(group.ranges) - set(self.descriptors)):
                raise ValueError(f"group {group.name} has a range for the unused {unused[0]}")
        return self

    def _estimators(self) -> list[Estimator]:
        every = [*(group.estimator for group in self.groups), self.fallback]
        return [estimator for estimator in every if estimator is not None]

    def _parts(self, values: Mapping[str, Floats]) -> Iterator[tuple[Group, Bools]]:
        """Each group that holds a site, with the estimator that answers for it, and its sites."""
        picked = self.rule.pick(values)
        for index in np.unique(picked):
            group = self.groups[index] if index != NO_GROUP else Group(name="")
            if group.estimator is None:
                group = group.model_copy(update={"estimator": self.fallback})
            yield group, picked == index

    @property
    def return_periods(self) -> tuple[float, ...]:
        return self._estimators()[0].return_periods

    @property
    def descriptors(self) -> tuple[str, ...]:
        names = [name for estimator in self._estimators() for name in estimator.descriptors]
        return tuple(dict.fromkeys([*names, *self.rule.descriptors]))

    def refusals(self, values: Mapping[str, Floats]) -> dict[str, Bools]:
        reasons: dict[str, Bools] = {}
        for group, inside in self._parts(values):
            if group.estimator is None:
                unlisted = f"the model has no equation for this {', '.join(self.rule.descriptors)}"
                in_group = {group.refusal or unlisted: inside}
            else:
                in_group = _gaps(group.estimator, values, inside) | group.estimator.refusals(values)
            for reason, refused in in_group.items():
                reasons[reason] = (refused & inside) | reasons.get(reason, False)
        return reasons

    def ln_quantiles(self, sites: Sites, level: float) -> LnQuantiles:
        count = len(sites.descriptors[self.rule.descriptors[0]])
        parts = np.full((len(LnQuantiles._fields), len(self.return_periods), count), np.nan)
        for group, inside in self._parts(sites.descriptors):
            if group.estimator is not None:
                parts[:, :, inside] = group.estimator.ln_quantiles(sites.take(inside), level)
        return LnQuantiles(*parts)

    def flags(self, sites: Sites) -> dict[str, Bools]:
        """A site can lie inside the whole model's ranges and far outside its own group's."""
        flags: dict[str, Bools] = {}
        for group, inside in self._parts(sites.descriptors):
            members = sites.take(inside)
            in_group = list(group.estimator.flags(members).items()) if group.estimator else []
            for name, (low, high) in group.ranges.items():
                in_group.append(
                    (f"out_of_range:{name}", outside(members.descriptors[name], low, high))
                )
            for word, raised in in_group:
                flags.setdefault(word, np.zeros(len(inside), bool))[inside] |= raised
        return flags

    def describe(self) -> list[str]:
        lines = []
        for index, group in enumerate(self.groups):
            lines.append(f"Group {group.name} ({self.rule.describe(index)})")
            absent = "as for all other sites" if self.fallback else group.refusal or "no equation"
            details = group.estimator.describe() if group.estimator else [absent]
            details += [
                f"{name}: {low:,.7g} to {high:,.7g}" for name, (low, high) in group.ranges.items()
            ]
            lines += [f"  {line}" for line in details]
        if self.fallback:
            lines += ["All other sites", *(f"  {line}" for line in self.fallback.describe())]
        return lines


def _gaps(estimator: Estimator, values: Mapping[str, Floats], inside: Bools) -> dict[str, Bools]:
    """Sites that lack a descriptor which the model can spare, but their own group cannot."""
    gaps = {f"{name} is missing": np.isnan(values[name]) & inside for name in estimator.descriptors}
    lacking = np.logical_or.reduce(list(gaps.values()))
    if not lacking.any():
        return {}
    unanswered = lacking.copy()
    unanswered[lacking] = np.isnan(
        estimator.ln_quantiles(Sites(values).take(lacking), 90).estimate[0]
    )
    return {reason: gap & unanswered for reason, gap in gaps.items()}
