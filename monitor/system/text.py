"""Text from users, files and streams, as it may be shown or stored."""

import re

_ADDRESS = re.compile(r"[A-Za-z][\w+.-]*:/{1,2}\S*(?::\S*@|\?)\S*")


def printable(text: object) -> str:
    """With no control character left to command a terminal, break a line or turn the writing around."""
    return "".join(character if character.isprintable() else " " for character in str(text))


def without_secrets(address: str) -> str:
    """Less the user, the password and the options, any of which may be secret, even in a mistyped address."""
    scheme, slashes, rest = re.split(r"(:/+|$)", address, maxsplit=1)
    if not slashes:
        return address
    if "?" in rest.rpartition("@")[0]:
        return f"{scheme}{slashes}…"
    place = rest.rpartition("@")[2].partition("?")[0]
    # With the host left out, the password would stand where a port does.
    return scheme + slashes + re.sub(r"(?<![:\[]):(?![0-9]{1,5}(?:$|[,/])|[0-9a-f:]*\]).*", ":…", place)


def hide_secrets(text: str) -> str:
    """For a message that may quote an address."""
    return _ADDRESS.sub(lambda found: without_secrets(found[0]), text)
