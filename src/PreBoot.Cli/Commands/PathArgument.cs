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
}
