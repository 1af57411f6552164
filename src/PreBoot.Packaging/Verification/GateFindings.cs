using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Packaging;

/// <summary>Why sound files should still not be released.</summary>
internal static class GateFindings
{
    public static Finding WrongConsumer(string file, Consumer consumer, string what) =>
        new(FindingCode.WrongConsumer, Severity.Error, $"{NameOf(consumer)} does not read {what}",
            "It will find no patch in a file of this form.",
            $"Write the patches with preboot export --format {(consumer == Consumer.Firmware ? "fv" : "cpio")}, "
                + "or give another --for.")
        { Location = new(file) };

    public static Finding TwoConsumers(string kernel, Consumer consumer) =>
        new(FindingCode.WrongConsumer, Severity.Error, $"the files are for {NameOf(consumer)}, and the kernel is {kernel}",
            "One run tries them on one reader.", "Leave out --for or --kernel.");

    public static Finding NotTried(string file, Consumer consumer) =>
        new(FindingCode.NotTriedForConsumer, Severity.Warning, $"not tried on {NameOf(consumer)}",
            "The file is compressed, and nothing says whether it is unpacked before the loader gets it.",
            "Verify the unpacked file.")
        { Location = new(file) };

    public static Finding Behind(string input, IReadOnlyList<Standing> rows) =>
        new(FindingCode.BehindRelease, Severity.Error, $"behind the release for {CountSignatures(rows)}",
            $"The release has {Names.Join([.. rows.Select(Step).Distinct()])}.",
            "Build it again with the release's patches.")
        { Location = new(input) };

    public static Finding NotInRelease(string input, IReadOnlyList<Standing> rows, bool isAll) =>
        new(FindingCode.NotInRelease, isAll ? Severity.Error : Severity.Warning,
            $"not known to be current for {(isAll ? "any of its processors" : CountSignatures(rows))}",
            $"The release has no patch for {Names.Join([.. rows.Select(row => row.Target.Signature.ToString()).Distinct()])}.",
            "Give --against once more, with a release that has them: the other vendor's, or intel-ucode-with-caveats.")
        { Location = new(input) };

    /// <summary>Where no revision is known to mend it, holding back would be for ever, and so it is only a note.</summary>
    public static Finding KnownBad(UnsafeJump jump, Patch patch, CpuSignature signature)
    {
        string whom = jump.IsFromAnyRevision ? "" : $" on machines that start below {Hex.Dword(jump.FromBelow)}";
        return new(FindingCode.KnownBadRevision, jump.ToBelow is null ? Severity.Note : Severity.Warning,
            $"revision {Hex.Dword(patch.Revision)} for {signature} is known to be unsafe{whom}",
            $"{jump.Effect} Source: {jump.Source}",
            jump.ToBelow is null
                ? "Those machines need newer system firmware first."
                : $"Ship a later release, or hold it back with {UnsafeJump.HoldBackCommand(signature, patch.Revision)}")
        { Location = Location.Of(patch.Origin) };
    }

    private static string NameOf(Consumer consumer) => consumer == Consumer.Firmware ? "firmware" : consumer.ToString();

    private static string CountSignatures(IEnumerable<Standing> rows) =>
        Plural.Of(rows.DistinctBy(row => row.Target.Signature).Count(), "signature");

    private static string Step(Standing row) =>
        $"{Hex.Dword(row.Released!.Revision)} in place of {Hex.Dword(row.Own.Revision)} for {row.Target.Signature}";
}
