#!/usr/bin/env bash
# Packs the NuGet packages and uses them from outside the checkout: the tool boots, and a new project runs the docs' first example.
set -euo pipefail

root=$(cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)
work=$(mktemp -d)

# A version that no cache can hold from an earlier run.
version=0.0.0-check.$(date +%s)
trap 'rm -rf -- "$work" "${NUGET_PACKAGES:-$HOME/.nuget/packages}"/preboot.*/"$version"' EXIT
dotnet pack "$root/PreBoot.sln" --configuration Release --output "$work/feed" -p:PackageVersion="$version" --nologo --verbosity quiet "$@"

cd -- "$work"
siblings=$(for package in feed/*.nupkg; do unzip -p "$package" '*.nuspec'; done | grep '<dependency id="PreBoot\.')
if grep -vF "version=\"[$version]\"" <<<"$siblings" >&2; then
    echo "These dependencies admit another version of a sibling package." >&2
    exit 1
fi
echo "All $(wc -l <<<"$siblings") dependencies between the packages pin the exact version."

dotnet tool install PreBoot.Cli --version "$version" --source feed --tool-path bin >/dev/null
bin/preboot boot | tail -n 1

first_block() {
    awk -v fence='```'"$1" '$0 == fence { inside = 1; next } inside && /^```/ { exit } inside' "$root/docs/writing-modules.md"
}

# The project is the guide's own, but for the version of the package.
mkdir user
first_block xml | sed "/\"PreBoot\.Simulation\"/s/Version=\"[^\"]*\"/Version=\"$version\"/" >user/MyFirmware.csproj
first_block csharp >user/FirstTest.cs
dotnet test user --nologo >log 2>&1 || { cat log >&2; exit 1; }
grep -q 'Passed: *1,' log
echo "The docs' first example passes against the packages."
