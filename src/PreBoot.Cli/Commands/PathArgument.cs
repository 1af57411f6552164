using System.CommandLine.Parsing;

namespace PreBoot.Cli;

internal static class PathArgument
{
    /// <summary>A validator, without which the parser would take a mistyped option for a path.</summary>
    public static void RefuseOptions(ArgumentResult result)
    {
        if (result.Tokens.FirstOrDefault(token => token.Value is ['-', _, ..] && !Path.Exists(token.Value)) is { } option)
        {
            result.AddError($"Unrecognized option '{option.Value}'.");
        }
    }

    /// <summary>A validator for a path that others are joined to, and that the file layer therefore never sees empty.</summary>
    public static void RefuseEmpty(OptionResult result)
    {
        if (result.Tokens.Any(token => token.Value.Length == 0))
        {
            result.AddError($"{result.Option.Name} takes a path, and this one is empty.");
        }
    }
}
