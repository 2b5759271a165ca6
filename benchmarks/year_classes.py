"""`year_class_stock` on every year class of the mackerel table, from the database to the result."""

import tempfile
import timeit
from functools import partial
from pathlib import Path

from measuring import Sheet, needing_public_data

from support.mackerel import follow_the_page
from tagledger.pipeline.analyses.registry import find_method
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.scope import Scope
from tagledger.pipeline.store.totals import read_totals


def estimate(database, load_id):
    method = find_method("year_class_stock")
    with database.reading() as connection:
        read = partial(read_totals, connection, load_id=load_id)
        options = method.options(tagging_survival=0.0818)
        records = Records(Scope("mackerel", "2016", None, None, read), options)
        method.run(records, options, records.result)
    return sum(figure.quantity == "stock" for figure in records.result.figures)


def main():
    sheet = Sheet("year_classes")
    with tempfile.TemporaryDirectory() as folder:
        site = follow_the_page(Path(folder))
        work = partial(estimate, site.database, *site.column("SELECT MAX(load_id) FROM loads"))
        count = work()
        took = sorted(timeit.repeat(work, number=1, repeat=7))[3]
    words = f"Mackerel with RFID tags: {count} stocks, with SQL and intervals"
    sheet.add(words, f"{took:.2f} s", "under 1 s", took < 1)
    sheet.save()


if __name__ == "__main__":
    with needing_public_data():
        main()
