"""The support that each fitted model has from its records, and the view that ranks rivals by it."""

import math

from sqlalchemy import Double, Integer, PrimaryKeyConstraint, Table, Text

from tagledger.schema.base import metadata, optional, refers, required
from tagledger.schema.view_parts import View, ViewColumn

result_support = Table(
    "result_support",
    metadata,
    refers("result.result_id", "Result that is a fitted model."),
    required("minus_2_log_likelihood", Double, "-2 ln L, up to a constant that rivals share."),
    required("n_parameters", Integer, "K: parameters that the design can identify."),
    required("sample_size", Double, "n: the sample size of QAICc."),
    optional("c_hat", Double, "The model's own c-hat. NULL if it has no test of fit."),
    required("degrees_of_freedom", Integer, "Those of that test."),
    required("dispersion", Double, "Factor by which its variances are already widened."),
    required("interval_unit", Text, "Such as per year, if each interval is one step. Else empty."),
    required("observations", Text, "Digest that the models of the same observations share."),
    PrimaryKeyConstraint("result_id"),
    comment="What a fitted model is ranked by.",
)

_RIVALS = "PARTITION BY season_id, checked_load_id, observations"
# Not every SQLite has EXP. This series for exp(y) is raised to the 64th power, in two steps.
_SERIES = "(" * 11 + "0" + "".join(f") * y + {1 / math.factorial(k)!r}" for k in range(10, -1, -1))
_EIGHTH = " * ".join(["{0}"] * 8)
_RANKED = f"""FROM (SELECT g.*, 1 / ({_EIGHTH.format("eighth")}) AS odds
FROM (SELECT f.*, {_EIGHTH.format("root")} AS eighth
FROM (SELECT e.*, {_SERIES} AS root
FROM (SELECT d.*, CASE WHEN delta <= 100 THEN delta / 128 END AS y
FROM (SELECT c.*, qaicc - MIN(qaicc) OVER ({_RIVALS}) AS delta
FROM (SELECT b.*, minus_2_log_likelihood / shared_c_hat + 2 * n_parameters
  + CASE WHEN sample_size > n_parameters + 1
    THEN 2 * n_parameters * (n_parameters + 1) / (sample_size - n_parameters - 1) END AS qaicc
FROM (SELECT s.*, r.method, r.version, r.status, a.name, a.season_id, a.checked_load_id,
  COUNT(*) OVER ({_RIVALS}) AS n_models,
  MIN(s.result_id) OVER ({_RIVALS}) AS model_set,
  FIRST_VALUE(CASE WHEN s.c_hat > 1 THEN s.c_hat ELSE 1 END) OVER ({_RIVALS}
    ORDER BY s.c_hat IS NULL, s.n_parameters DESC, s.minus_2_log_likelihood) AS shared_c_hat
FROM result_support s
JOIN result r ON r.result_id = s.result_id
JOIN analysis a ON a.analysis_id = r.analysis_id
WHERE r.version = (SELECT MAX(n.version) FROM result n WHERE n.analysis_id = r.analysis_id)
  AND EXISTS (SELECT 1 FROM analysis_definition v
    WHERE v.analysis_id = r.analysis_id AND v.retired_load_id IS NULL)) b
WHERE n_models > 1) c) d) e) f) g) m
JOIN season se ON se.season_id = m.season_id
JOIN study st ON st.study_id = se.study_id"""
_WEIGHT = """CASE WHEN m.qaicc IS NOT NULL
    THEN COALESCE(m.odds / SUM(m.odds) OVER (PARTITION BY m.model_set), 0) END"""

MODEL_RANKS = View(
    "model_ranks",
    "The current analyses that have rivals on the same records, ranked by QAICc.",
    (
        ViewColumn("study", "st.name", "Name of the study.", Text),
        ViewColumn("season", "se.name", "Name of the season.", Text),
        ViewColumn("analysis", "m.name", "Name of the analysis.", Text),
        ViewColumn("method", "m.method", "Name of the method.", Text),
        ViewColumn("version", "m.version", "Version of its result."),
        ViewColumn("result_id", "m.result_id", "Number of the result."),
        ViewColumn("status", "m.status", "Status of the result.", Text),
        ViewColumn("model_set", "m.model_set", "A number that rivals share. Rank only within it."),
        ViewColumn("minus_2_log_likelihood", "m.minus_2_log_likelihood", "-2 ln L.", Double),
        ViewColumn("n_parameters", "m.n_parameters", "K: parameters that can be identified."),
        ViewColumn("sample_size", "m.sample_size", "n: the sample size of QAICc.", Double),
        ViewColumn(
            "c_hat", "m.shared_c_hat", "That of the set's most general model; at least 1.", Double
        ),
        ViewColumn("qaicc", "m.qaicc", "Lower is better. NULL unless n exceeds K + 1.", Double),
        ViewColumn("delta", "m.delta", "Its excess over the least of the set.", Double),
        ViewColumn("weight", _WEIGHT, "The model's share of the set's support.", Double),
    ),
    _RANKED,
)
