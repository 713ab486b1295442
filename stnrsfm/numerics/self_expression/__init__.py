"""A term that expresses each column of the data by the others, in the two forms that suit few and many columns."""

from stnrsfm.numerics.self_expression.factorised import FactorisedSelfExpression
from stnrsfm.numerics.self_expression.low_rank import LowRankSelfExpression
from stnrsfm.numerics.self_expression.term import ElasticNet, SelfExpression

__all__ = ["ElasticNet", "FactorisedSelfExpression", "LowRankSelfExpression", "SelfExpression"]

LOW_RANK_FROM = 600  # with fewer columns, N×N factorisations are as fast
FACTORISED_BYTES = 56  # for each entry of C: itself, its multiplier, the affinity and the temporaries


def is_wide(rows: int, columns: int) -> bool:
    """Tell whether data of this size is better served without any N×N array."""
    return columns >= max(LOW_RANK_FROM, 2 * rows)


def self_expression_for(rows: int, columns: int) -> type[SelfExpression]:
    """Return the cheaper form for data of this size."""
    return LowRankSelfExpression if is_wide(rows, columns) else FactorisedSelfExpression


def self_expression_bytes(rows: int, columns: int) -> int:
    """Return the peak size of its N×N arrays."""
    return 0 if is_wide(rows, columns) else FACTORISED_BYTES * columns**2
