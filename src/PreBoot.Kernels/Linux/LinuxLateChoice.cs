using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>What Linux checks before it stops any processor for a late load.</summary>
internal sealed class LinuxLateChoice(LinuxKernel kernel, LateRequest request, bool forcesMinimum)
{
    public LateChoice? Make(CpuIdentity cpu, uint running)
    {
        IEnumerable<Processor> started = kernel.Started.Order().Select(number => kernel.Machine.Processors[number]);
        List<int> offlineFirstThreads = [.. started.Where(IsOfflineFirstThread).Select(first => first.Number)];
        if (offlineFirstThreads.Count > 0)
        {
            kernel.Refuse(LateFindings.FirstThreadOffline(offlineFirstThreads), request.Holds);
            return null;
        }

        // The late path, unlike the early one, compares Intel's revisions signed.
        List<Patch> newer = [.. request.Microcode.Patches.Where(patch => Matches(patch, cpu) && patch.IsNewerThan(running))];
        List<Patch> allowed = forcesMinimum ? newer.FindAll(patch => IsSafe(patch, running)) : newer;
        Patch? chosen = allowed.NewestFor(cpu, running);
        if (newer.NewestFor(cpu, running) is { } newest && newest != chosen)
        {
            kernel.Refuse(
                LateFindings.BelowMinimum(kernel.Name, newest, running),
                (patch, _) => newer.Contains(patch) && !allowed.Contains(patch));
        }

        if (chosen is not null && !kernel.Trusts(chosen, cpu, running))
        {
            kernel.Note(request.Holds, KernelFindings.NotOnDigestList(kernel.Name));
            return null;
        }

        return chosen is null
            ? null
            : new LateChoice(chosen) { Taint = IsSafe(chosen, running) ? null : LateFindings.Unsafe(chosen, running) };
    }

    private static bool IsOfflineFirstThread(Processor cpu) => cpu is { IsPresent: true, IsEnabled: false, Location.Thread: 0 };

    // A late load is given patches, not a container, so AMD's table plays no part.
    private bool Matches(Patch patch, CpuIdentity cpu) => patch is IntelPatch ? kernel.Matches(patch, cpu) : patch.Fits(cpu);

    // Linux 6.12 knows of no minimum revision in AMD's patches, so each of them is unsafe.
    private static bool IsSafe(Patch patch, uint running) =>
        patch is IntelPatch { MinimumRevision: { } minimum } && running >= minimum;
}
