"""Sending each piece of news once, to each address. What is owed outlives a restart."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import asdict

from apprise import Apprise, NotifyFormat

from tagledger.flows.notes import Notes, Trouble
from tagledger.pipeline.common.errors import UsageError
from tagledger.pipeline.common.text import digest

_MOST_OWED = 100


def check_addresses(urls: Sequence[str]) -> dict[str, Apprise]:
    """Senders by a digest of their address. An address may hold a secret, and is never shown."""
    # Apprise logs addresses, and the answers of their servers.
    logging.getLogger("apprise").disabled = True
    senders = {}
    for position, url in enumerate(urls, 1):
        if not (sender := Apprise()).add(url):
            raise UsageError(
                f"Address {position} of --notify is not one that Apprise knows. Give one such as "
                "mailtos://user:password@host or, for a webhook, jsons://host/path."
            )
        senders[digest(url)] = sender
    return senders


class Notifier:
    """`last_announced` is the newest result that has been announced."""

    def __init__(
        self, senders: dict[str, Apprise], notes: Notes, tell: Callable[[str], None]
    ) -> None:
        self._senders, self._notes, self._tell = senders, notes, tell
        self._saved = kept = notes.read("told") or {}
        self.last_announced: int | None = kept.get("result_id")
        self.standing = {each["key"]: Trouble(**each) for each in kept.get("standing", ())}
        self._owed: dict[str, list[list[str]]] = {
            key: list(kept.get("owed", {}).get(key, ())) for key in senders
        }
        self.has_addresses = bool(senders)
        self._failing: set[str] = set()

    def post(self, title: str, body: str, kind: str = "info") -> None:
        for owed in self._owed.values():
            owed[:] = [*owed, [title, body, kind]][-_MOST_OWED:]

    def begin(self, trouble: Trouble) -> bool:
        """Whether it is news."""
        known = self.standing.get(trouble.key)
        if is_news := known is None or known.mark != trouble.mark:
            self.standing[trouble.key] = trouble
            self.post(trouble.title, trouble.body, "failure")
        return is_news

    def end(self, key: str) -> None:
        if trouble := self.standing.pop(key, None):
            self.post(trouble.when_over, f"This no longer holds: {trouble.title}.", "success")

    def _save(self) -> None:
        standing = [asdict(trouble) for trouble in self.standing.values()]
        owed = {key: list(messages) for key, messages in self._owed.items()}
        state = {"result_id": self.last_announced, "standing": standing, "owed": owed}
        if state != self._saved:
            try:
                self._notes.write("told", state)
                self._saved = state
            except OSError as error:
                self._tell(f"What has been sent could not be noted: {error}")

    def _send(self, key: str, title: str, body: str, kind: str) -> bool:
        try:
            return bool(
                self._senders[key].notify(
                    body, f"tagledger: {title}", notify_type=kind, body_format=NotifyFormat.TEXT
                )
            )
        except Exception:
            return False

    def deliver(self) -> None:
        """An address that fails keeps its messages, in order, for the next call."""
        self._save()
        for position, (key, owed) in enumerate(self._owed.items(), 1):
            while owed and self._send(key, *owed[0]):
                del owed[0]
                self._save()
            if not owed:
                self._failing.discard(key)
            elif key not in self._failing:
                self._failing.add(key)
                self._tell(f"Address {position} of --notify does not answer. Its messages wait.")
