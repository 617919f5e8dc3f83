"""`python -m buildtools.install FILE OPTION...` installs a file of `requirements/` by its hashes.

uv does that several times faster than pip, but does not read where the user has told pip to look.
"""

import ast
import os
import subprocess
import sys

# pip's settings, each with uv's variable and with what separates its values there.
VARIABLES = {
    "index-url": ("UV_DEFAULT_INDEX", " "),
    "extra-index-url": ("UV_INDEX", " "),
    "find-links": ("UV_FIND_LINKS", ","),
    "trusted-host": ("UV_INSECURE_HOST", " "),
    "cert": ("SSL_CERT_FILE", " "),
    "client-cert": ("SSL_CLIENT_CERT", " "),
    "proxy": ("ALL_PROXY", " "),
    "keyring-provider": ("UV_KEYRING_PROVIDER", " "),
}
# As pip does, it trusts the system's certificates and looks in every index.
LIKE_PIP = {"UV_SYSTEM_CERTS": "1", "UV_INDEX_STRATEGY": "unsafe-best-match"}
# An isolated build would fetch its tools without a hash.
PINNED = "--require-hashes", "--no-deps", "--no-build-isolation"


def pip_settings() -> dict[str, str]:
    listed = subprocess.check_output([sys.executable, "-m", "pip", "config", "list"], text=True)
    entries = [line.split("=", 1) for line in listed.splitlines()]
    return {
        key.removeprefix(section): ast.literal_eval(value)
        for section in ("global.", "install.", ":env:.")  # each overrules those before it
        for key, value in entries
        if key.startswith(section)
    }


def main(requirements: str, *options: str) -> None:
    settings = pip_settings()
    told = {
        variable: separator.join(settings[key].split())
        for key, (variable, separator) in VARIABLES.items()
        if settings.get(key)
    }
    if settings.get("no-index", "").lower() in ("1", "on", "true", "yes"):
        options += ("--no-index",)
    words = "pip", "install", "--quiet", *PINNED, f"--python={sys.executable}", "-r", requirements
    environment = LIKE_PIP | told | os.environ
    os.execve(sys.executable, [sys.executable, "-m", "uv", *words, *options], environment)


if __name__ == "__main__":
    main(*sys.argv[1:])
