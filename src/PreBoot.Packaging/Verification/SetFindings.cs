using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Packaging;

/// <summary>What can be wrong with a set of intact patches, or with the step from one set to the next.</summary>
internal static class SetFindings
{
    public static Finding Conflict(Patch first, Patch other, CpuSignature signature) =>
        new(FindingCode.ConflictingPatches, Severity.Warning,
            $"two different patches have revision {Hex.Dword(first.Revision)} for {signature}",
            $"The other is at {first.Origin}. Which of them a processor gets depends on their order.",
            "Compare both with the vendor's release, and drop the one that is not in it.")
        { Location = Location.Of(other.Origin) };

    public static Finding OnlyNewlySigned(IReadOnlyList<Patch> patches) =>
        new(FindingCode.OnlyNewlySigned, Severity.Warning,
            $"{Plural.Of(patches.Count, "AMD patch")} above the signing cutoff, with none below it",
            "A processor takes a patch only from its own side of the cutoff, and only a firmware update takes it across. "
            + $"Machines with older firmware silently get nothing from {Names.Join([.. patches.Select(Describe)])}.",
            "Ship the last patch at or below the cutoff as well.");

    public static Finding NotUnderKernelName(string folder, IReadOnlyList<string> files) =>
        new(FindingCode.NotUnderKernelName, Severity.Warning,
            $"Linux will not find the patch for {Plural.Of(files.Count, "signature")} here",
            $"It opens only the file named for the processor, and the patch is missing from {Names.Join(files)}.",
            "Write the folder with preboot export --format dir, which makes a file for every signature, extended ones included.")
        { Location = new(folder) };

    public static Finding KernelMisses(string kernel, string source, IReadOnlyList<Probe> probes, Obstacle obstacle)
    {
        List<string> missed = [.. probes.Select(probe => $"{Hex.Dword(probe.Due.Revision)} on {probe.Cpu.Signature}").Distinct()];
        return new(FindingCode.KernelMisses, Severity.Error, $"{kernel} will not load {Names.Join(missed)}",
            obstacle.Cause, obstacle.Remedy)
        { Location = new(source) };
    }

    public static Finding TooManyToBoot(string file, int booted, int kinds) =>
        new(FindingCode.TooManyToBoot, Severity.Error, $"only {booted} of {kinds} kinds of processor were tried",
            "The file has far more patches than any real one, so nothing is known of whether a kernel loads the rest.",
            "Keep only the newest patches, with preboot export.")
        { Location = new(file) };

    private static string Describe(Patch patch) =>
        $"{Hex.Dword(patch.Revision)} (cutoff {Hex.Dword(SigningCutoff.For(patch.Revision)!.Value)})";
}
