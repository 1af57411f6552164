using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>Why a patch that a kernel has read is not the one that it gives a processor.</summary>
internal static class ApFindings
{
    private const string UseFlash = "Give mixed processors their patches in the firmware's flash.";
    private const string LevelFirst = "Have the firmware bring every processor to the same revision.";

    public static Obstacle BootProcessorNeededNone { get; } = new(
        "Linux gives APs a patch only if it has updated the boot processor with it, and that one needed none.", LevelFirst);

    public static Obstacle OtherSideOfBootCutoff { get; } = new(
        "Linux holds every patch against the boot processor's signing cutoff, and this one is on the other side.", UseFlash);

    public static Obstacle NothingForBootProcessor { get; } = new(
        "Linux keeps for its APs only the container that has the boot processor's patch, and there is none.", UseFlash);

    public static Obstacle FirstNeedsNone(string kernel) =>
        new($"{kernel} begins a late load only for a patch that the first processor needs.", LevelFirst);

    public static Obstacle NoPackageIsBehind { get; } =
        new("Linux begins a late load only if the first processor of some package needs a patch.", LevelFirst);

    public static Obstacle FirstApsPatch(KernelBuild build) => new(
        $"{build.Title} gives every AP the patch that the first one to need any has found, and this is of another kind.",
        UseFlash);

    public static Obstacle ApOfRevision(KernelBuild build, uint running) => new(
        $"{build.Title} finds an AP's patch by the revision that it runs, and {Hex.Dword(running)} does not lead to this one.",
        "Have the firmware load a patch on every processor.");

    public static Obstacle DroppedAfterRefusal(KernelBuild build) =>
        new($"A processor refused the patch that {build.Title} had chosen, so it threw its copy away.", UseFlash);

    public static Obstacle HeldByOtherSignature(KernelBuild build, Patch held, Blob blob) => new(
        $"{build.Title} comes to {held} first, and then takes only patches that share that one's first signature and platform.",
        KernelFindings.Rebuild(blob, [.. blob.Scan(new(Vendor.Intel)).Patches.KeepNewest().Where(patch => patch != held)
            .Select(patch => patch.Revision).Distinct()]));

    /// <param name="rule">How the kernel chooses, as a sentence without its end.</param>
    /// <param name="taken">What that gives.</param>
    /// <param name="remedy">What makes it give the right one.</param>
    public static Obstacle TakesAnother(string rule, Patch taken, string remedy) =>
        new($"{rule}: here {Hex.Dword(taken.Revision)}. It tries no other, even if that one does not load.", remedy);
}
