"""Refined ORCS (Free et al. 2017), as Tribuzio (2022, tables 1 and 2) applies it."""

from statistics import fmean
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, PlainValidator, field_validator, model_validator

from bayes_stock.scenario.schema import Section, Word, plain_word

type Status = Literal["underexploited", "fully-exploited", "overexploited"]

RISKS = (0.5, 0.45, 0.4, 0.35, 0.3, 0.25, 0.2, 0.15, 0.1)
UNKNOWN = "unknown"


class StatusRule(NamedTuple):
    """A percentile of the last `years` of catch, or of all, and its scalar at each risk."""

    percentile: float
    years: int | None
    scalars: tuple[float, ...]


RULES: dict[str, StatusRule] = {
    "underexploited": StatusRule(90, None, (1.90, 1.78, 1.62, 1.53, 1.41, 1.34, 1.29, 1.11, 0.88)),
    "fully-exploited": StatusRule(25, 10, (2.16, 1.84, 1.77, 1.57, 1.41, 1.22, 1.15, 1.02, 0.85)),
    "overexploited": StatusRule(10, None, (1.56, 1.53, 1.49, 1.00, 0.52, 0.51, 0.50, 0.45, 0.41)),
}


def _read_score(given: Any) -> float | str:
    if plain_word(given) == UNKNOWN:
        return UNKNOWN
    if isinstance(given, bool) or not isinstance(given, int | float) or not 1 <= given <= 3:
        raise ValueError(f'a score is from 1 to 3, or "{UNKNOWN}", not {given!r}')
    return given


Score = Annotated[Any, PlainValidator(_read_score)]


class Scores(Section):
    """The twelve attributes, in the order of the published table."""

    assessed_stocks: Score
    behavior: Score
    discards: Score
    targeting: Score
    mortality: Score
    occurrence: Score
    value: Score
    catch_trend: Score
    habitat_loss: Score
    effort_trend: Score
    index_trend: Score
    protection: Score

    @property
    def known(self) -> list[float]:
        return [score for _, score in self if score != UNKNOWN]


def _by_attribute(given: Any) -> Any:
    given = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(given, list | tuple):
        return given
    if len(given) != len(Scores.model_fields):
        raise ValueError(f'give twelve scores, not {len(given)}; write "{UNKNOWN}" for a gap')
    for position, (name, score) in enumerate(zip(Scores.model_fields, given, strict=True), 1):
        try:
            _read_score(score)
        except ValueError as error:
            raise ValueError(f"attribute {position} ({name}): {error}") from None
    return dict(zip(Scores.model_fields, given, strict=True))


class Orcs(Section):
    scores: Annotated[Scores | None, BeforeValidator(_by_attribute)] = None
    status: Word[Status] | None = None
    risk: float = 0.5

    @field_validator("risk")
    @classmethod
    def _tabulated(cls, risk: float) -> float:
        if risk not in RISKS:
            raise ValueError(f"scalars are published only for {', '.join(map(str, RISKS))}")
        return risk

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.scores is None) == (self.status is None):
            raise ValueError("give either the twelve scores or a status")
        if self.scores is not None and not self.scores.known:
            raise ValueError("every score is unknown; score some attributes, or give a status")
        return self

    @property
    def mean_score(self) -> float | None:
        return None if self.scores is None else fmean(self.scores.known)

    @property
    def stock_status(self) -> str:
        if self.mean_score is None:
            return str(self.status)
        mean = round(self.mean_score, 9)
        return list(RULES)[(mean >= 1.5) + (mean > 2.5)]

    @property
    def rule(self) -> StatusRule:
        return RULES[self.stock_status]

    @property
    def scalar(self) -> float:
        return self.rule.scalars[RISKS.index(self.risk)]
