using System.Text;

namespace PreBoot.Images.Tests;

/// <summary>
/// Compresses bytes below 128 in the UEFI specification's format, with fixed codes. Debian has no tool that does.
/// </summary>
internal static class EfiEncoder
{
    private const int Window = 128, BlockSymbols = 300;

    public static byte[] Encode(byte[] text, EfiCompression variant)
    {
        var bits = new StringBuilder();
        foreach ((int Symbol, int Distance)[] block in FindMatches(text).Chunk(BlockSymbols))
        {
            Put(block.Length, 16);

            // The extra set: symbols 0, 1, 2 and 10 have two bits each.
            Put(11, 5);
            Put(0b010_010_010_11, 11);
            Put(0b000_000_000_000_010, 15);

            // The characters: 128 literals, 128 unused ones in runs of 1, 7 and 120, and 128 lengths, with eight bits each.
            Put(384, 9);
            bits.Append('1', 2 * 128);
            Put(0b00_01_0100_10, 10);
            Put(120 - 20, 9);
            bits.Append('1', 2 * 128);

            // The positions: eight widths of three bits each.
            Put(8, (int)variant);
            Put(0b011_011_011_011_011_011_011_011, 24);
            foreach ((int symbol, int distance) in block)
            {
                Put(symbol, 8);
                if (distance > 0)
                {
                    int width = 32 - int.LeadingZeroCount(distance - 1);
                    Put(width, 3);
                    Put(distance - 1, width - 1);
                }
            }
        }

        byte[] stream = [.. bits.ToString().Chunk(8).Select(each => Convert.ToByte(new string(each).PadRight(8, '0'), 2))];
        return [.. BitConverter.GetBytes(stream.Length), .. BitConverter.GetBytes(text.Length), .. stream];

        void Put(int value, int count)
        {
            while (count-- > 0)
            {
                bits.Append((value >> count) & 1);
            }
        }
    }

    private static IEnumerable<(int Symbol, int Distance)> FindMatches(byte[] text)
    {
        for (int at = 0; at < text.Length;)
        {
            (int length, int distance) = Enumerable.Range(1, Math.Min(at, Window))
                .Select(back => (Math.Min(text.AsSpan(at).CommonPrefixLength(text.AsSpan(at - back)), 130), back))
                .DefaultIfEmpty()
                .Max();
            yield return length >= 3 ? (128 + length - 3, distance) : (text[at], 0);
            at += length >= 3 ? length : 1;
        }
    }
}
