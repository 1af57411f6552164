using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Cli.Tests;

/// <summary>Draws AMD packages, and containers for them.</summary>
/// <param name="draw">The choices.</param>
/// <param name="usesCorpus">Whether most patches are AMD's own, which alone can have a listed digest.</param>
internal sealed class DifferentialAmd(DifferentialDraw draw, bool usesCorpus)
{
    // From family 17h the middle revision is the signing cutoff, if there is one.
    private static readonly Stepping[] Milan = [new(0xa00f11, 0x0a0011da), new(0xa00f12, 0x0a001243)];
    private static readonly Stepping[] Genoa = [new(0xa10f11, 0x0a101153), new(0xa10f12, 0x0a10124e)];
    private static readonly Stepping[] Zen1 = [new(0x800f12, 0x08001277), new(0x800f11, 0x08001138)];
    private static readonly Stepping[] Zen5 = [new(0xb40f40, 0x0b404031), new(0xb40f41, 0x0b404101)];
    private static readonly Stepping[] Bulldozer = [new(0x600f20, 0x06000850), new(0x600f12, 0x06000638)];
    private static readonly Stepping[] K10 = [new(0x100f43, 0x010000af), new(0x100f42, 0x010000d9)];

    private readonly Stepping[] line = usesCorpus
        ? draw.OneOf(Milan, Milan, Genoa, Zen1, Zen5)
        : draw.OneOf(Milan, Milan, Zen1, Zen5, Bulldozer, K10);

    private static IReadOnlyList<Patch> Released =>
        field ??= MicrocodeReader.Read(Corpus.PathOf("amd/linux-firmware"), Corpus.PathOf("amd/community")).Patches;

    public (string Packages, byte[] File) Generate()
    {
        uint running = Running(line[0]);
        string packages = draw.Packages(index =>
        {
            Stepping stepping = line[index > 0 && draw.Chance(40) ? 1 : 0];
            uint revision = index == 0 || (stepping == line[0] && draw.Chance(60)) ? running : Running(stepping);
            return $"signature = 0x{stepping.Signature:x}\nrevision = 0x{revision:x}\n";
        });
        List<byte[]> parts = [.. Enumerable.Range(0, draw.OneOf(1, 1, 2, 3)).Select(_ => MakeContainer())];
        if (draw.Chance(30))
        {
            Damage(parts);
        }

        return (packages, [.. parts.SelectMany(bytes => bytes)]);
    }

    private static uint Near(Stepping stepping, int distance) =>
        (stepping.Middle & ~0xFFu) | (uint)Math.Max(0, (int)(stepping.Middle & 0xFF) + distance);

    private uint Running(Stepping stepping) => draw.Chance(10) ? 0 : Near(stepping, draw.OneOf(-16, -16, -16, -3, -1, 0, 1, 2));

    private byte[] MakeContainer()
    {
        List<AmdPatch> patches = [.. Enumerable.Range(0, draw.Between(1, 4)).Select(_ => MakePatch())];
        IEnumerable<string> names = patches.Select(patch => $"{(patch.IsSynthetic ? "synthetic " : "")}{patch.Revision:x}");
        draw.Tell($"container of {string.Join(", ", names)}");
        return AmdContainer.Build(patches);
    }

    private AmdPatch MakePatch()
    {
        Stepping stepping = draw.Chance(10) ? draw.OneOf(Zen1[0], Bulldozer[0], Genoa[0]) : line[draw.Chance(30) ? 1 : 0];
        var cpu = new CpuIdentity(Vendor.Amd, new(stepping.Signature));
        if (usesCorpus && draw.Chance(85) && Released.Where(patch => patch.Fits(cpu)).ToList() is { Count: > 0 } own)
        {
            return (AmdPatch)draw.OneOf(own);
        }

        uint revision = Near(stepping, draw.Between(-5, 6));
        bool statesMinimum = cpu.Signature.Family >= 0x19 && draw.Chance(30);
        uint minimum = statesMinimum ? Math.Min(revision, Near(stepping, draw.Between(-2, 3))) : 0;
        return new SyntheticPatch(stepping.Signature, revision) { MinimumRevision = minimum }.ToAmd();
    }

    private void Damage(List<byte[]> parts)
    {
        int index = draw.Between(0, parts.Count - 1);
        byte[] bytes = parts[index];
        int section = AmdContainer.HeaderSize + (int)Dwords.Read(bytes, 8);
        int patch = section + AmdContainer.SectionHeaderSize, size = (int)Dwords.Read(bytes, section + 4);
        draw.Tell($"at container {index}");
        switch (draw.OneOf("a flipped bit", "a flipped bit", "text", "zeros", "cut", "oversized", "chipset", "table", "no end"))
        {
            case "a flipped bit":
                bytes[patch + (size / 2)] ^= 1;
                break;
            case "text":
                parts[index] = [.. "Read me, please\n"u8, .. bytes];
                break;
            case "zeros":
                parts[index] = [.. bytes, .. new byte[4 * draw.Between(1, 40)]];
                break;
            case "cut":
                parts[index] = bytes[..^16];
                break;
            case "oversized":
                Dwords.Write(bytes, section + 4, (uint)size + 4096);
                parts[index] = [.. bytes[..(patch + size)], .. new byte[4096], .. bytes[(patch + size)..]];
                break;
            case "chipset":
                Dwords.Write(bytes, patch + AmdHeader.ChipsetIdOffset, 0x1022);
                break;
            case "table":
                Dwords.Write(bytes, AmdContainer.HeaderSize, 0xf00);
                break;
            default:
                Dwords.Write(bytes, section - AmdContainer.EntrySize, 0xf00);
                break;
        }
    }

    private sealed record Stepping(uint Signature, uint Middle);
}
