using System.Buffers.Binary;
using System.Text;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>One <c>--pcd [GUID:]TOKEN=VALUE</c>. Values are written as in a DSC file.</summary>
/// <param name="Text">All of it, for messages.</param>
/// <param name="Space">The token space of a dynamic-ex PCD.</param>
/// <param name="Token">A number, or a name.</param>
/// <param name="Value">A number, TRUE or FALSE, <c>{1, 0x02}</c>, <c>"text"</c> or <c>L"text"</c>.</param>
internal sealed record PcdOverride(string Text, Guid? Space, string Token, string Value)
{
    /// <exception cref="PreBootException">It is not of that form.</exception>
    public static PcdOverride Parse(string text)
    {
        if (text.Split('=', 2, StringSplitOptions.TrimEntries) is not [{ Length: > 0 } key, { Length: > 0 } value])
        {
            throw new PreBootException(PcdFindings.Malformed(text));
        }

        // A DSC file puts a dot between the token space and the name.
        int separator = key.AsSpan().LastIndexOfAny(':', '.');
        Guid? space = separator < 0 ? null : KnownGuids.Parse(key[..separator], "--pcd");
        return new(text, space, key[(separator + 1)..], value);
    }

    /// <exception cref="PreBootException">It names none of them, or several.</exception>
    public PcdToken FindIn(IReadOnlyList<PcdToken> tokens)
    {
        ulong? number = Hex.ParseOrDecimal(Token);
        PcdToken[] named = [.. tokens.Where(token => number is null ? HasName(token) : HasNumber(token))];
        return named is [PcdToken only] ? only : throw new PreBootException(PcdFindings.NoSuchToken(this, tokens, named));

        bool HasName(PcdToken token) => Token.Equals(token.Name, StringComparison.OrdinalIgnoreCase)
            && (Space is null || token.Space is null || token.Space == Space);

        bool HasNumber(PcdToken token) => token.Space == Space && token.Number == number;
    }

    /// <exception cref="PreBootException">The value is not of the token's type, or too large for it.</exception>
    public byte[] ValueFor(PcdToken token)
    {
        if (token.Storage == PcdStorage.Vpd)
        {
            throw new PreBootException(PcdFindings.InVpd(this));
        }

        byte[]? value = token.Type == PcdType.Pointer ? ParseBytes(Value) : ParseScalar(Value, token);
        return value?.Length <= token.Size ? value : throw new PreBootException(PcdFindings.BadValue(this, token));
    }

    private static byte[]? ParseScalar(string text, PcdToken token)
    {
        ulong largest = token.Type == PcdType.Boolean ? 1 : ulong.MaxValue >> (64 - (token.Size * 8));
        ulong? number = bool.TryParse(text, out bool truth) ? Convert.ToUInt64(truth) : Hex.ParseOrDecimal(text);
        if (number is null || number > largest)
        {
            return null;
        }

        byte[] value = new byte[sizeof(ulong)];
        BinaryPrimitives.WriteUInt64LittleEndian(value, number.Value);
        return value[..token.Size];
    }

    private static byte[]? ParseBytes(string text) => text switch
    {
        ['L', '"', .. var wide, '"'] => Encoding.Unicode.GetBytes(wide + '\0'),
        ['"', .. var narrow, '"'] => Encoding.UTF8.GetBytes(narrow + '\0'),
        ['{', .. var list, '}'] => ParseList(list),
        _ => null,
    };

    private static byte[]? ParseList(string list)
    {
        ulong?[] numbers = [.. list.Split(',', StringSplitOptions.TrimEntries).Select(each => Hex.ParseOrDecimal(each))];
        return numbers.All(number => number <= byte.MaxValue) ? [.. numbers.Select(number => (byte)number!.Value)] : null;
    }
}
