#!/usr/bin/env bash
# Installs the native executable, its manual page and shell completions under PREFIX.
set -euo pipefail

if [ $# -gt 1 ] || [[ ${1:-} == -* ]]; then
    echo "usage: tools/install.sh [PREFIX]    (default: ~/.local)" >&2
    exit 2
fi

prefix=${1:-$HOME/.local}
"$(dirname -- "${BASH_SOURCE[0]}")/publish.sh" "$prefix/bin"

put() {
    "$prefix/bin/preboot" "${@:2}" | install -D -m 644 /dev/stdin "$prefix/share/$1"
}

put man/man1/preboot.1 manual
put bash-completion/completions/preboot completions bash
put zsh/site-functions/_preboot completions zsh
put fish/vendor_completions.d/preboot.fish completions fish
echo "Installed $prefix/bin/preboot" >&2
