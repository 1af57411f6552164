using PreBoot.Microcode;

namespace PreBoot.Cli.Tests;

/// <summary>Draws Intel packages, and a file for them.</summary>
internal sealed class DifferentialIntel(DifferentialDraw draw)
{
    private const uint PreProduction = 0x8000_0000;

    private static readonly Line[] Lines =
    [
        new([0x906e9, 0x906ea], 0xb0),
        new([0x50654, 0x50657], 0x2006e00),

        // Granite Rapids, around the revision that erratum GNR98 forbids passing over.
        new([0xa06d1, 0xa06d0], 0x1000405),
    ];

    private readonly Line line = draw.OneOf(Lines);

    public (string Packages, byte[] File) Generate()
    {
        uint running = Running();
        int platform = draw.Between(0, 2);
        string packages = draw.Packages(index => $"""
            signature = 0x{line.Signatures[index > 0 && draw.Chance(35) ? 1 : 0]:x}
            revision = 0x{(index > 0 && draw.Chance(50) ? Running() : running):x}
            platform-id = {(index > 0 && draw.Chance(15) ? draw.Between(0, 2) : platform)}

            """);
        List<byte[]> parts = [.. Enumerable.Range(0, draw.Between(2, 6)).Select(_ => MakePatch())];
        if (draw.Chance(25))
        {
            Damage(parts);
        }

        return (packages, [.. parts.SelectMany(bytes => bytes)]);
    }

    private uint Running() => draw.Chance(5) ? PreProduction + 2 : (uint)(line.Middle + draw.Between(-5, 1));

    private byte[] MakePatch()
    {
        int stepping = draw.Chance(30) ? 1 : 0;
        uint revision = draw.Chance(6) ? PreProduction + (uint)draw.Between(1, 3) : (uint)(line.Middle + draw.Between(-3, 4));
        var patch = new SyntheticPatch(line.Signatures[stepping], revision)
        {
            PlatformMask = draw.Chance(70) ? 7 : (uint)draw.Between(0, 6),
            Size = draw.Between(1, 4) << 10,
            ExtendedTargets = draw.Chance(25) ? [new(new(line.Signatures[1 - stepping]), (uint)draw.Between(3, 7))] : [],
        };
        IntelPatch built = patch.ToIntel();
        IEnumerable<string> targets = built.Targets.Select(one => $"{one.Signature.Value:x}/{one.PlatformMask}");
        draw.Tell($"{revision:x} for {string.Join('+', targets)}");
        return built.Bytes.ToArray();
    }

    private void Damage(List<byte[]> parts)
    {
        int index = draw.Between(0, parts.Count - 1);
        draw.Tell($"at patch {index}");
        parts[index] = draw.OneOf("a flipped bit", "zeros behind", "cut short", "a size off the KiB") switch
        {
            "a flipped bit" => [.. parts[index][..^1], (byte)~parts[index][^1]],
            "zeros behind" => [.. parts[index], .. new byte[4 * draw.Between(1, 40)]],
            "cut short" => parts[index][..^16],
            _ => Lengthen(new SyntheticPatch(line.Signatures[0], line.Middle).ToIntel().Bytes.ToArray()),
        };
    }

    private static byte[] Lengthen(byte[] patch)
    {
        const uint more = 16;
        byte[] longer = [.. patch, .. new byte[more]];
        Add(IntelHeader.DataSizeOffset, more);
        Add(IntelHeader.TotalSizeOffset, more);
        Add(IntelHeader.ChecksumOffset, unchecked(0 - (2 * more)));
        return longer;

        void Add(int offset, uint amount) => Dwords.Write(longer, offset, Dwords.Read(longer, offset) + amount);
    }

    /// <summary>Two steppings, and the revision around which theirs are drawn.</summary>
    private sealed record Line(uint[] Signatures, uint Middle);
}
