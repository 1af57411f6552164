using System.Globalization;
using System.Text.RegularExpressions;
using PreBoot.Microcode;
using static PreBoot.Images.Tests.Samples;

namespace PreBoot.Images.Tests;

public class DiffTests
{
    private static readonly Patch NewlySigned = Amd(0xa00f11, 0x0a0011de);

    [Test]
    public void Each_kind_of_change_is_told_apart()
    {
        Patch[] before =
            [Intel(0x601, 2), Intel(0x602, 2), Intel(0x603, 2), Intel(0x604, 2), Intel(0x605, 2), Intel(0x607, 0x8000_0001)];
        Patch rebuilt = new SyntheticPatch(0x604, 2) { Date = new(2001, 1, 1) }.ToIntel();
        Patch[] after = [Intel(0x601, 2), Intel(0x602, 3), Intel(0x603, 1), rebuilt, Intel(0x606, 2), Intel(0x607, 1)];

        Assert.That(Rows(before, after), Is.EqualTo(new[]
        {
            "upgraded 602/ff", "downgraded 603/ff", "modified 604/ff", "removed 605/ff", "added 606/ff", "upgraded 607/ff",
        }));
    }

    [Test]
    public void Several_patches_in_one_file_are_no_downgrade_in_any_order()
    {
        Patch high = Intel(0x906a4, 0x437, 0x80), low = Intel(0x906a4, 0x0a, 0x40);

        Assert.That(Rows([high], [low, high]), Is.EqualTo(new[] { "added 906a4/40" }));
        Assert.That(Rows([low, high], [high, low, Intel(0x906a4, 0x400, 0x80)]), Is.Empty);
    }

    [Test]
    public void A_narrower_mask_removes_the_platforms_that_it_drops() =>
        Assert.That(
            Rows([Intel(0x601, 1, 0x07)], [Intel(0x601, 2, 0x03)]), Is.EqualTo(new[] { "upgraded 601/3", "removed 601/4" }));

    [Test]
    public void Extended_signatures_have_rows_of_their_own() =>
        Assert.That(Rows([Intel(0x90672, 1, 0x07)], [AlderLake]), Is.EqualTo(new[] { "upgraded 90672/7", "added b06f2/7" }));

    [Test]
    public void Replacing_an_AMD_patch_across_the_cutoff_is_a_regression_and_keeping_both_is_not()
    {
        Assert.That(PatchDiff.Of([Milan], [NewlySigned]).Changes.Single(),
            Has.Property("KindKey").EqualTo("upgraded").And.Property("IsRegression").True);
        Assert.That(Rows([Milan], [Milan, NewlySigned]), Is.EqualTo(new[] { "added a00f11/0" }));
        Assert.That(Rows([Milan, NewlySigned], [NewlySigned]), Is.EqualTo(new[] { "removed a00f11/0" }));
    }

    [Test]
    public void Two_Intel_releases_differ_as_the_release_notes_say()
    {
        string notes = File.ReadAllText(Corpus.PathOf("intel/20251111/releasenote.md")).Split("# Release Notes")[1];
        HashSet<string> noted =
        [
            .. Regex.Matches(notes, @"\| (\w\w-\w\w-\w\w/\w\w) \| (\w{8}| {8}) \| (\w{8}) ")
                .Select(row => $"{row.Groups[1]} {row.Groups[2].Value.Trim()} {row.Groups[3]}"),
        ];

        var diff = PatchDiff.Of(
            MicrocodeReader.Read(Corpus.OlderIntelRelease).Patches, MicrocodeReader.Read(Corpus.NewerIntelRelease).Patches);

        // The notes leave out steppings that only an extended table names, so the rest must be other signatures of noted patches.
        ILookup<bool, PatchChange> isNoted = diff.Changes.ToLookup(change => noted.Contains(string.Create(
            CultureInfo.InvariantCulture,
            $"{change.Target.Signature.FamilyModelStepping}/{change.Target.PlatformMask:x2} "
            + $"{change.Old?.Revision:x8} {change.New!.Revision:x8}")));
        Assert.That(isNoted[true].Count(), Is.EqualTo(noted.Count).And.EqualTo(22));
        Assert.That(isNoted[false].Select(change => change.New!.Revision).Distinct(),
            Is.SubsetOf(isNoted[true].Select(change => change.New!.Revision)));
        Assert.That(isNoted[false].Where(change => change.New!.Targets[0].Signature == change.Target.Signature), Is.Empty);
    }

    private static IEnumerable<string> Rows(Patch[] before, Patch[] after) =>
        PatchDiff.Of(before, after)
            .Changes.Select(change => $"{change.KindKey} {change.Target.Signature.Value:x}/{change.Target.PlatformMask:x}");
}
