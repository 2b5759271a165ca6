"""The single recipients behind an address, and sending one message to one of them.

Apprise gives one answer for a whole address, so a failure would not say who has had the message.
"""

import copy
import hashlib
import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from apprise import Apprise, NotifyFormat, OverflowMode

from tagledger.pipeline.common.errors import UsageError
from tagledger.pipeline.common.text import digest

# The attributes in which Apprise's services list whom they send to.
_LISTS = ("targets", "channels", "rooms", "topics", "devices", "users", "groups")
_COPIES = ("cc", "bcc")
# A webhook or a mail relay may take less than Apprise knows of.
_SHORTER = (1500, 400)
# A failure that takes longer is no refusal of the text, and the message may have arrived.
_REFUSAL_SECONDS = 3
_CUT = "\n[Cut to fit.]"
_ROUNDS = 100_000


def _cut(body: str, length: int) -> str:
    return body if len(body) <= length else body[: max(length - len(_CUT), 0)] + _CUT


@dataclass(frozen=True, slots=True)
class Recipient:
    """`name` is their place among the addresses, which may hold secrets and are never shown."""

    name: str
    digest: str
    address_digest: str = field(repr=False)
    service: Any = field(repr=False)

    def send(self, title: str, body: str, kind: str) -> bool:
        """Whether it was taken, whole or cut to fit."""
        title, sender, service = f"tagledger: {title}", Apprise(), self.service
        sender.add(service)
        if service.overflow_mode != OverflowMode.SPLIT:
            is_shared = service.title_maxlen <= 0 or service.overflow_amalgamate_title
            body = _cut(body, service.body_maxlen - (len(title) + 16) * is_shared)
        shorter = [_cut(body, length) for length in _SHORTER if length < len(body)]
        # The whole text has a second try, lest a passing fault shorten it.
        for text in (body, body, *shorter) if shorter else (body,):
            started = time.monotonic()
            with suppress(Exception):
                if sender.notify(text, title, notify_type=kind, body_format=NotifyFormat.TEXT):
                    return True
            if time.monotonic() - started > _REFUSAL_SECONDS:
                break
        return False


def _singly(service: Any) -> Iterator[tuple[object, Any]]:
    """Each target of a service, with a copy of the service that sends to it alone."""
    lists = {name: getattr(service, name, None) for name in _LISTS}
    targets = [(n, each) for n, held in lists.items() if isinstance(held, list) for each in held]
    # Unless these are all that Apprise counts, every copy would also send to the rest.
    if not targets or len(targets) * (getattr(service, "retry", 0) + 1) != len(service):
        yield None, service
        return
    copies = [name for name in _COPIES if getattr(service, name, None)]
    first_list, first = targets[0]
    for mailbox in sorted({each for name in copies for each in getattr(service, name)}):
        targets.append((first_list, mailbox if isinstance(first, str) else (False, mailbox)))
    for name, target in targets:
        single = copy.copy(service)
        for emptied in (*copies, *(each for each, _ in targets)):
            setattr(single, emptied, type(getattr(service, emptied))())
        setattr(single, name, [target])
        yield target, single


def _identity(service: Any, target: object) -> str:
    """It outlasts a new password, and a change in who else is named."""
    if isinstance(target, tuple) and "@" in str(target[-1]):
        return str(target[-1]).lower()
    parts = service.url_identifier
    parts = parts if isinstance(parts, tuple | list) else [parts]
    kept = [part for part in parts if part and part != service.password]
    return repr([type(service).__name__, target, *kept])


def check_addresses(urls: Sequence[str]) -> list[Recipient]:
    """The recipients that these addresses name."""
    # Apprise logs addresses, and the answers of their servers.
    logging.getLogger("apprise").disabled = True
    recipients, named_in = {}, dict[str, str]()
    for position, url in enumerate(urls, 1):
        if not (services := Apprise()).add(url):
            raise UsageError(
                f"Address {position} of --notify is not one that Apprise knows. Give one such as "
                "mailtos://user:password@host or, for a webhook, jsons://host/path."
            )
        singles = [single for service in services for single in _singly(service)]
        for number, (target, service) in enumerate(singles, 1):
            if service.overflow_mode == OverflowMode.UPSTREAM:
                service.overflow_mode = OverflowMode.TRUNCATE
            identity, whole = _identity(service, target), service.url()
            if named_in.setdefault(identity, url) != url or (target is None and number > 1):
                identity += whole
            # A slow digest, since whoever reads the database could otherwise try out guesses.
            key = hashlib.pbkdf2_hmac("sha256", identity.encode(), b"tagledger", _ROUNDS).hex()[:16]
            name = f"Recipient {number} of address" if len(singles) > 1 else "Address"
            recipients[key] = Recipient(f"{name} {position} of --notify", key, digest(url), service)
    return list(recipients.values())
