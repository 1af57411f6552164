using CsCheck;

namespace PreBoot.Microcode.Tests;

public class BundleTests
{
    private static readonly byte[] Intel = new SyntheticPatch(0x506e3, 0xf0).ToIntel().Bytes.ToArray();
    private static readonly byte[] Amd = AmdContainer.Build([new SyntheticPatch(0xa00f11, 0x0a0011d5).ToAmd()]);

    [Test]
    public void The_vector_sum_equals_the_plain_sum_at_any_length_and_alignment() =>
        Gen.Select(Gen.Byte.Array[0, 1200], Gen.Int[0, 7]).Holds(
            input =>
            {
                (byte[] bytes, int skip) = input;
                byte[] tail = [.. bytes.Skip(skip)];
                uint expected = tail.Chunk(4).Where(chunk => chunk.Length == 4)
                    .Aggregate(0u, (sum, chunk) => sum + BitConverter.ToUInt32(chunk));
                return Dwords.Sum(bytes.AsSpan(bytes.Length - tail.Length)) == expected;
            });

    [Test]
    public void Any_changed_byte_of_an_Intel_patch_is_an_error_and_spares_its_neighbours() =>
        Gen.Select(Gen.Int[0, 2047], Gen.Byte[1, 255]).Holds(
            input =>
            {
                (int offset, byte flip) = input;
                byte[] bytes = [.. Intel, .. Intel, .. Amd];
                bytes[2048 + offset] ^= flip;
                PatchSet set = PatchSet.Parse(bytes, "f");
                return set.Findings.Any(finding => finding.Severity == Severity.Error) && set.Patches[0].Origin.Offset == 0
                    && set.Patches.All(patch => patch.Origin.Offset != 2048);
            },
            cases: 2000);

    [Test]
    public void A_bundle_cut_inside_a_patch_is_never_read_in_silence() =>
        Gen.Select(Gen.OneOfConst(Intel, Amd), Gen.Int[52, 2047]).Holds(
            cut => PatchSet.Parse(cut.Item1.AsMemory(0, cut.Item2), "f") is { IsWhole: false, Patches.Count: 0 });

    [Test]
    public void Damage_is_reported_with_file_offset_and_cause()
    {
        byte[] bytes = [.. Intel, .. Intel];
        bytes[3000]++;

        PatchSet set = PatchSet.Parse(bytes, "06-5e-03");

        Assert.That(
            set.Findings.Single().Headline,
            Is.EqualTo("06-5e-03, offset 0x800: bad checksum in patch 0x000000f0 for 0x000506e3"));
        Assert.That((set.Patches.Count, set.WithDamaged.Count, set.IsWhole), Is.EqualTo((1, 2, true)));
    }

    [Test]
    public void Text_before_a_container_and_padding_after_a_patch_are_named_and_lose_nothing()
    {
        PatchSet set = PatchSet.Parse((byte[])[.. "README\n"u8, .. Amd, .. Intel, .. new byte[16]], "f");

        Assert.That(set.Findings.Select(finding => finding.Summary), Is.EqualTo(new[] { "7 stray bytes", "16 stray bytes" }));
        Assert.That(set.Patches, Has.Count.EqualTo(2));
    }

    [TestCase(new[] { 3 }, "3")]
    [TestCase(new[] { 0, 1, 2, 3, 8, 10, 11 }, "0-3, 8, 10-11")]
    [TestCase(new[] { 0, 2, 4, 6, 8, 10 }, "0, 2, … 10")]
    public void Processor_numbers_are_written_as_ranges(int[] numbers, string text) =>
        Assert.That(NumberRanges.Format(numbers), Is.EqualTo(text));

    [TestCase(0x000506e3u, 6, 0x5e, 3)]
    [TestCase(0x00000f41u, 0xf, 4, 1)]
    [TestCase(0x00b40f40u, 0x1a, 0x44, 0)]
    public void Signatures_split_and_join(uint value, int family, int model, int stepping)
    {
        var signature = new CpuSignature(value);

        Assert.That((signature.Family, signature.Model, signature.Stepping), Is.EqualTo((family, model, stepping)));
        Assert.That(CpuSignature.From(family, model, stepping), Is.EqualTo(signature));
    }
}
