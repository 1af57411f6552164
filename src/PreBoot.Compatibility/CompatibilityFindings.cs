using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>What the compatibility commands have to say that their originals have no words for.</summary>
internal static class CompatibilityFindings
{
    public static Finding BrokenBundle(Location location) =>
        new(FindingCode.BrokenBundle, Severity.Note, "this is where reading stopped",
            "The patch here is damaged, is not Intel's, or contradicts an earlier one.",
            $"Run preboot verify {PlainText.ShellWord(location.Source)} for the details, or add --ignore-broken to pass over it.")
        { Location = location };

    public static Finding TooManyFalseHeaders(string source) =>
        new(FindingCode.TooManyFalseHeaders, Severity.Error, "too many false patch headers",
            "The search has summed the file's size many times over on patches that then failed their checksums.",
            "Check that the file is the one that you meant, or cut out the part that holds the microcode.")
        { Location = new(source) };

    public static Finding Synthetic(PatchOrigin origin, string destination) =>
        new(FindingCode.SyntheticPatchForHost, Severity.Error, $"a synthetic patch must not go to {destination}",
            "It is a sample, with no microcode inside.",
            "Use the vendor's files, or add --machine to work on an emulated machine.")
        { Location = Location.Of(origin) };

    public static Finding Unidentified(int processor, string what) =>
        new(FindingCode.UnidentifiedProcessor, Severity.Error, $"cannot read the {what}",
            "It decides which patch to load, and neither sysfs nor the msr driver gives it.",
            "Run modprobe msr, and try again as root.")
        { Processors = [processor] };

    public static Finding NotLoaded(IReadOnlyList<int> processors, Patch patch, string? reason) =>
        new(FindingCode.HostDidNotLoad, Severity.Error, $"{patch} did not load",
            reason ?? "The revision is unchanged, and the processor gives no reason.",
            "Look in the kernel's log, or give the same files to preboot boot, which explains refusals.")
        { Location = Location.Of(patch.Origin), Processors = processors };

    public static Finding AcrossSigningCutoff(IReadOnlyList<int> processors, Patch patch, uint revision) =>
        new(FindingCode.HostAcrossCutoff, Severity.Warning, $"{patch} is newer, but cannot be loaded",
            $"It is signed in AMD's new way, which revision {Hex.Dword(revision)} cannot check.",
            "Update the firmware first.")
        { Location = Location.Of(patch.Origin), Processors = processors };
}
