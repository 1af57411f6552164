using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>What can be wrong with a <c>--pcd</c>.</summary>
internal static class PcdFindings
{
    public static Finding Malformed(string text) =>
        new(FindingCode.BadPcd, Severity.Error, $"--pcd {text} is not of the form [GUID:]TOKEN=VALUE",
            "TOKEN is a number or a name. GUID is the token space of a dynamic-ex PCD.", "Write it like --pcd 14=1024.");

    public static Finding NoSuchToken(PcdOverride change, IReadOnlyList<PcdToken> tokens, IReadOnlyList<PcdToken> named)
    {
        if (named.Count > 1)
        {
            return new(FindingCode.NoSuchPcd, Severity.Error, $"--pcd {change.Text} names {named.Count} tokens",
                "The same name is used in several token spaces.",
                $"Give one of {Names.Join([.. named.Select(token => token.Key)])}.");
        }

        string[] keys = [.. tokens.Select(token => token.Name is null ? token.Key : $"{token.Key} ({token.Name})")];
        string held = keys.Length == 0 ? "The PCD database is empty." : $"The PCD database has {Names.Join(keys)}.";
        string? meant = tokens.Select(token => token.Name).OfType<string>()
            .FirstOrDefault(name => Spelling.IsNear(change.Token, name));
        return new(FindingCode.NoSuchPcd, Severity.Error, $"--pcd {change.Text} names no token of this build",
            $"{held} A PCD that the build fixed is compiled into its modules, and cannot be set.",
            meant is null ? "Give the token as preboot modules IMAGE lists it." : $"Did you mean {meant}?");
    }

    public static Finding BadValue(PcdOverride change, PcdToken token) =>
        new(FindingCode.BadPcd, Severity.Error, $"--pcd {change.Text} has a value that its token cannot hold",
            $"The token is a {token.TypeName} of {Plural.Of(token.Size, "byte")}.",
            token.Type switch
            {
                PcdType.Pointer => "Give {1, 0x02}, \"text\" or L\"text\" of at most that size, in single quotes for the shell.",
                PcdType.Boolean => "Give TRUE or FALSE.",
                _ => "Give a number of that size, in decimal or with 0x.",
            });

    public static Finding InVpd(PcdOverride change) =>
        new(FindingCode.BadPcd, Severity.Error, $"--pcd {change.Text} names a token that cannot be set",
            "Its value is kept in the VPD region of flash, and not in the PCD database.",
            "Build with that PCD under [PcdsDynamicDefault].");

    public static Finding NoDatabase(PcdOverride change) =>
        new(FindingCode.NoPcdDatabase, Severity.Error, $"--pcd {change.Text} has no PCD database to change",
            $"None of the modules holds one of version {PcdDatabase.Version}, which EDK II has written since 2018.",
            "Add the PCD module of the same build: --peim IMAGE:PcdPeim.");
}
