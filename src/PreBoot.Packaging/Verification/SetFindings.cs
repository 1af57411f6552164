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

    public static Finding KernelMisses(string kernel, string source, IEnumerable<Probe> probes, Obstacle obstacle) =>
        new(FindingCode.KernelMisses, Severity.Error, $"{kernel} will not load {Describe(probes)}", obstacle.Cause,
            obstacle.Remedy)
        { Location = new(source) };

    /// <param name="kernels">The kernels, as a list in a sentence.</param>
    /// <param name="files">The files that were booted.</param>
    /// <param name="probes">What they miss.</param>
    /// <param name="example">Why one of them misses one.</param>
    public static Finding OlderKernelsMiss(
        string kernels, IReadOnlyList<string> files, IReadOnlyList<Probe> probes, Obstacle example)
    {
        IEnumerable<uint> revisions = probes.Select(probe => probe.Due.Revision).Distinct();
        string only = string.Concat(revisions.Select(revision => $" --revision {Hex.Dword(revision)}"));
        return new(FindingCode.OlderKernelsMiss, Severity.Warning,
            $"kernels in wide use will not load {Describe(probes)}",
            $"That goes for {kernels}. {example.Cause}",
            "Machines that have such a kernel and need these patches must get an archive of their own: "
                + ImageFindings.RebuildCommand(files, "cpio", only))
        { Location = new(probes[0].Due.Origin.Source) };
    }

    public static Finding TooManyToBoot(string file, int booted, int kinds) =>
        new(FindingCode.TooManyToBoot, Severity.Error, $"only {booted} of {kinds} kinds of processor were tried",
            "The file has far more patches than any real one, so nothing is known of whether a kernel loads the rest.",
            "Keep only the newest patches, with preboot export.")
        { Location = new(file) };

    private static string Describe(IEnumerable<Probe> probes) =>
        Names.Join([.. probes.Select(probe => $"{Hex.Dword(probe.Due.Revision)} on {probe.Cpu.Signature}").Distinct()]);

    private static string Describe(Patch patch) =>
        $"{Hex.Dword(patch.Revision)} (cutoff {Hex.Dword(SigningCutoff.For(patch.Revision)!.Value)})";
}
