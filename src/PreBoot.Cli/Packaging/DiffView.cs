using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Cli;

/// <summary>Shows the changes between two sets. No cell holds text from the input, so none needs escaping.</summary>
internal static class DiffView
{
    private static readonly string[] Headings =
        ["change", "vendor", "signature", "name", "f-m-s", "mask", "old", "new", "date", "note"];

    public static void WriteTable(Terminal terminal, PatchDiff diff)
    {
        var table = new Columns(Headings) { Optional = [1, 4, 8] };
        foreach (PatchChange change in diff.Changes)
        {
            string[] cells = CellsOf(change);
            table.Add([change.IsRegression ? $"[yellow]{cells[0]}[/]" : cells[0], .. cells[1..]]);
        }

        table.Write(terminal.Results);
        terminal.Out.WriteLine(diff);
    }

    /// <summary>One section for each kind of change, as release notes have them.</summary>
    public static void WriteMarkdown(TextWriter writer, PatchDiff diff)
    {
        writer.WriteLine($"Microcode: {diff}.");
        foreach (var section in diff.Changes.GroupBy(change => change.Kind).OrderBy(section => section.Key))
        {
            string title = PatchChange.KeyOf(section.Key);
            writer.WriteLine($"\n### {char.ToUpperInvariant(title[0])}{title[1..]}\n");
            IEnumerable<string[]> rows = [Headings, Array.ConvertAll(Headings, _ => "---"), .. section.Select(CellsOf)];
            foreach (string[] cells in rows)
            {
                writer.WriteLine($"| {string.Join(" | ", cells[1..])} |");
            }
        }
    }

    private static string[] CellsOf(PatchChange change) =>
    [
        change.KindKey,
        change.Vendor.DisplayName,
        change.Target.Signature.ToString(),
        change.Vendor.NameOf(change.Target.Signature) ?? "",
        change.Target.Signature.FamilyModelStepping,
        change.Vendor.DescribeMask(change.Target),
        RevisionOf(change.Old),
        RevisionOf(change.New),
        change.Latest.Date.ToString(),
        change.CrossesCutoff ? "across the signing cutoff: not for machines that took the old one"
            : change.Kind == ChangeKind.Modified ? "same revision, other bytes"
            : "",
    ];

    private static string RevisionOf(Patch? patch) => patch is null ? "-" : Hex.Dword(patch.Revision);
}
