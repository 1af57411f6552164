using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>An update that is known to be risky.</summary>
/// <param name="Signatures">The processors that it concerns.</param>
/// <param name="FromBelow">It applies when the running revision is below this.</param>
/// <param name="ToAtLeast">And the new revision is this or above.</param>
/// <param name="Effect">What can happen, in sentences.</param>
/// <param name="Source">Where that is reported.</param>
public sealed record UnsafeJump(
    IReadOnlyList<CpuSignature> Signatures, uint FromBelow, uint ToAtLeast, string Effect, string Source)
{
    /// <summary>And the new revision is below this, the first that mends it. Null if none is known to.</summary>
    public uint? ToBelow { get; init; }

    internal bool IsFromAnyRevision => FromBelow == uint.MaxValue;

    internal static IReadOnlyList<UnsafeJump> BuiltIn =>
        field ??= Parse(MachineFile.ReadResource("unsafe-jumps.toml"), "unsafe-jumps.toml");

    /// <summary>Reads a TOML file of <c>[[jumps]]</c> tables.</summary>
    /// <exception cref="PreBootException">The file cannot be read, or is wrong.</exception>
    public static IReadOnlyList<UnsafeJump> Load(string path) => Parse(TextFile.Decode(InputFile.Read(path).Span, path), path);

    internal static IReadOnlyList<UnsafeJump> Parse(string text, string source) => TomlDocument.Parse(text, source).Read(root =>
    {
        MachineFile.CheckFormat(root);
        return root.ReadEach("jumps", ReadRow);
    });

    internal static string HoldBackCommand(CpuSignature signature, uint revision) =>
        $"preboot export --exclude {signature.FamilyModelStepping}:{Hex.Number(revision)}";

    internal bool Covers(CpuSignature signature, uint from, uint to) =>
        from < FromBelow && EndsOn(to) && Signatures.Contains(signature);

    internal bool EndsOn(uint revision) => revision >= ToAtLeast && (ToBelow is null || revision < ToBelow);

    internal string RemedyFor(CpuSignature signature, uint revision) => IsFromAnyRevision
        ? $"Use a later release, or hold this revision back with {HoldBackCommand(signature, revision)}"
        : $"First update the system firmware, so that the processor starts at {Hex.Dword(FromBelow)} or later.";

    private static UnsafeJump ReadRow(TomlTable table)
    {
        TomlValue? bound = table["to-below"];
        var jump = new UnsafeJump(
            [.. table.Require("signatures", "signatures = [\"06-5e-03\"]").AsOneOrMore().Select(value => value.AsSignature())],
            table["from-below"]?.AsDword() ?? uint.MaxValue,
            table.Require("to-at-least", "to-at-least = 0xd8").AsDword(),
            table.Require("effect", "effect = \"What can happen.\"").AsText(),
            table.Require("source", "source = \"where it is reported\"").AsText())
        {
            ToBelow = bound?.AsDword(),
        };
        return jump.ToBelow <= jump.ToAtLeast ? throw bound!.Refuse("a revision above to-at-least") : jump;
    }
}
