using System.Globalization;
using PreBoot.Microcode;

namespace PreBoot.Cli;

/// <summary>Shows patches, with a row for each signature. The rows of one patch share its number.</summary>
internal static class PatchListView
{
    public static void Write(Terminal terminal, IReadOnlyList<Patch> patches)
    {
        var table = new Columns(
            "#", "vendor", "signature", "name", "f-m-s", "mask", "revision", "minimum", "date", "bytes", "from")
        {
            RightAligned = [0, 9],
            Optional = [1, 4, 0],
            SharesLastCell = true,
        };
        foreach ((int index, Patch patch) in patches.Index())
        {
            foreach (PatchTarget target in patch.Targets)
            {
                table.Add(
                    (index + 1).ToString(CultureInfo.InvariantCulture),
                    patch.Vendor.DisplayName,
                    target.Signature.ToString(),
                    patch.Vendor.NameOf(target.Signature) ?? "",
                    target.Signature.FamilyModelStepping,
                    patch.Vendor.DescribeMask(target),
                    Hex.Dword(patch.Revision),
                    patch.MinimumRevision is { } minimum ? Hex.Dword(minimum) : "-",
                    patch.Date.ToString(),
                    patch.Size.ToString(CultureInfo.InvariantCulture),
                    Terminal.Literal(patch.Origin.ToString()));
            }
        }

        table.Write(terminal.Results);
    }

    /// <summary>"226 patches (16 MiB) for 174 signatures".</summary>
    public static string Summarize(IReadOnlyList<Patch> patches)
    {
        int signatures = patches.SelectMany(patch => patch.Targets, (_, target) => target.Signature.Value).Distinct().Count();
        int synthetic = patches.Count(patch => patch.IsSynthetic);
        return $"{Plural.Of(patches.Count, "patch")} ({ByteSize.Format(patches.Sum(patch => (long)patch.Size))}"
            + $"{(synthetic > 0 ? $", {synthetic} synthetic" : "")}) for {Plural.Of(signatures, "signature")}";
    }
}
