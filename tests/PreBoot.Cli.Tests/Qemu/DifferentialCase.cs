using System.IO.Compression;
using PreBoot.Images;
using PreBoot.Microcode;
using static PreBoot.Cli.Tests.QemuRuns;

namespace PreBoot.Cli.Tests;

/// <summary>A machine and an initrd with one peculiarity, whose revisions and order a seed picks.</summary>
public sealed record DifferentialCase(string Name, string Machine, byte[] Initrd)
{
    private const uint Skylake = 0x506e3, KabyLake = 0x906e9, Milan = 0xa00f11, MilanX = 0xa00f12;

    /// <summary>Milan's last revision with the old signature.</summary>
    private const uint Cutoff = 0x0a0011da;

    public string? LinuxOptions { get; init; }

    public string? XenOptions { get; init; }

    public static IEnumerable<DifferentialCase> Generate(int seed) => [.. Intel(new Random(seed)), .. Amd(new Random(seed))];

    public override string ToString() => Name;

    private static IEnumerable<DifferentialCase> Intel(Random random)
    {
        string path = EarlyArchive.PathOf(Vendor.Intel);
        uint running = (uint)random.Next(0x90, 0xc0);
        string machine = MachineText(Skylake, running);
        uint Newer() => running + (uint)random.Next(1, 0x30);
        byte[] Make(uint revision, uint signature = Skylake, uint mask = 0x36) =>
            new SyntheticPatch(signature, revision) { PlatformMask = mask, Size = random.Next(1, 9) << 10 }.ToIntel()
                .Bytes.ToArray();
        byte[] Shuffled(params byte[][] patches) => [.. patches.OrderBy(_ => random.Next()).SelectMany(bytes => bytes)];
        byte[] Release() => Shuffled(Make(Newer()), Make(Newer()), Make(running - 1), Make(0xff, 0x306c3));
        byte[] Damaged(byte[] patch) => [.. patch[..^1], (byte)~patch[^1]];
        DifferentialCase Of(string name, byte[] file) => new($"Intel, {name}", machine, Cpio((path, file)));
        DifferentialCase In(string name, byte[] initrd) => new($"Intel, {name}", machine, initrd);

        var extended = new SyntheticPatch(KabyLake, Newer()) { ExtendedTargets = [new(new(Skylake), 0x02)] };
        return
        [
            Of("several revisions", Release()),
            Of("extended signature", extended.ToIntel().Bytes.ToArray()),
            Of("the newest is for another platform", [.. Release(), .. Make(0xfe, mask: 0x34)]),
            Of("no platform mask", Make(Newer(), mask: 0)),
            Of("nothing newer", [.. Make(running - 2), .. Make(running)]),
            Of("pre-production", [.. Make(0x80000001), .. Release()]),
            Of("trailing zeros", [.. Release(), .. new byte[4 * random.Next(1, 40)]]),
            Of("damage before the match", [.. Damaged(Make(1, KabyLake)), .. Release()]),
            Of("damage after the match", [.. Release(), .. Damaged(Make(1, KabyLake))]),
            Of("two steppings", [.. Release(), .. Make(0xf8, KabyLake)]) with { Machine = machine + PackageText(KabyLake, 0x80) },
            Of("only the second package is old", Make(running)) with { Machine = machine + PackageText(Skylake, running - 1) },
            Of("loader off", Release()) with { LinuxOptions = "dis_ucode_ldr", XenOptions = "ucode=no-scan" },
            In("path with a dot", Cpio(($"./{path}", Release()))),
            In("longer name", Cpio(($"{path}.old", Release()))),
            In("second archive", [.. Cpio(("other", [1])), .. Cpio((path, Release()))]),
            In("behind a compressed archive", [.. Gzip(Cpio(("other", [1]))), .. Cpio((path, Release()))]),
            In("two files of one name", [.. Cpio((path, Make(running + 1))), .. Cpio((path, Make(0xfe)))]),
            In("bare file as a numbered module", Release()) with { XenOptions = "ucode=-1" },
            In("archive as a numbered module", Cpio((path, Release()))) with { XenOptions = "ucode=1" },
        ];
    }

    private static IEnumerable<DifferentialCase> Amd(Random random)
    {
        uint above = Cutoff + (uint)random.Next(1, 8), below = Cutoff - (uint)random.Next(8, 16);
        uint newer = above + (uint)random.Next(1, 8), newest = newer + (uint)random.Next(1, 8);
        AmdPatch Make(uint revision, uint signature = Milan) => new SyntheticPatch(signature, revision).ToAmd();
        byte[] Container(params AmdPatch[] patches) => AmdContainer.Build(patches);
        DifferentialCase Of(string name, byte[] file, uint? running = null, uint signature = Milan) =>
            new($"AMD, {name}", MachineText(signature, running ?? above), Cpio((EarlyArchive.PathOf(Vendor.Amd), file)));

        return
        [
            Of("newest last", Container(Make(newer), Make(newest))),
            Of("newest first", Container(Make(newest), Make(newer))),
            Of("newest in a second container", [.. Container(Make(newer)), .. Container(Make(newest))]),
            Of("another family first", [.. Container(Make(0x08301080, 0x830f10)), .. Container(Make(newer))]),
            Of("text first", [.. "Read me.\n"u8, .. Container(Make(newer))]),
            Of("trailing zeros", [.. Container(Make(newer)), .. new byte[4 * random.Next(1, 40)]]),
            Of("across the cutoff", Container(Make(newer)), below),
            Of("not on the digest list", Container(Make(Cutoff - 1)), below),
            Unlisted(Of("both sides of the cutoff", Container(Make(Cutoff - 1), Make(newer)), below)),
            Of("two steppings", Container(Make(newer), Make(0x0a001250, MilanX))) with
            {
                Machine = MachineText(Milan, above) + PackageText(MilanX, 0x0a001244),
            },
            Unlisted(Of("two steppings below the cutoff", Container(Make(Cutoff - 1), Make(0x0a001240, MilanX)))) with
            {
                Machine = MachineText(Milan, below) + PackageText(MilanX, 0x0a001230),
            },
            Of("family 15h", Container(Make(0x06000852, 0x600f20)), 0x06000822, 0x600f20),
            Of("final revision", Container(Make(0x010000c8, 0x100f43)), 0x01000098, 0x100f43),
        ];
    }

    /// <summary>Lets kernels take AMD patches that are not on their lists.</summary>
    private static DifferentialCase Unlisted(DifferentialCase given) =>
        given with { LinuxOptions = "microcode.amd_sha_check=off", XenOptions = "ucode=scan,no-digest-check" };

    private static byte[] Gzip(byte[] content)
    {
        using var packed = new MemoryStream();
        using (var stream = new GZipStream(packed, CompressionMode.Compress))
        {
            stream.Write(content);
        }

        byte[] bytes = packed.ToArray();
        return [.. bytes, .. new byte[-bytes.Length & 3]];
    }
}
