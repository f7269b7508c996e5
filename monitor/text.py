"""Text from users, files and streams, as it may be shown or stored."""


def printable(text: object) -> str:
    """With no control character left to command a terminal, break a line or turn the writing around."""
    return "".join(character if character.isprintable() else " " for character in str(text))
