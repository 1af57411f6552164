using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>What the models of the early loaders find, and the obstacles that both kernels share.</summary>
internal static class KernelFindings
{
    public static string Rebuild(string file) => $"Rebuild it: {ImageFindings.RebuildCommand(file)}";

    /// <summary>The remedy that makes a sound file of the blob's own kind.</summary>
    /// <param name="blob">What is wrong.</param>
    /// <param name="revisions">The only ones to keep, where the kernel must not see the others.</param>
    public static string Rebuild(Blob blob, params IReadOnlyList<uint> revisions)
    {
        string only = string.Concat(revisions.Select(revision => $" --revision {Hex.Dword(revision)}"));
        string command = ImageFindings.RebuildCommand(blob.Inputs, blob.Format, only);
        return revisions.Count == 0 ? $"Rebuild it: {command}" : $"Give it only what these processors can take: {command}";
    }

    public static Finding NotAnObject(BootFile file) =>
        new(FindingCode.NotAnObject, Severity.Error, "not an object or a kernel",
            "Built-in microcode comes in an ELF file or a bzImage, and this is neither.",
            "Make one with preboot export --format linux-builtin for Linux, or --format elf for Xen.")
        { Location = new(file.Name) };

    public static Finding DoesNotFit(Blob blob) =>
        new(FindingCode.BootFileTooLarge, Severity.Error, "does not fit the machine's memory",
            $"It has {ByteSize.Format(blob.Bytes.Length)}.",
            "Raise memory-mib.")
        { Location = new(blob.Name) };

    public static Finding BadUcodeOption(string item, string advice) =>
        new(FindingCode.BadUcodeOption, Severity.Warning, $"Xen ignores '{item}' in ucode=",
            "It is neither a module number nor a word that this version knows.",
            $"Correct the command line, for instance to {advice}");

    public static Finding NoSuchModule(int number, int last, string advice) =>
        new(FindingCode.NoSuchModule, Severity.Warning, $"ucode={number} names no usable module",
            last == 0 ? "The only module is 0, the dom0 kernel." : $"Module 0 is the dom0 kernel, and the last is {last}.",
            $"Correct the command line, for instance to {advice}");

    public static Finding NothingForKernel(string kernel, Vendor vendor, IReadOnlyList<BootContent> files) =>
        new(FindingCode.NothingForKernel, Severity.Warning, $"no {vendor.DisplayName} microcode for {kernel} to load",
            files is [{ Other: { } only }] && !IsBootFile(only.Span)
                ? "The file is not an initrd: it begins with neither an archive nor compressed data."
                : $"There is no patch in {EarlyArchive.PathOf(vendor)} of an early archive, or anywhere else.",
            "Put an archive from preboot export --format cpio in front of the initrd.")
        { Location = new(string.Join(", ", files.Select(file => file.Input.Name))) };

    public static Finding LinuxDiscards(Blob blob, BlobScan scan, PatchSet supplied) =>
        new(scan.IsStray ? FindingCode.DiscardedForStrayBytes : FindingCode.DiscardedForInvalidPatch, Severity.Error,
            $"Linux will ignore {Count(supplied.WithDamaged.Count(blob.Holds))} in {Member(blob)}",
            $"{Sentence(scan.Defect!)}, and the kernel discards a file that "
                + (scan.IsStray ? "holds anything but patches." : "has even one invalid patch."),
            scan.IsStray ? Rebuild(blob) : "Build it again from an intact copy of the release.")
        { Location = new(blob.Container) };

    public static Finding StopsEarly(string kernel, Blob blob, BlobScan scan, PatchSet supplied)
    {
        int lost = supplied.WithDamaged.Count(patch => blob.OffsetOf(patch) >= scan.StopOffset);
        return new(FindingCode.KernelStopsReading, lost > 0 ? Severity.Error : Severity.Warning,
            lost > 0
                ? $"{kernel} will never see {Plural.Of(lost, "patch")} in {Member(blob)}"
                : $"{kernel} stops short of the end of {Member(blob)}",
            $"{Sentence(scan.Defect!)}, and the kernel stops reading there.",
            Rebuild(blob))
        { Location = new(blob.Container) };
    }

    public static Finding DidNotComeUp(string kernel, TimeSpan timeout) =>
        new(FindingCode.ApDidNotComeUp, Severity.Error, $"timed out when {kernel} started it",
            $"The AP did not wake, or did not get through the loader within {Timing.Format(timeout)}.",
            "Find what holds the processor up, or disable it.");

    public static Finding NoMemory(string kernel) =>
        new(FindingCode.KernelOutOfMemory, Severity.Warning, $"{kernel} could not allocate its copy of the patch",
            "Without the copy, APs, hot-plug and resume get nothing.", "Give the machine more memory.");

    public static Obstacle OnlyBootProcessorsPatch(string kernel) => new(
        $"{kernel} chooses one patch, for the first processor, and this processor is of another kind.",
        "Give mixed processors their patches in the firmware's flash.");

    public static Obstacle EmptyMask(string kernel) => new(
        $"Its platform mask is 0, and {kernel} wants the bit of the processor's platform id.",
        "Put it into the firmware's flash instead.");

    public static Obstacle NoLoader(KernelBuild build, Vendor vendor) => new(
        $"{build.Title} was built without a microcode loader{(build.HasLoader ? $" for {vendor.DisplayName}" : "")}.",
        "Boot a kernel that has one, or put the patch into the firmware's flash.");

    public static Obstacle PreProduction(Processor cpu) => new(
        $"The pre-production revision {Hex.Dword(cpu.Revision)} is running. "
            + "Compared unsigned, as loaders do, it beats every other.",
        cpu.Revision == cpu.ResetRevision
            ? "Flash firmware with a production patch: the processor has this one from reset."
            : "Remove the pre-production patch.");

    public static Obstacle Gnr98(KernelBuild build, uint safeRevision) => new(
        $"Granite Rapids can raise a machine check on an update that passes over {Hex.Dword(safeRevision)} (erratum GNR98), "
            + $"so {build.Title} skips it.",
        $"Update the system firmware, so that the processor starts at {Hex.Dword(safeRevision)} or later.");

    public static Obstacle BelowMinimum(Patch patch) => new(
        $"The running revision is below the patch's minimum revision, {Hex.Dword(patch.MinimumRevision!.Value)}, "
            + "so it cannot be loaded.",
        "Update the system firmware first.");

    public static Obstacle NotInTable(Blob blob) => new("Its container's equivalence table does not lead to it.", Rebuild(blob));

    public static string Sentence(string text) => char.ToUpperInvariant(text[0]) + text[1..];

    private static bool IsBootFile(ReadOnlySpan<byte> bytes) =>
        ElfImage.Recognizes(bytes) || BzImage.Recognizes(bytes) || BundleParser.Recognizes(bytes);

    private static string Count(int patches) => patches == 1 ? "the patch" : $"all {patches} patches";

    private static string Member(Blob blob) =>
        blob.Name == blob.Container ? "this file" : blob.Name[(blob.Container.Length + 1)..];
}
