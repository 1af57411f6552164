using PreBoot.Microcode;

namespace PreBoot.Images.Tests;

/// <summary>Synthetic patches, and short ways to wrap and read them.</summary>
internal static class Samples
{
    public const string IntelPath = "kernel/x86/microcode/GenuineIntel.bin";
    public const string AmdPath = "kernel/x86/microcode/AuthenticAMD.bin";

    public static IntelPatch Skylake { get; } = Intel(0x506e3, 0xf0, 0x36);

    public static IntelPatch AlderLake { get; } =
        new SyntheticPatch(0x90672, 0x3d) { PlatformMask = 0x07, ExtendedTargets = [new(new(0xb06f2), 0x07)], Size = 3072 }
            .ToIntel();

    /// <summary>Below its signing cutoff, 0x0a0011da.</summary>
    public static AmdPatch Milan { get; } = Amd(0xa00f11, 0x0a0011d5);

    public static Patch[] Both => [Skylake, AlderLake, Milan];

    public static IntelPatch Intel(uint signature, uint revision, uint mask = 0xFF) =>
        new SyntheticPatch(signature, revision) { PlatformMask = mask }.ToIntel();

    public static AmdPatch Amd(uint signature, uint revision) => new SyntheticPatch(signature, revision).ToAmd();

    public static byte[] Archive(params (string Name, byte[] Content)[] files)
    {
        using var stream = new MemoryStream();
        var writer = new CpioWriter(stream);
        foreach ((string name, byte[] content) in files)
        {
            writer.AddFile(name, content);
        }

        writer.Finish();
        return stream.ToArray();
    }

    /// <summary>Runs a real compressor, given as its command line.</summary>
    public static byte[] Compress(string command, byte[] content)
    {
        string[] words = command.Split(' ');
        return (Tool.Require(words[0], words[0] == "xz" ? "xz-utils" : words[0]) with { Input = content })
            .Succeed([.. words[1..], "-c"]).Bytes;
    }

    public static byte[] Noise(int length)
    {
        byte[] bytes = new byte[length];
        new Random(length).NextBytes(bytes);
        return bytes;
    }

    public static byte[] Raw(this Patch patch) => patch.Bytes.ToArray();

    public static PatchSet Read(byte[] bytes) => MicrocodeReader.Read(bytes, "f");

    public static IReadOnlyList<Finding> Verify(byte[] bytes)
    {
        using var folder = new TempFolder();
        return Packaging.VerificationReport.Of([folder.Write("f", bytes)]).Findings;
    }

    /// <summary>"error PB0230", for each finding.</summary>
    public static string[] Labels(this IEnumerable<Finding> findings) =>
        [.. findings.Select(finding => $"{finding.Severity.Key} {finding.Code}")];

    public static string[] Hashes(this IEnumerable<Patch> patches) => [.. patches.Select(patch => patch.Sha256)];

    /// <summary>The finding with which something is refused.</summary>
    public static Finding Refusal(Action action) => Assert.Throws<PreBootException>(() => action())!.Findings[^1];

    public static void AssertHolds(PatchSet set, params Patch[] expected)
    {
        Assert.That(set.Findings, Is.Empty);
        Assert.That(set.Patches.Hashes(), Is.EqualTo(expected.Hashes()));
    }
}
