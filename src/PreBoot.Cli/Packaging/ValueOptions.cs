using System.CommandLine;
using System.CommandLine.Parsing;

namespace PreBoot.Cli;

/// <summary>Options whose values have a syntax of their own, with one wording for a value that breaks it.</summary>
internal static class ValueOptions
{
    /// <param name="name">The option.</param>
    /// <param name="placeholder">What help calls its value.</param>
    /// <param name="description">What it does.</param>
    /// <param name="expected">What a value must be, to follow "is not".</param>
    /// <param name="parse">Returns null for a bad value.</param>
    public static Option<T?> Single<T>(
        string name, string placeholder, string description, string expected, Func<string, T?> parse)
        where T : struct => new(name)
        {
            HelpName = placeholder,
            Description = description,
            Arity = ArgumentArity.ExactlyOne,
            CustomParser = result => Parse(result, name, result.Tokens[0].Value, expected, parse),
        };

    /// <summary>An option that may be repeated, or given a list with commas.</summary>
    public static Option<T[]> Many<T>(
        string name, string placeholder, string description, string expected, Func<string, T?> parse)
        where T : struct => new(name)
        {
            HelpName = placeholder,
            Description = description,
            Arity = ArgumentArity.OneOrMore,
            CustomParser = result =>
            [
                .. result.Tokens.SelectMany(token => token.Value.Split(',', StringSplitOptions.TrimEntries))
                    .Select(text => Parse(result, name, text, expected, parse).GetValueOrDefault()),
            ],
        };

    private static T? Parse<T>(ArgumentResult result, string name, string text, string expected, Func<string, T?> parse)
        where T : struct
    {
        T? value = parse(text);
        if (value is null)
        {
            result.AddError($"{name}: '{text}' is not {expected}.");
        }

        return value;
    }
}
