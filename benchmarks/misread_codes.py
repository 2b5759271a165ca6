"""How often a misread code gets the right hint, and how fast. Tags and slips are simulated.

Usage: python benchmarks/misread_codes.py [MILLIONS OF TAGS]
"""

import random
import sys
import tempfile
import time
from pathlib import Path

from measuring import TAGLEDGER, timed

from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.near_codes import near_codes

N_EACH = 100


def at_a_digit(change):
    def misread(code, rng):
        i = rng.choice([i for i, character in enumerate(code) if character.isdigit()])
        return code[:i] + change(code[i:], rng.choice("0123456789"))

    return misread


SLIPS = {
    "Wrong digit": at_a_digit(lambda rest, digit: digit + rest[1:]),
    "Swapped digits": at_a_digit(lambda rest, _: rest[1:2] + rest[0] + rest[2:]),
    "Missing digit": at_a_digit(lambda rest, _: rest[1:]),
    "Extra digit": at_a_digit(lambda rest, digit: digit + rest),
    "One `?`": at_a_digit(lambda rest, _: "?" + rest[1:]),
    "Missing prefix": lambda code, _: code[4:] if "." in code else code[2:],
    "O for 0": lambda code, _: code.replace("0", "O", 1),
    "Case and punctuation": lambda code, _: code.lower().replace(".", " "),
}


def designs(n_tags, rng):
    starts = zip(["NO", "SE", "DK", "IS"] * 5, rng.sample(range(0, 10**6, 1000), 20), strict=True)
    return {
        "20 runs of 500": [f"{p}{first + i:06}" for p, first in starts for i in range(500)],
        "One run": [f"NO{i:08}" for i in range(n_tags // 2)],
        "Random PIT codes": [f"3DD.00{i:08X}" for i in rng.sample(range(16**8), n_tags // 2)],
    }


def main(folder, n_tags):
    rng, db = random.Random(1), folder / "tags.db"
    studies = designs(n_tags, rng)
    for number, codes in enumerate(studies.values(), 1):
        (season := folder / str(number)).mkdir()
        (season / "season.toml").write_text(f'study = "s{number}"\nseason = "1"\nsimulated = true')
        rows = "".join(f"{code},2020-04-01\n" for code in codes)
        (season / "releases.csv").write_text(f"tag_code,released_on\n{rows}")
        timed(*TAGLEDGER, "ingest", season, "--db", db)
    with Database(db).reading() as connection:
        for study_id, (name, codes) in enumerate(studies.items(), 1):
            print(f"{name}, {len(codes):,} tags: right code first, in the first 3, offered at all")
            known, seconds = set(codes), 0
            for slip, misread in SLIPS.items():
                # A misreading that is another fish's code is not unknown, and gets no hint.
                pairs = ((misread(code, rng), code) for code in rng.choices(codes, k=10_000))
                pairs = [pair for pair in pairs if pair[0] not in known][:N_EACH]
                start = time.perf_counter()
                near = near_codes(connection, study_id, [read for read, _ in pairs])
                seconds += time.perf_counter() - start
                offers = [([n.code for n in near.get(read, ())], code) for read, code in pairs]
                right = [sum(code in o[:most] for o, code in offers) for most in (1, 3, None)]
                print(f"  {slip}: {right} of {len(pairs)}")
            start = time.perf_counter()
            near_codes(connection, study_id, [codes[-1][:-1]])
            one = time.perf_counter() - start
            print(f"  {one:.2f} s for one code, {seconds / len(SLIPS):.2f} s for {N_EACH}")
    print(f"`tag`: {timed(*TAGLEDGER, 'tag', codes[-1], '--db', db).seconds:.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="tagledger-bench-") as name:
        main(Path(name), int(float(sys.argv[1] if sys.argv[1:] else 2) * 10**6))
