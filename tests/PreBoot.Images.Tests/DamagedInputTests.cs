using CsCheck;
using PreBoot.Microcode;
using static PreBoot.Images.Tests.Samples;

namespace PreBoot.Images.Tests;

public class DamagedInputTests
{
    private const long MaxAllocation = 64 << 20;

    private static readonly Dictionary<string, Func<byte[]>> Formats = new()
    {
        ["cpio"] = () => EarlyArchive.Build([Skylake]),
        ["elf"] = () => BuiltinUcode.BuildObject([Skylake]),
        ["linux-builtin"] = () => BuiltinFirmware.BuildObject(FileLayouts.ForKernel([Skylake])),
        ["linux-builtin for i386"] = () => BuiltinFirmware.BuildObject(FileLayouts.ForKernel([Skylake]), is32Bit: true),
        ["flash"] = () => FlashBuilder.BuildImage([Skylake]),
        ["gzip"] = () => Compress("gzip", EarlyArchive.Build([Skylake])),
        ["xz"] = () => Compress("xz -0", Skylake.Raw()),
        ["zstd"] = () => Compress("zstd", Skylake.Raw()),
        ["lz4"] = () => Compress("lz4", Skylake.Raw()),
        ["legacy lz4"] = () => Compress("lz4 -l", Skylake.Raw()),
    };

    private static IEnumerable<string> Names => Formats.Keys;

    [Test]
    public void A_changed_byte_gives_the_true_patch_or_an_error_and_costs_little_memory(
        [ValueSource(nameof(Names))] string format)
    {
        byte[] sound = Formats[format]();
        int[] offsets = [.. Enumerable.Range(0, sound.Length).Where(offset => sound[offset] != 0xFF)];

        Gen.Select(Gen.OneOfConst(offsets), Gen.Byte[1, 255]).Holds(
            change =>
            {
                byte[] bytes = [.. sound];
                bytes[change.Item1] ^= change.Item2;
                long allocated = GC.GetAllocatedBytesForCurrentThread();
                PatchSet set = Read(bytes);
                return GC.GetAllocatedBytesForCurrentThread() - allocated < MaxAllocation
                    && (set.Findings.Any(finding => finding.Severity == Severity.Error)
                    || set.Patches.Single().HasSameBytes(Skylake));
            },
            cases: 1000);
    }

    [Test]
    public void A_file_cut_short_gives_the_true_patch_or_is_not_whole([ValueSource(nameof(Names))] string format)
    {
        byte[] sound = Formats[format]();

        Gen.Int[0, sound.Length].Holds(length => Read(sound[..length]) is var set
            && (!set.IsWhole || set.Patches.Single().HasSameBytes(Skylake)));
    }
}
