using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Fuzz;

/// <summary>Makes one input from a seed file. Equal numbers make equal inputs.</summary>
internal sealed class Mutator(ulong number)
{
    private static readonly uint[] Lengths =
        [0, 1, 3, 4, 0x2F, 0x30, 0x7F, 0x400, 0xFFFF, 0xFF_FFFF, 0x3FF_FFFC, 0x7FFF_FFFF, 0x8000_0000, 0xFFFF_FFF0, 0xFFFF_FFFF];

    private static readonly string[] Words =
        ["0", "-1", "ffffffff", "99999999999999999999", "\n", "[[", "]", "\"", "=", ".", ",", "/*", "$", "#", " ", "\0", "é"];

    private readonly SplitMix random = new(number);

    public byte[] Mutate(IReadOnlyList<byte[]> seeds)
    {
        byte[] bytes = [.. seeds[random.Below(seeds.Count)]];
        for (int changes = 1 << random.Below(4); changes > 0 && bytes.Length >= 4; changes--)
        {
            bytes = Change(bytes, seeds[random.Below(seeds.Count)]);
        }

        return bytes;
    }

    private byte[] Change(byte[] bytes, byte[] other)
    {
        int at = PickOffset(bytes);
        int field = Math.Min(at & ~3, bytes.Length - 4);
        int end = Math.Min(bytes.Length, at + (1 << random.Below(8)));
        switch (random.Below(12))
        {
            case 0 or 1:
                bytes[at] ^= (byte)(1 << random.Below(8));
                return bytes;
            case 2 or 3:
                bytes[at] = (byte)random.Next();
                return bytes;
            case 4:
                Dwords.Write(bytes, field, Lengths[random.Below(Lengths.Length)]);
                return bytes;
            case 5:
                Dwords.Write(bytes, field, Dwords.Read(bytes, field) + (uint)(random.Below(65) - 32));
                return bytes;
            case 6:
                // What is added to one dword is taken from another, so that Intel's checksum still holds.
                uint delta = Lengths[random.Below(Lengths.Length)];
                int second = Math.Min(field + (4 * random.Below(16)), bytes.Length - 4);
                Dwords.Write(bytes, field, Dwords.Read(bytes, field) + delta);
                Dwords.Write(bytes, second, Dwords.Read(bytes, second) - delta);
                return bytes;
            case 7:
                bytes[at] = "0123456789abcdef"u8[random.Below(16)];
                return bytes;
            case 8:
                return
                [
                    .. bytes[..at],
                    .. System.Text.Encoding.UTF8.GetBytes(Words[random.Below(Words.Length)]),
                    .. bytes[Math.Min(at + random.Below(3), bytes.Length)..],
                ];
            case 9:
                return random.Below(2) == 0 ? [.. bytes[..at], .. bytes[end..]] : [.. bytes[..end], .. bytes[at..]];
            case 10:
                return [.. bytes[..at], .. other[PickOffset(other)..]];
            default:
                return bytes[..at];
        }
    }

    // Structure is at the two ends of most files, and never in erased flash.
    private int PickOffset(byte[] bytes)
    {
        int near = random.Below(Math.Min(bytes.Length, 64 << random.Below(5)));
        int offset = random.Below(4) switch { 0 => near, 1 => bytes.Length - 1 - near, _ => random.Below(bytes.Length) };
        return bytes.AsSpan(offset).IndexOfAnyExcept((byte)0xFF) is > 64 and int skip
            ? Math.Min(offset + skip + (near % 128), bytes.Length - 1)
            : offset;
    }
}
