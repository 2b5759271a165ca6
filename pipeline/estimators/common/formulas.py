"""Formulas such as `~ sex + flood`, and their design matrices.

formulaic runs any Python that stands in a formula. So it never sees the user's text, but a formula
that is written anew from checked operators, with names and classes of our own making.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.estimate import Floats

_NAME = r"`[^`]+`|[^\W\d][\w.]*"
_TOKEN = re.compile(rf"\s*(?:C\(\s*(?P<classes>{_NAME})\s*\)|(?P<name>{_NAME})|(?P<sign>\d+|\S))")
_ALLOWED = "A formula has names, 1, the operators +, : and *, brackets, and C(name) for classes."
_MOST_FACTORS, _MOST_PRODUCTS = 40, 6

Levels = Mapping[str, Sequence[object]]


@dataclass(frozen=True, slots=True)
class Formula:
    """`factors` are the names, each with whether it stands in `C()`. `safe` has them by number."""

    text: str
    safe: str
    factors: tuple[tuple[str, bool], ...]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for name, _ in self.factors))

    @property
    def classes(self) -> list[str]:
        return [name for name, is_class in self.factors if is_class]

    def matrix(self, columns: Mapping[str, Floats], levels: Levels) -> tuple[Floats, list[str]]:
        """The design matrix, and what each column is called. A class's first level is its base.

        A name that has `levels` is a class, and its numbers are positions among them.

        >>> sexes = {"sex": np.array([0.0, 1, 1]), "x": np.array([3.0, 4, 5])}
        >>> parse_formula("~ sex * x").matrix(sexes, {"sex": ["F", "M"]})[1]
        ['intercept', 'sex M', 'x', 'sex M:x']
        """
        if not self.factors:
            return np.ones((len(next(iter(columns.values()))), 1)), ["intercept"]
        import formulaic

        frame, called = dict[str, ArrayLike](), {"Intercept": "intercept"}
        for i, (name, is_class) in enumerate(self.factors):
            frame[f"v{i}"], called[f"v{i}"] = columns[name], name
            if is_class or name in levels:
                values, codes = np.unique(columns[name], return_inverse=True)
                frame[f"v{i}"] = np.array([f"{i:09}" for i in range(len(values))], object)[codes]
                for code, value in enumerate(values):
                    level = levels[name][int(value)] if name in levels else f"{value:.12g}"
                    called[f"v{i}[{code:09}]"] = called[f"v{i}[T.{code:09}]"] = f"{name} {level}"
        found = formulaic.ModelSpec(self.safe, materializer="pandas").get_model_matrix(frame)
        names = [":".join(called[part] for part in name.split(":")) for name in found.columns]
        return found.to_numpy(float), names


def parse_formula(text: str) -> Formula:
    """Raises a ValueError that says where the text is no formula.

    >>> parse_formula("~ sex + C(age):`fork length`").names
    ['sex', 'age', 'fork length']
    """
    before, tilde, rest = text.partition("~")
    if before.strip() or not tilde:
        raise ValueError('A formula starts with ~, as in "~ sex + occasion".')
    factors: dict[tuple[str, bool], str] = {}
    parts, depth, needs_term = [], 0, True
    for token in _TOKEN.finditer(rest.rstrip()):
        name, part = token["classes"] or token["name"], token["sign"]
        if needs_term and name:
            factor = name.strip("`"), bool(token["classes"])
            part = factors.setdefault(factor, f"v{len(factors)}")
        elif part not in (("(", "1") if needs_term else ("+", ":", "*", ")" * bool(depth))):
            place = f"~{rest[: token.start()]}"
            raise ValueError(f"'{token[0].strip()}' cannot follow '{place}'. {_ALLOWED}")
        parts.append(part)
        depth += (part == "(") - (part == ")")
        needs_term = part in ("(", "+", ":", "*")
    if needs_term or depth:
        raise ValueError(f"The formula ends too early. {_ALLOWED}")
    safe = " ".join(parts)
    if re.search(r"[:*] 1|\b1 [:*]", safe):
        raise ValueError("1 is the intercept, and can only be added with +.")
    # Each * can double the number of terms.
    if len(parts) > 4 * _MOST_FACTORS or parts.count("*") > _MOST_PRODUCTS:
        raise ValueError("The formula has too many terms to fit. Write a shorter one.")
    return Formula(text, safe, tuple(factors))
