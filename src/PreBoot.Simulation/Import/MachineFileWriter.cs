using System.Text;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Writes observed packages as a machine file that a person can read and complete.</summary>
internal sealed class MachineFileWriter(Vendor vendor, bool keepsLeaves)
{
    private const int CommentColumn = 26;

    private readonly StringBuilder text = new();

    public void WriteHeading(string origin, string name, string? brand, IEnumerable<Finding> notes)
    {
        Comment(origin);
        foreach (Finding note in notes)
        {
            Comment("");
            Array.ForEach([$"{note.Severity.Key} {note.Code}: {note.Summary}", $"  {note.Cause}", $"  {note.Remedy}"], Comment);
        }

        text.Append('\n');
        Key("format", $"{MachineFile.Format}");
        Key("name", Quote(name));
        if (!string.IsNullOrWhiteSpace(brand))
        {
            Key("description", Quote(string.Join(' ', brand.Split(' ', StringSplitOptions.RemoveEmptyEntries))));
        }

        Key("vendor", Quote(vendor.Key));
    }

    /// <summary>Packages in a row that are alike become one table.</summary>
    public void WritePackages(List<ObservedPackage> packages)
    {
        for (int first = 0, last = 0; last < packages.Count; last++)
        {
            if (last + 1 == packages.Count || !packages[last + 1].IsLike(packages[first]))
            {
                WritePackage(packages[first], last - first + 1);
                first = last + 1;
            }
        }
    }

    public override string ToString() => text.ToString();

    // The escapes of PlainText are TOML's too.
    private static string Quote(string value) =>
        $"\"{PlainText.Escape(string.Concat(value.Select(c => c is '"' or '\\' ? $"\\{c}" : $"{c}")))}\"";

    private static string Inline(CoreGroup group) =>
        $"cores = {group.Cores}, threads-per-core = {group.ThreadsPerCore}"
        + (group.Type == CoreType.Uniform ? "" : $", type = \"{group.Type.ToString().ToLowerInvariant()}\"");

    private static string Inline(CpuidLeaf entry) =>
        $"leaf = {Hex.Dword(entry.Leaf)}, subleaf = {Hex.Mask(entry.Subleaf)}, eax = {Hex.Dword(entry.Value.Eax)}, "
        + $"ebx = {Hex.Dword(entry.Value.Ebx)}, ecx = {Hex.Dword(entry.Value.Ecx)}, edx = {Hex.Dword(entry.Value.Edx)}";

    private void WritePackage(ObservedPackage package, int count)
    {
        const string Unknown = "not known: see above";
        text.Append("\n[[packages]]\n");
        if (count > 1)
        {
            Key("count", $"{count}");
        }

        Key("signature", $"{package.Signature}", $"family, model and stepping {package.Signature.FamilyModelStepping}");
        if (vendor == Vendor.Intel)
        {
            Key("platform-id", $"{package.PlatformId ?? 0}", package.PlatformId is null ? Unknown : null);
        }

        Key(
            "revision",
            Hex.Dword(package.Revision ?? 0),
            package.Revision is null ? Unknown : "as it was running; at reset it may be lower");
        if (package.CoreGroups is [{ Type: CoreType.Uniform } only])
        {
            Key("cores", $"{only.Cores}");
            Key("threads-per-core", $"{only.ThreadsPerCore}");
        }
        else
        {
            Tables("core-groups", package.CoreGroups.Select(Inline));
        }

        if (keepsLeaves && package.Leaves.Count > 0)
        {
            Tables(
                "cpuid",
                package.Leaves.Where(leaf => leaf.Value != default).OrderBy(leaf => (leaf.Leaf, leaf.Subleaf)).Select(Inline));
        }
    }

    private void Comment(string comment) => text.Append($"# {PlainText.Escape(comment)}".TrimEnd()).Append('\n');

    private void Key(string key, string value, string? comment = null) =>
        text.Append(comment is null ? $"{key} = {value}" : $"{$"{key} = {value}",-CommentColumn}# {comment}").Append('\n');

    private void Tables(string key, IEnumerable<string> tables) =>
        Key(key, $"[\n{string.Concat(tables.Select(table => $"  {{ {table} }},\n"))}]");
}
