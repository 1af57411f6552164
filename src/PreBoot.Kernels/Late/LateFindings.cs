using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>What can go wrong in a late load.</summary>
internal static class LateFindings
{
    private const string LoadEarly = "Load it early instead, from the initrd or the firmware.";

    public static Finding SiblingRanDuringLoad() =>
        new(FindingCode.SiblingRanDuringLoad, Severity.Error, "ran ordinary code while its core was loading",
            "The threads of a core share the microcode that is being replaced.",
            "Hold every thread from before its core's load begins until it has ended.");

    public static Finding RevisionReadEarly() =>
        new(FindingCode.RevisionReadEarly, Severity.Error, "read the revision before its core's load had ended",
            "The value that it reports is stale.",
            "Have siblings wait for the end of the load before they read it.");

    public static Finding NoCallIn(string kernel, TimeSpan timeout, IReadOnlyList<int> absent) =>
        new(FindingCode.NoCallIn, Severity.Error, "never called in for the late load",
            $"{kernel} waited {Timing.Format(timeout)} for every processor to call in, "
                + "and abandoned the load before anyone began.",
            "Find what holds the processor up, and load again.")
        { Processors = absent };

    public static Finding ControlFailed(int control) =>
        new(FindingCode.ControlProcessorFailed, Severity.Error, "the control processor failed to load",
            "Xen tries the patch on the control processor first, and after a failure there nobody else loads.",
            "See why the load was rejected.")
        { Processors = [control] };

    public static Finding Panic(string kernel, TimeSpan timeout, IReadOnlyList<int> stuck) =>
        new(FindingCode.LateLoadPanicked, Severity.Error, $"{kernel} panicked in the late load",
            $"A load did not end within {Timing.Format(timeout)}, and with cores on different revisions there is no way back.",
            LoadEarly)
        { Processors = stuck };

    public static Finding FirstThreadOffline(IReadOnlyList<int> offline) =>
        new(FindingCode.FirstThreadOffline, Severity.Error, "offline, so Linux refused the late load",
            "The first thread of every core must be online, or that core would be left behind.",
            "Bring it online, and load again.")
        { Processors = offline };

    public static Finding BelowMinimum(string kernel, Patch patch, uint running) =>
        new(FindingCode.BelowMinimum, Severity.Error,
            $"{kernel} refused the late load of {Hex.Dword(patch.Revision)} for its minimum revision",
            WhyUnsafe(patch, running),
            patch.MinimumRevision > running
                ? $"First get to {Hex.Dword(patch.MinimumRevision.Value)} or later. Or load it early instead."
                : LoadEarly)
        { Location = Location.Of(patch.Origin) };

    public static Finding Unsafe(Patch patch, uint running) =>
        new(FindingCode.UnsafeLateLoad, Severity.Warning,
            $"unsafe late load of {Hex.Dword(patch.Revision)}: Linux is now tainted",
            WhyUnsafe(patch, running), LoadEarly)
        { Location = Location.Of(patch.Origin) };

    public static Finding CpuidChanged(CpuidLeaf before, CpuidResult after) =>
        new(FindingCode.CpuidChanged, Severity.Warning,
            $"the late load changed CPUID leaf {Hex.Number(before.Leaf)}, subleaf {before.Subleaf}",
            $"{Changes(before.Value, after)}. The kernel goes on with the features that it saw at boot.", LoadEarly);

    public static Finding NoPatch(CpuIdentity cpu) =>
        new(FindingCode.NoLatePatch, Severity.Warning, $"the late load has no patch for {cpu}",
            "None of the event's patches fits the first processor, so the kernel did nothing.",
            "Check the event's microcode path, and that it holds this vendor's files.");

    public static Finding NotNewer(Patch newest, uint running) =>
        new(FindingCode.LatePatchNotNewer, Severity.Note,
            $"the late load has nothing newer than the running {Hex.Dword(running)}",
            $"Its newest patch for the first processor is {Hex.Dword(newest.Revision)}, so the kernel did nothing.",
            "Nothing to do.")
        { Location = Location.Of(newest.Origin) };

    public static Finding FileRefused(Blob file, string defect) =>
        new(FindingCode.LateFileRefused, Severity.Error, "Linux refused the whole file for the late load",
            $"{KernelFindings.Sentence(defect)}, and the kernel then takes nothing from it.",
            KernelFindings.Rebuild(file))
        { Location = new(file.Name) };

    public static Finding NoLateLoader(KernelBuild build) =>
        new(FindingCode.NoLateLoader, Severity.Error, $"{build.Title} cannot load late",
            "It was built without late loading, as most distributions build Linux.", LoadEarly)
        { Location = build.File is null ? null : new(build.File) };

    public static Finding Bdf90(uint safeRevision, bool isCacheKnown) =>
        new(FindingCode.LateLoadBlacklisted, Severity.Error, "Linux refused the late load for erratum BDF90",
            $"Below revision {Hex.Dword(safeRevision)}, a late load can hang a Broadwell server that has more than 2.5 MiB of "
                + "cache for each core."
                + (isCacheKnown ? "" : " The machine does not state CPUID leaf 4, so it is taken to have."),
            LoadEarly);

    public static Obstacle NotOpened(string name, IReadOnlyList<Blob> opened) => new(
        opened is [var file, ..]
            ? $"Linux opens one file, the first {name} in its firmware folders, and that is {file.Name}."
            : $"Linux opens one file, by name, and the folder has no {name}.",
        "Put the patch into that file, as preboot export --format dir does, or load it early.");

    private static string WhyUnsafe(Patch patch, uint running) =>
        patch.MinimumRevision > running
            ? $"The running {Hex.Dword(running)} is below the patch's minimum revision, {Hex.Dword(patch.MinimumRevision.Value)}."
            : "The patch names no minimum revision that the kernel knows of, so nothing says that a late load is safe.";

    private static string Changes(CpuidResult before, CpuidResult after)
    {
        (string Name, uint Old, uint New)[] registers =
        [
            ("EAX", before.Eax, after.Eax),
            ("EBX", before.Ebx, after.Ebx),
            ("ECX", before.Ecx, after.Ecx),
            ("EDX", before.Edx, after.Edx),
        ];
        return string.Join(", ", registers.Where(register => register.Old != register.New)
            .Select(register => $"{register.Name} went from {Hex.Dword(register.Old)} to {Hex.Dword(register.New)}"));
    }
}
