using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Packaging;

/// <summary>What can be wrong with an export.</summary>
internal static class ExportFindings
{
    public static Finding NothingFor(IReadOnlyList<string> unserved, int chosen, int available) =>
        new(FindingCode.NothingSelected, Severity.Warning,
            unserved.Count > 0 ? $"no patch for {Names.Join(unserved)}" : "no patch was selected",
            $"Of the {Plural.Of(available, "patch")} read, none fits. "
            + (chosen == 0 ? "The output would update no processor." : "The output would update only other processors."),
            "See what the input holds with preboot list. With --strict, this is a failure.");

    public static Finding NothingShownFor(IReadOnlyList<string> unserved, int available) =>
        NothingFor(unserved, chosen: 0, available) with
        {
            Cause = $"Of the {Plural.Of(available, "patch")} read, none fits.",
            Remedy = "Leave out the options to see them all.",
        };

    public static Finding ExcludesNothing(Exclusion exclusion) =>
        new(FindingCode.ExcludesNothing, Severity.Warning, $"excluding {exclusion} holds nothing back",
            "No patch of the input has that signature and revision.", "Correct it, or drop it if the release has moved on.");

    public static Finding ExcludesMore(IReadOnlyList<string> signatures) =>
        new(FindingCode.ExcludesMore, Severity.Warning, $"the exclusion holds back {Names.Join(signatures)} too",
            "They share the excluded patch, which names several signatures and can only be left out whole.",
            "If that is meant, give them to --exclude as well.");

    public static Finding NestedVendorFolder(string output, string fullPath) =>
        new(FindingCode.NestedVendorFolder, Severity.Warning, "no kernel will find the files here",
            $"The output stands for /lib/firmware, so the vendors' folders are made inside this {Path.GetFileName(fullPath)}.",
            $"Name the folder above it: -o {PlainText.ShellWord(Path.GetDirectoryName(fullPath)!)}")
        { Location = new(output) };

    public static Finding EarlyOnly(Patch patch) =>
        new(FindingCode.EarlyOnlyPatch, Severity.Warning, $"{patch} is set apart for early loading only",
            $"It would be in {FirmwareNames.Of(patch.Vendor, patch.Targets[0].Signature)}, which is what a late load opens.",
            $"Ship it only in an early archive, and add --exclude {new Exclusion(patch.Targets[0].Signature)} here.")
        { Location = Location.Of(patch.Origin) };

    public static Finding OverXenLimit(Vendor vendor, long size) =>
        new(FindingCode.OverXenLimit, Severity.Warning, $"{BuiltinUcode.SectionName(vendor)} has {ByteSize.Format(size)}",
            $"Xen's build takes at most {ByteSize.Format(BuiltinUcode.MaxPayloadSize)} of built-in microcode.",
            "Select fewer patches, with --machine or --signature.");

    public static Finding MixedVendors() =>
        new(FindingCode.MixedVendors, Severity.Warning, "one file holds patches of both vendors",
            "PreBoot reads it back, but a loader gives up on a file that holds the other vendor's patches.",
            "Export each with --vendor, or use a format that keeps them apart, such as cpio or dir.");

    public static Finding AmdInDat() =>
        new(FindingCode.MixedVendors, Severity.Warning, "a .dat file holds AMD patches",
            "PreBoot reads it back, but the format is Intel's and other tools will refuse it.", "Add --vendor intel.");

    public static Finding NotWholeDwords(Patch patch) =>
        new(FindingCode.NotWholeDwords, Severity.Error, $"{patch} cannot be written as .dat",
            $"The format holds 32-bit numbers, and the patch has {patch.Size} bytes.", "Add --vendor intel, or use --format bin.")
        { Location = Location.Of(patch.Origin) };

    public static Finding DropsListed(Patch listed, Patch kept) =>
        new(FindingCode.DropsListedPatch, Severity.Warning,
            $"{listed} is dropped for {Hex.Dword(kept.Revision)}, which kernels will refuse",
            "Before the signing cutoff, Linux and Xen load only AMD patches whose SHA-256 they list. "
                + "They list the dropped one, and not this one.",
            $"Leave this file out of the inputs, or add --revision {Hex.Dword(listed.Revision)}")
        { Location = Location.Of(kept.Origin) };

    public static Finding BadEpoch(string value) =>
        new(FindingCode.BadEpoch, Severity.Error, $"SOURCE_DATE_EPOCH is '{value}'",
            "It must be the seconds since 1970, from 0 to 4294967295.",
            "Set it to the output of date +%s, or unset it.");

    /// <summary>A fault that verifying would find in the output.</summary>
    public static Finding InOutput(Finding fault) =>
        fault with { Severity = Severity.Warning, Summary = $"in the output, {fault.Summary}" };

    public static Finding HidesNewer(Finding fault, string initrd) => InOutput(fault) with
    {
        Remedy = (initrd == InputFile.StandardInput
                ? "Save the initrd as a file, since standard input can be read only once. Name it"
                : $"Name {PlainText.ShellWord(initrd)}")
            + " among the inputs too, and select none of its patches away, so that the new archive has the newest of both.",
    };

    public static Finding NotAnInitrd(string path) =>
        new(FindingCode.NotAnInitrd, Severity.Error, "not an initrd",
            "It begins with neither a newc archive nor compressed data.",
            "Give --initrd the file that the boot loader passes to the kernel.")
        { Location = new(path) };
}
