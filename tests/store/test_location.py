"""What is taken for a database's address, and what is refused."""

from pathlib import Path

import pytest

from tagledger.pipeline.common.errors import UsageError
from tagledger.pipeline.store.location import locate, public_name

GOOD = "postgresql://kari:Hemmelig7@127.0.0.1:5432/tags"
MISTYPED = """
postgresql//kari:Hemmelig7@127.0.0.1/tags.db
kari:Hemmelig7@127.0.0.1
//kari:Hemmelig7@127.0.0.1/tags
/srv/postgresql:/kari:Hemmelig7@127.0.0.1/tags
postgresql//127.0.0.1/tags
127.0.0.1:5432/tags
kari/Hemmelig7@127.0.0.1
host=127.0.0.1 dbname=tags
Server=127.0.0.1;Pwd = Hemmelig7;Database=tags.db
jdbc:postgresql://127.0.0.1/tags?password=Hemmelig7
"postgresql://kari:Hemmelig7@127.0.0.1/tags"
mysql://kari:Hemmelig7@127.0.0.1/tags
postgresql:///kari:Hemmelig7@127.0.0.1/tags
postgresql://kari@Hemmelig7@127.0.0.1/tags
postgresql://kari%3AHemmelig7@127.0.0.1/tags
postgresql://kari:a@Hemmelig7/b@127.0.0.1/tags
postgresql://kari:a@Hemmelig7?b=c@127.0.0.1/tags
postgresql://kari:Hemmelig7/tags
postgresql://kari@127.0.0.1/tags:Hemmelig7
postgresql://kari@127.0.0.1/tags&password=Hemmelig7
postgresql://kari@127.0.0.1/tags?pwd=Hemmelig7
postgresql://kari@127.0.0.1/tags?password=a&Hemmelig7
postgresql://kari@127.0.0.1/tags?sslmode=require?password=Hemmelig7
postgresql://127.0.0.1:5432/tags?password=a@Hemmelig7
postgresql://127.0.0.1?password=Hemmelig7@a
postgresql:///tags?host=127.0.0.1&port=Hemmelig7
postgresql://kari@127..1/tags
sqlite://kari:Hemmelig7@127.0.0.1/tags
sqlite:///kari:Hemmelig7@127.0.0.1/tags
sqlite:/tags.db
sqlite:tags.db
sqlite//tags.db
sqlite://tags.db
""".strip().splitlines()


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("text", MISTYPED)
def test_a_mistyped_url_is_refused_and_not_repeated(text):
    with pytest.raises(UsageError) as raised:
        locate(text)
    assert "Hemmelig" not in str(raised.value)
    assert "tags.db" not in str(raised.value).replace("./tags.db", "")


def test_no_slip_of_one_mark_makes_a_file_or_shows_the_password():
    for at in range(len(GOOD)):
        for typed in ["", GOOD[at] * 2, *" ;:/\\@?#&=,'\"\n"]:
            try:
                url = locate(GOOD[:at] + typed + GOOD[at + 1 :])
            except UsageError as error:
                assert "Hemm" not in str(error)  # noqa: PT017
                continue
            assert url.get_backend_name() == "postgresql"
            # Without its colon, the password is a part of a name that any user might have.
            assert "Hemm" not in public_name(url) or url.username in (
                "kariHemmelig7",
                "kari\\Hemmelig7",
            )


@pytest.mark.parametrize(
    "rest",
    [
        "/tags",
        "/tags?host=/var/run/postgresql",
        "kari@[::1]:5432/tags",
        "kari@server:a/b#c:d?e@db.example.org/tags",
        "k%C3%A5re%20n:a%40b@db.example.org./torske merker",
        "kari@localhost/tags?sslmode=require&options=-csearch_path%3Dtags&password=a@b",
        "kari@/tags?host=a:5432&host=b:5433",
    ],
)
def test_a_sound_url_is_found_again_by_its_public_name(rest, monkeypatch):
    monkeypatch.setattr("tagledger.pipeline.store.location._known", {})
    url = locate(f"postgresql://{rest}")
    assert locate(public_name(url)) == url


@pytest.mark.parametrize(
    "path",
    ["tags", "postgres/tags.db", "kari@hi.no/tags.db", "at 12:30.db", "year=2020/t.db", "./a:b"],
)
def test_a_file_may_have_an_odd_name(path):
    url = locate(path)
    assert url.database == str(Path(path).resolve())
    assert locate(public_name(url)) == url == locate(f"sqlite:///{path}")
