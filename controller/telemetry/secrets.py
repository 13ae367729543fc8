"""Where passwords, keys and tokens are found."""

import os
from collections.abc import Callable
from pathlib import Path

from heliotilt.errors import InputError
from heliotilt.site import Problem, Site
from heliotilt.text import read_text

SHORTEST_TOKEN, LONGEST_TOKEN = 16, 512
_LONGEST_TOKEN_FILE = 65_535


def find_secret(name: str, resolve: Callable[[str], Path]) -> Path:
    """A file among systemd's credentials comes before one beside the site file."""
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    return Path(folder, name) if folder and os.path.exists(Path(folder, name)) else resolve(name)


def read_web_token(site: Site) -> str | None:
    """Errors name the key and never its value, in case the token itself was typed there."""
    web = site.web
    if web is not None and web.token_file:
        try:
            text = read_text(find_secret(web.token_file, site.resolve), limit=_LONGEST_TOKEN_FILE)
        except InputError:
            raise InputError("the file that web.token_file names cannot be read.") from None
    elif web is not None and web.token_env:
        if web.token_env not in os.environ:
            raise InputError("the variable that web.token_env names is not set.")
        text = os.environ[web.token_env]
    else:
        return None
    token = text.strip().partition("\n")[0].strip()
    if not (SHORTEST_TOKEN <= len(token) <= LONGEST_TOKEN and token.isascii() and token.isprintable()):
        raise InputError(f"the token must be {SHORTEST_TOKEN} to {LONGEST_TOKEN} printable ASCII characters.")
    return token


def web_token_problems(site: Site) -> list[Problem]:
    """Only a warning: the service may be given a file that whoever checks the site cannot read."""
    try:
        read_web_token(site)
    except InputError as error:
        return [Problem("web", f"cannot be served as this user: {error}", warning=True)]
    return []
