using System.Globalization;

namespace PreBoot.Microcode.Tests;

public class AmdPatchTests
{
    private static readonly AmdPatch Milan = new SyntheticPatch(0xa00f11, 0x0a0011d5).ToAmd();

    [Test]
    public void Containers_list_what_AMDs_own_script_lists()
    {
        string[] expected = File.ReadAllLines(Corpus.PathOf("recorded/amd-patches.tsv"))[1..];

        IEnumerable<string> actual =
            from file in expected.Select(row => row.Split('\t')[0]).Distinct()
            from patch in PatchSet.Parse(File.ReadAllBytes(Corpus.PathOf(file)), file).Patches
            from cpu in patch.Targets.Select(target => target.Signature)
            select $"{file}\t0x{cpu.Family:x2}\t0x{cpu.Model:x2}\t0x{cpu.Stepping:x2}\t{Hex.Dword(patch.Revision)}\t{patch.Size}";

        Assert.That(actual, Is.EquivalentTo(expected));
    }

    [Test]
    public void Bare_patches_say_what_their_file_names_say_alone_and_concatenated()
    {
        string[] files = Directory.GetFiles(Corpus.PathOf("amd/raw"));
        var expected = files.Select(file => (
            uint.Parse(Path.GetFileName(file)[3..11], NumberStyles.HexNumber, CultureInfo.InvariantCulture),
            uint.Parse(Path.GetFileName(file)[15..23], NumberStyles.HexNumber, CultureInfo.InvariantCulture),
            (int)new FileInfo(file).Length));

        PatchSet set = PatchSet.Parse(files.SelectMany(File.ReadAllBytes).ToArray(), "all");

        Assert.That(
            set.Patches.Select(patch => (patch.Targets[0].Signature.Value, patch.Revision, patch.Size)),
            Is.EqualTo(expected));
        Assert.That(set.Findings, Is.Empty);
    }

    [Test]
    public void Concatenated_containers_of_odd_length_are_all_read()
    {
        AmdPatch odd = new SyntheticPatch(0x700f01, 0x0700010f) { Size = 3458 }.ToAmd();
        byte[] bytes = [.. AmdContainer.Build([odd]), .. AmdContainer.Build([Milan])];

        Assert.That(PatchSet.Parse(bytes, "f").Patches.Select(patch => patch.Size), Is.EqualTo(new[] { 3458, 5568 }));
    }

    [TestCase(0x3820)]
    [TestCase(15296)]
    public void Zen_5_patches_may_be_larger_than_older_ones(int size)
    {
        AmdPatch patch = new SyntheticPatch(0xb40f40, 0x0b404035) { Size = size }.ToAmd();

        Assert.That(PatchSet.Parse(AmdContainer.Build([patch]), "f").Patches.Single().Size, Is.EqualTo(size));
        Assert.That(PatchSet.Parse(patch.Bytes, "f").Patches.Single().Size, Is.EqualTo(size));
    }

    [Test]
    public void A_patch_over_its_familys_limit_is_refused()
    {
        byte[] container = [.. AmdContainer.Build([Milan]), 1, 2, 3, 4];
        Dwords.Write(container, 48, 5572);

        Assert.That(
            PatchSet.Parse(container, "f").Findings.Single().Cause,
            Is.EqualTo("It has 5572 bytes; family 19h allows 5568."));
    }

    [TestCase(0x0a0011d1u, 0x0a0011d1u)]
    [TestCase(0x0a0012d1u, null)]
    [TestCase(0u, null)]
    public void A_minimum_revision_differs_from_the_patch_id_in_the_lowest_byte_alone(uint field, uint? minimum) =>
        Assert.That(
            new SyntheticPatch(0xa00f11, 0x0a0011d5) { MinimumRevision = field }.ToAmd().MinimumRevision,
            Is.EqualTo(minimum));

    [Test]
    public void A_family_10h_checksum_is_verified()
    {
        byte[] bytes = new SyntheticPatch(0x100f80, 0x010000da).ToAmd().Bytes.ToArray();
        bytes[900]++;

        Assert.That(PatchSet.Parse(bytes, "f").Findings.Single().Code, Is.EqualTo("PB0103"));
    }

    [Test]
    public void The_newest_patch_on_each_side_of_the_signing_cutoff_is_kept()
    {
        Patch[] patches =
            [.. new uint[] { 0xd5, 0xda, 0xdb, 0xdf }.Select(low => new SyntheticPatch(0xa00f11, 0x0a001100 | low).ToAmd())];

        Assert.That(patches.KeepNewest().Select(patch => patch.Revision), Is.EqualTo(new uint[] { 0x0a0011da, 0x0a0011df }));
        Assert.That(patches.NewestFor(new(Vendor.Amd, new(0xa00f11)), 0x0a0011d1), Is.SameAs(patches[1]));
    }

    [Test]
    public void Patches_of_one_signature_with_different_ids_get_containers_of_their_own()
    {
        // Signature 0x100f23 has its own id, 0x1023, and also takes the patches of id 0x1022.
        AmdPatch own = new SyntheticPatch(0x100f23, 0x01000001).ToAmd();
        AmdPatch aliased = new SyntheticPatch(0x100f22, 0x01000002).ToAmd();

        byte[] bytes = AmdContainer.Build([own, aliased, aliased]);

        Assert.That(bytes.AsSpan().Count("DMA\0"u8), Is.EqualTo(2));
        Assert.That(
            PatchSet.Parse(bytes, "f").Patches.Select(patch => (patch.Revision, patch.Fits(new(Vendor.Amd, new(0x100f23))))),
            Is.EqualTo(new[] { (0x01000001u, true), (0x01000002u, true), (0x01000002u, true) }));
    }
}
