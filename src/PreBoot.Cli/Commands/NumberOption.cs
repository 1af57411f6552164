using System.CommandLine.Parsing;
using System.Globalization;
using System.Numerics;

namespace PreBoot.Cli;

internal static class NumberOption
{
    /// <summary>A parser for a decimal or <c>0x</c> number in a range, whose error names no .NET type.</summary>
    public static Func<ArgumentResult, T> Parse<T>(T min, T max)
        where T : struct, IBinaryInteger<T> => argument =>
    {
        string text = argument.Tokens[0].Value;
        bool isHex = text.StartsWith("0x", StringComparison.OrdinalIgnoreCase);
        NumberStyles style = isHex ? NumberStyles.AllowHexSpecifier : NumberStyles.None;
        if (!T.TryParse(isHex ? text[2..] : text, style, CultureInfo.InvariantCulture, out T value) || value < min || value > max)
        {
            string? option = (argument.Parent as OptionResult)?.Option.Name;
            argument.AddError($"{option} takes a whole number from {min} to {max}, not '{text}'.");
        }

        return value;
    };
}
