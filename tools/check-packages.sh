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

pinned() {
    sed -n "s|.*<PackageVersion Include=\"$1\" \(Version=\"[^\"]*\"\).*|<PackageReference Include=\"$1\" \1 />|p" "$root/Directory.Packages.props"
}

mkdir user
cat >user/MyFirmware.csproj <<PROJECT
<Project Sdk="Microsoft.NET.Sdk">
  <PropertyGroup>
    <TargetFramework>net10.0</TargetFramework>
    <RestoreAdditionalProjectSources>../feed</RestoreAdditionalProjectSources>
  </PropertyGroup>
  <ItemGroup>
    <PackageReference Include="PreBoot.Simulation" Version="$version" />
    $(pinned Microsoft.NET.Test.Sdk) $(pinned NUnit) $(pinned NUnit3TestAdapter)
  </ItemGroup>
</Project>
PROJECT
awk '/^```csharp/ { inside = 1; next } inside && /^```/ { exit } inside' "$root/docs/writing-modules.md" >user/FirstTest.cs
dotnet test user --nologo >log 2>&1 || { cat log >&2; exit 1; }
grep -q 'Passed: *1,' log
echo "The docs' first example passes against the packages."
