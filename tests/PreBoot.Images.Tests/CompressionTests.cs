using static PreBoot.Images.Tests.Samples;

namespace PreBoot.Images.Tests;

public class CompressionTests
{
    private static readonly string[] Commands =
    [
        "gzip -9", "xz -1", "xz -1 --check=crc32 --block-size=50000", "xz --check=sha256 --x86 --lzma2=dict=1MiB",
        "zstd -3", "zstd -3 --no-check", "lz4 -l", "lz4 -B4 -BX", "lz4 -B4 -BD", "bzip2 -1", "xz -0 --format=lzma",
    ];

    private static readonly byte[] Content = [.. Noise(70_000), .. new byte[200_000], .. Bundle.Build(Both), .. Noise(100)];

    [Test]
    public void A_stream_gives_its_content_and_its_exact_length_whatever_follows([ValueSource(nameof(Commands))] string command)
    {
        byte[] packed = Compress(command, Content);

        foreach (byte[] tail in (byte[][])[[], BitConverter.GetBytes(Content.Length), new byte[512], Archive()])
        {
            Decompressed result = Compression.Decompress((byte[])[.. packed, .. tail], new("f"));

            Assert.That(result.Consumed, Is.EqualTo(packed.Length));
            Assert.That(result.Content.Span.SequenceEqual(Content));
        }
    }

    [Test]
    public void Streams_joined_by_cat_are_one([ValueSource(nameof(Commands))] string command) =>
        AssertHolds(Read([.. Compress(command, Skylake.Raw()[..1000]), .. Compress(command, Skylake.Raw()[1000..])]), Skylake);

    [Test]
    public void A_stream_that_is_cut_short_is_damage([ValueSource(nameof(Commands))] string command)
    {
        byte[] packed = Compress(command, Content);

        foreach (int length in (int[])[9, 30, packed.Length / 2, packed.Length - 1])
        {
            Assert.That(Refusal(() => Compression.Decompress(packed.AsMemory(0, length), new("f"))).Code, Is.EqualTo("PB0220"));
        }
    }

    // AMD patches have no checksum of their own, so the stream's is all that guards them.
    [Test]
    public void A_changed_byte_fails_the_streams_checksum(
        [Values("gzip", "xz -1", "xz -1 --check=crc32", "xz -1 --check=sha256", "zstd", "lz4", "bzip2")] string command)
    {
        byte[] packed = Compress(command, Noise(5000));
        packed[2500] ^= 1;

        Assert.That(Refusal(() => Compression.Decompress(packed, new("f"))).Code, Is.EqualTo("PB0220"));
    }

    [Test]
    public void More_content_than_the_limit_is_refused([ValueSource(nameof(Commands))] string command)
    {
        byte[] packed = Compress(command, Content);

        Assert.That(Compression.Decompress(packed, new("f"), limit: Content.Length).Content.Length, Is.EqualTo(Content.Length));
        Assert.That(
            Refusal(() => Compression.Decompress(packed, new("f"), limit: Content.Length - 1)).Code, Is.EqualTo("PB0203"));
    }

    [Test]
    public void Legacy_lz4_goes_on_after_a_full_block([Values(8 << 20, (8 << 20) + 1)] int length)
    {
        byte[] packed = Compress("lz4 -l", new byte[length]);

        Decompressed result = Compression.Decompress((byte[])[.. packed, .. BitConverter.GetBytes(length)], new("f"));

        Assert.That((result.Content.Length, result.Consumed), Is.EqualTo((length, packed.Length)));
    }

    [Test]
    public void An_xz_dictionary_is_not_allocated_on_the_files_word()
    {
        const int DictionaryOffset = 16;
        byte[] packed = Compress("xz -1 -T1", Skylake.Raw());
        packed[DictionaryOffset] = 38;

        Assert.That(Read(packed).Findings.Single().Cause, Does.Contain("dictionary of 2 GiB"));
    }

    [Test]
    public void An_lzma_dictionary_is_not_allocated_on_the_files_word()
    {
        byte[] packed = Compress("xz -1 --format=lzma", Skylake.Raw());
        (packed[3], packed[4]) = (0, 0x10);

        Assert.That(Read(packed).Findings.Single().Cause, Does.Contain("dictionary of 256 MiB"));
    }

    [Test]
    public void Layers_are_read_up_to_the_limit()
    {
        byte[] packed = Enumerable.Range(0, Limits.Nesting).Aggregate(Skylake.Raw(), (bytes, _) => Compress("gzip", bytes));

        AssertHolds(Read(packed), Skylake);
        Assert.That(Refusal(() => Read(Compress("gzip", packed))).Summary, Does.Contain("more than 8 layers"));
    }

    [Test]
    public void Compression_that_is_not_supported_is_named() =>
        Assert.That(Read([0x89, .. "LZO\0"u8]).Findings.Single().Summary, Is.EqualTo("lzop compression is not supported"));
}
