using PreBoot.Firmware;
using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;
using static PreBoot.Simulation.StateNode;

namespace PreBoot.Simulation;

/// <summary>Reads a machine's state as one tree.</summary>
public static class StateExtensions
{
    /// <summary>Copies processors, counters, MSRs, PPIs, HOBs and the memory map into a tree.</summary>
    /// <example><c>session.CaptureState()["/cpu/3/microcode/revision"].Value</c></example>
    public static StateNode CaptureState(this BootSession session)
    {
        // Paths may be added, never renamed or removed.
        Machine machine = session.Machine;
        ILookup<int, LoadAttempt> loads = machine.Loads.ToLookup(load => load.Processor);
        return Branch(
            "",
            Branch(
                "machine",
                Leaf("name", machine.Spec.Name),
                Leaf("vendor", machine.Spec.Vendor.Key),
                Leaf("bsp", machine.Bsp.Number),
                Leaf("alive", session.IsAlive),
                Leaf("time-microseconds", machine.Now.SincePowerOn.TotalMicroseconds)),
            Numbered("cpu", machine.Processors, cpu => Describe(cpu, loads[cpu.Number])),
            Numbered("ppi", session.FirmwareState.Ppis, ppi => [Leaf("name", ppi.Name), Leaf("guid", $"{ppi.Id}")]),
            Numbered("hob", session.FirmwareState.Hobs, Describe),
            Numbered("memory", machine.Memory.Map, Describe),
            Branch("flash", Range(machine.Memory.Flash.Start, (long)(FlashRom.End - machine.Memory.Flash.Start))));
    }

    private static StateNode?[] Describe(Processor cpu, IEnumerable<LoadAttempt> loads) =>
    [
        Leaf("apic-id", (long)cpu.ApicId),
        Leaf("package", cpu.Location.Package),
        Leaf("core", cpu.Location.Core),
        Leaf("thread", cpu.Location.Thread),
        Leaf("signature", cpu.Identity.Signature.Value),
        Leaf("platform-id", cpu.Identity.Vendor.HasPlatformIds ? cpu.Identity.PlatformId : null),
        Leaf("bsp", cpu.IsBsp),
        Leaf("present", cpu.IsPresent),
        Leaf("enabled", cpu.IsEnabled),
        Branch(
            "microcode",
            Leaf("revision", cpu.Revision),
            Leaf("reset-revision", cpu.ResetRevision),
            Numbered("loads", loads, Describe)),
        Branch(
            "counters",
            Leaf("msr-reads", cpu.Counters.MsrReads),
            Leaf("msr-writes", cpu.Counters.MsrWrites),
            Leaf("loads", cpu.Counters.Loads),
            Leaf("running-microseconds", cpu.Counters.Running.TotalMicroseconds),
            Leaf("waiting-microseconds", cpu.Counters.Waiting.TotalMicroseconds)),
        Branch("msr", cpu.Machine.Msrs.Snapshot(cpu).Select(register => Leaf(Hex.Number(register.Msr.Index), register.Value))),
    ];

    private static StateNode?[] Describe(LoadAttempt load) =>
    [
        Leaf("stage", load.Stage.Key),
        Leaf("address", load.Address),
        Leaf("revision-before", load.RevisionBefore),
        Leaf("patch-revision", load.Patch?.Revision),
        Leaf("result", load.Result.Key),
    ];

    private static StateNode?[] Describe(Hob hob) =>
        [Leaf("name", NameOf(hob)), Leaf("guid", $"{hob.Id}"), .. FieldsOf(hob)];

    private static string NameOf(Hob hob) => hob is GuidHob ? KnownGuids.Describe(hob.Id) : hob.GetType().Name;

    private static StateNode?[] FieldsOf(Hob hob) => hob switch
    {
        MicrocodePatchHob shadow =>
        [
            .. Range(shadow.Region.Address, shadow.Region.Size),
            Branch("patch-offsets", shadow.PatchOffsets.Select((offset, number) => Leaf($"{number}", offset))),
        ],
        GuidHob bytes => [Leaf("size", bytes.Data.Length), Leaf("data", Convert.ToHexStringLower(bytes.Data.Span))],
        FlashHob flash =>
        [
            Numbered(
                "regions",
                flash.ImageRegions.Prepend(flash.LooseRegion).Where(region => region.Size > 0),
                region => Range(region.Address, region.Size)),
        ],

        // A module's own HOB is a record, which prints its fields.
        _ => [Leaf("text", hob.ToString())],
    };

    private static StateNode?[] Describe(MemoryRegion region) =>
    [
        .. Range(region.Address, region.Size),
        Leaf("kind", region.Kind == MemoryKind.BootServices ? "boot-services" : region.Kind.ToString().ToLowerInvariant()),
        Leaf("owner", region.Owner),
        Leaf("freed", region.IsFreed),
    ];

    private static StateNode?[] Range(ulong address, long size) => [Leaf("address", address), Leaf("size", size)];
}
