using System.CommandLine.Parsing;
using System.Numerics;
using PreBoot.Microcode;

namespace PreBoot.Cli;

internal static class NumberOption
{
    /// <summary>A parser for a decimal or <c>0x</c> number in a range, whose error names no .NET type.</summary>
    public static Func<ArgumentResult, T> Parse<T>(T min, T max)
        where T : struct, IBinaryInteger<T> => argument =>
    {
        string text = argument.Tokens[0].Value;
        if (Hex.ParseOrDecimal(text) is { } value && value >= Int128.CreateChecked(min) && value <= Int128.CreateChecked(max))
        {
            return T.CreateChecked(value);
        }

        string? option = (argument.Parent as OptionResult)?.Option.Name;
        argument.AddError($"{option} takes a whole number from {min} to {max}, not '{text}'.");
        return default;
    };
}
