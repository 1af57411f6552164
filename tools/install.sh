#!/usr/bin/env bash
# Installs the native executable, its manual page and shell completions under PREFIX.
# PREBOOT_EXE names an executable that is already built.
set -euo pipefail

if [ $# -gt 1 ] || [[ ${1:-} == -* ]]; then
    echo "usage: tools/install.sh [PREFIX]    (default: ~/.local)" >&2
    exit 2
fi

prefix=${1:-$HOME/.local}
if [ -n "${PREBOOT_EXE:-}" ]; then
    install -D -m 755 -- "$PREBOOT_EXE" "$prefix/bin/preboot"
else
    "$(dirname -- "${BASH_SOURCE[0]}")/publish.sh" "$prefix/bin"
fi

put() {
    "$prefix/bin/preboot" "${@:2}" | install -D -m 644 /dev/stdin "$prefix/share/$1"
}

put man/man1/preboot.1 manual
put bash-completion/completions/preboot completions bash
put zsh/site-functions/_preboot completions zsh
put fish/vendor_completions.d/preboot.fish completions fish
echo "Installed $prefix/bin/preboot" >&2
