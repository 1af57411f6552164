using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>How modules ask for a PCD: by a number, within a token space if it is dynamic-ex.</summary>
internal readonly record struct PcdId(Guid? Space, uint Number);

/// <summary>Names for the tokens of a database that was built without them, as most are.</summary>
internal static class PcdNames
{
    public const int MaxSourceSize = 16 << 20;

    private const string TokenMacro = "_PCD_TOKEN_";

    /// <summary>UefiCpuPkg.dec fixes the numbers of its dynamic-ex PCDs. These steer the start of processors.</summary>
    private static readonly Dictionary<uint, string> OfUefiCpuPkg = new()
    {
        [0x0000_0002] = "PcdCpuMaxLogicalProcessorNumber",
        [0x0000_0004] = "PcdCpuApInitTimeOutInMicroSeconds",
        [0x0000_0005] = "PcdCpuMicrocodePatchAddress",
        [0x0000_0006] = "PcdCpuMicrocodePatchRegionSize",
        [0x0000_0007] = "PcdCpuApTargetCstate",
        [0x0000_0008] = "PcdCpuBootLogicalProcessorNumber",
        [0x6000_8006] = "PcdCpuApLoopMode",
    };

    /// <summary>The tokens of a database, with the names that it, the modules' sources or EDK II's packages give them.</summary>
    public static IReadOnlyList<PcdToken> Complete(PcdDatabase database, IEnumerable<Peim> modules)
    {
        Dictionary<PcdId, string> used =
            modules.SelectMany(module => module.PcdNames).DistinctBy(pair => pair.Key).ToDictionary();
        return [.. database.Tokens.Select(token => token with { Name = token.Name ?? NameOf(new(token.Space, token.Number)) })];

        string? NameOf(PcdId id) => id.Space is { } space && KnownGuids.NameOf(space) == "UefiCpuPkg"
            ? used.GetValueOrDefault(id) ?? OfUefiCpuPkg.GetValueOrDefault(id.Number)
            : used.GetValueOrDefault(id);
    }

    /// <summary>
    /// Reads the AutoGen.c or AutoGen.h that the build writes for a module. It has <c>#define _PCD_TOKEN_PcdName 4U</c> for a
    /// dynamic PCD, the token space's name before <c>_Pcd</c> for a dynamic-ex one, and the number 0 for any other.
    /// </summary>
    public static IEnumerable<KeyValuePair<PcdId, string>> ReadAutoGen(string text)
    {
        foreach (string line in text.Split('\n').Where(line => line.Contains(TokenMacro, StringComparison.Ordinal)))
        {
            if (line.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries) is not ["#define", string macro, string value]
                || !macro.StartsWith(TokenMacro, StringComparison.Ordinal)
                || Hex.ParseOrDecimal(value.TrimEnd('U')) is not (> 0 and <= uint.MaxValue and ulong number))
            {
                continue;
            }

            string name = macro[TokenMacro.Length..];
            if (name.Split('_', 2) is not [['g', ..] spaceName, string exName])
            {
                yield return new(new(Space: null, (uint)number), name);
            }
            else if (KnownGuids.TryParse(spaceName, out Guid space))
            {
                yield return new(new(space, (uint)number), exName);
            }
        }
    }
}
