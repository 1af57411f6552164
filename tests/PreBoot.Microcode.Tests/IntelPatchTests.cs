using System.Text.RegularExpressions;

namespace PreBoot.Microcode.Tests;

public partial class IntelPatchTests
{
    private static readonly SyntheticPatch Extended = new(0x90672, 0x30)
    {
        PlatformMask = 0x07,
        ExtendedTargets = [new(new(0x90672), 0x07), new(new(0xb06f2), 0x80)],
    };

    [Test]
    public void A_header_with_no_sizes_means_2048_bytes_and_mask_0_fits_any_platform()
    {
        byte[] bytes = new byte[2048];
        uint[] header = [1, 0x20, 0x06101998, 0x632, unchecked(0 - (1u + 0x20 + 0x06101998 + 0x632 + 1)), 1];
        Buffer.BlockCopy(header, 0, bytes, 0, 24);

        Patch patch = PatchSet.Parse(bytes, "old").Patches.Single();

        Assert.That((patch.Size, patch.Date.ToString()), Is.EqualTo((2048, "1998-06-10")));
        Assert.That(patch.Fits(new(Vendor.Intel, new(0x632), 5)));
    }

    [TestCase(0x90672u, 2, true)]
    [TestCase(0x90672u, 7, false)]
    [TestCase(0xb06f2u, 7, true)]
    [TestCase(0xb06f2u, 2, false)]
    [TestCase(0x90675u, 2, false)]
    public void Each_extended_signature_has_its_own_mask(uint signature, int platformId, bool fits) =>
        Assert.That(Extended.ToIntel().Fits(new(Vendor.Intel, new(signature), platformId)), Is.EqualTo(fits));

    [Test]
    public void An_extended_entry_is_checked_against_the_header_even_when_the_table_sums_to_zero()
    {
        byte[] bytes = Extended.ToIntel().Bytes.ToArray();
        Dwords.Write(bytes, 2044, Dwords.Read(bytes, 2044) + 1);
        Dwords.Write(bytes, 2008, Dwords.Read(bytes, 2008) - 1);

        Finding finding = PatchSet.Parse(bytes, "f").Findings.Single();

        Assert.That((finding.Code, finding.Location), Is.EqualTo(("PB0104", new Location("f", 2036))));
    }

    [Test]
    public void A_pre_production_revision_is_older_than_any_production_one()
    {
        IntelPatch debug = new SyntheticPatch(0x506e3, 0x80000001).ToIntel(), release = new SyntheticPatch(0x506e3, 1).ToIntel();

        Assert.That(debug.IsPreProduction);
        Assert.That(new Patch[] { debug, release }.KeepNewest(), Is.EqualTo(new[] { release }));
    }

    [Test]
    public void An_in_field_scan_image_is_named()
    {
        byte[] bytes = Extended.ToIntel().Bytes.ToArray();
        bytes[0] = 2;

        Assert.That(PatchSet.Parse(bytes, "f").Findings.Single().Cause, Does.Contain("In-Field Scan"));
    }

    [Test]
    public void A_release_reads_as_iucode_tool_reads_it()
    {
        string release = Corpus.NewerIntelRelease;
        Tool oracle = Tool.Require("iucode_tool", "iucode-tool");
        Patch[] patches =
            [.. Directory.GetFiles(release).SelectMany(file => PatchSet.Parse(File.ReadAllBytes(file), file).Patches)];

        IEnumerable<string> expected =
            ListedSignature().Matches(oracle.Succeed("-q", "-L", release).Output).Select(match => match.Value);
        IEnumerable<string> actual = patches.SelectMany(patch => patch.Targets.Select(target =>
            $"sig {target.Signature}, pf_mask {Hex.Mask(target.PlatformMask)}, {patch.Date}, rev 0x{patch.Revision:x4}"));

        Assert.That(actual.Distinct(), Is.EquivalentTo(expected.Distinct()));
        Assert.That(patches, Has.Length.EqualTo(226));
    }

    [GeneratedRegex(@"sig 0x\w+, pf_mask 0x\w+, [\d-]+, rev 0x\w+")]
    private static partial Regex ListedSignature();
}
