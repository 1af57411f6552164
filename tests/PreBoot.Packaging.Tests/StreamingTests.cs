using CsCheck;
using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;
using PreBoot.Simulation;
using static PreBoot.Images.Tests.Samples;
using static PreBoot.Packaging.Tests.BootFiles;

namespace PreBoot.Packaging.Tests;

public class StreamingTests
{
    private static readonly string[] Commands =
        ["gzip -1", "xz -0", "zstd -1", "lz4 -l", "lz4", "bzip2 -1", "xz -0 --format=lzma"];

    private static readonly (string, byte[]) Firmware = ("lib/firmware/intel-ucode/06-97-02", AlderLake.Raw());

    [Test]
    public void Memory_does_not_grow_with_the_main_archive([ValueSource(nameof(Commands))] string command)
    {
        byte[] main = Compress(command, Archive(("big", new byte[32 << 20]), Firmware));
        byte[] file = Uki(Linux, (".initrd", main), (".ucode", New));
        long allocated = GC.GetAllocatedBytesForCurrentThread();

        PatchSet set = ReadPiped(file, chunkSize: 4096);

        Assert.That(GC.GetAllocatedBytesForCurrentThread() - allocated, Is.LessThan(20 << 20));
        Assert.That(set.Patches.Select(patch => patch.Revision), Is.EqualTo(new[] { 0xf0, 0x3d }));
        Assert.That(set.Findings, Is.Empty);
    }

    [Test]
    public void A_pipe_reads_like_a_file_however_it_is_cut_up_or_cut_short([ValueSource(nameof(Commands))] string command)
    {
        byte[] main = Compress(command, Archive(("noise", Noise(20_000)), Firmware));
        byte[] image = Uki(Linux, (".initrd", [.. Old, .. main, .. new byte[5], .. main]), (".ucode", New));

        Gen.Select(Gen.Int[1, 9000], Gen.OneOf(Gen.Const(image.Length), Gen.Int[0, image.Length])).Holds(
            cut => Describe(ReadPiped(image[..cut.Item2], cut.Item1)).SequenceEqual(Describe(Read(image[..cut.Item2]))),
            cases: 25);

        static IEnumerable<string> Describe(PatchSet set) =>
            [.. set.Patches.Select(patch => $"{patch.Origin} {patch.Sha256}"), .. set.Findings.Select(one => one.ToString())];
    }

    [Test]
    public void Looking_ahead_and_reading_agree_wherever_the_chunks_end() =>
        Gen.Select(Gen.Int[1, 40], Gen.Select(Gen.Int[0, 60], Gen.Int[0, 60]).Array[1, 20]).Holds(plan =>
        {
            byte[] bytes = Noise(500);
            using var input = new ByteReader(Chunks(bytes, plan.Item1));
            return plan.Item2.All(step =>
            {
                byte[] rest = bytes[(int)input.Position..];
                return input.Peek(step.Item1).ToArray().SequenceEqual(rest.Take(step.Item1))
                    && input.Take(step.Item2).ToArray().SequenceEqual(rest.Take(step.Item2));
            });
        });

    [Test]
    public void A_boot_leaves_a_large_main_archive_packed_only_if_every_processor_is_served()
    {
        byte[] main = Compress("gzip -1", Archive(("noise", Noise(2 << 20)), ("x-ucode/newer", Intel(0x506e3, 0xf2).Raw())));

        BootReport served = BootLinux(New, main), unserved = BootLinux(EarlyArchive.Build([AlderLake]), main);

        Assert.That(served.Findings.Labels(), Is.EqualTo(new[] { "note PB0226" }));
        Assert.That(served.Verdict, Is.EqualTo("PASS: 2 processors updated, main archive not checked"));
        Assert.That(unserved.Findings.Labels(), Is.EqualTo(new[] { "error PB0512" }));
        Assert.That(Verify([.. New, .. main]).Labels(), Is.EqualTo(new[] { "error PB0243" }));
    }

    [Test]
    public void Patches_from_a_stream_that_fails_its_checksum_do_not_count()
    {
        byte[] packed = Compress("gzip", Archive(("amd-ucode/microcode_amd_fam19h.bin", Bundle.Build([Milan]))));
        packed[^5] ^= 1;

        PatchSet set = Read(packed);

        Assert.That((set.Patches.Count, set.Findings.Labels().Single()), Is.EqualTo((0, "error PB0220")));
    }

    [Test]
    public void A_bomb_is_refused_at_the_limit_of_what_may_pass_by()
    {
        using var input = new ByteReader(Compress("zstd", new byte[2 << 20]));
        using ByteReader content = Compression.Open(input, new("f"), new ReadBudget("f", maxStreamed: 1 << 20));

        Assert.That(Refusal(content.SkipToEnd).Code, Is.EqualTo("PB0203"));
    }

    [Test]
    public void A_slow_format_is_refused_sooner_but_only_if_it_unpacks_out_of_all_proportion(
        [Values("xz -0", "bzip2 -1", "xz -0 --format=lzma")] string command)
    {
        Assert.That(Refusal(() => Unpack(command, new byte[1 << 20])).Code, Is.EqualTo("PB0203"));
        Assert.That(Unpack(command, Noise(300_000)), Is.EqualTo(300_000));
        Assert.That(Unpack("zstd", new byte[1 << 20]), Is.EqualTo(1 << 20));

        static int Unpack(string command, byte[] content) =>
            Compression.Decompress(Compress(command, content), new("f"), new ReadBudget("f", maxSlow: 100_000)).Content.Length;
    }

    [Test]
    public void One_profiles_early_archive_does_not_leave_anothers_main_archive_packed()
    {
        byte[] main = Gzip(Archive(("noise", Noise(2 << 20)), ("x-ucode/only-here", Intel(0x506e3, 0xf0).Raw())));
        byte[] image = Uki(Linux, Text(".profile", "ID=a"), (".ucode", New), Text(".profile", "ID=b"), (".initrd", main));

        Assert.That(
            BootOn(new LinuxSetup { CommandLine = "@1" }, image).Findings.Labels(), Is.EqualTo(["error PB0512", "note PB0422"]));
    }

    [Test]
    public void A_long_run_of_unknown_data_is_searched_only_in_part_and_that_is_said()
    {
        byte[] unknown = new byte[33 << 20];
        unknown.AsSpan().Fill((byte)'x');

        Assert.That(Read([.. New, .. unknown]).Findings.Labels(), Is.EqualTo(new[] { "warning PB0227" }));
    }

    // One buffer serves for all, as it does for a real pipe.
    private static IEnumerable<ReadOnlyMemory<byte>> Chunks(byte[] bytes, int size)
    {
        byte[] buffer = new byte[size];
        using var stream = new MemoryStream(bytes);
        while (stream.Read(buffer) is > 0 and int count)
        {
            yield return buffer.AsMemory(0, count);
        }
    }

    private static PatchSet ReadPiped(byte[] bytes, int chunkSize) =>
        BootReading.Read([new BootInput("f", () => new ByteReader(Chunks(bytes, chunkSize)))]).RequireMicrocode();
}
