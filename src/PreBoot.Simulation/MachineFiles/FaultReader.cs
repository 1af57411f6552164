using PreBoot.Hardware;

namespace PreBoot.Simulation;

/// <summary>Reads <c>[[faults]]</c>.</summary>
internal sealed class FaultReader(PackageReader packages)
{
    public Fault Read(TomlTable table)
    {
        Fault OfProcessor(ProcessorFaultKind kind) =>
            new ProcessorFault(kind, packages.ReadProcessorNumber(table.Require("processor", "processor = 3")));

        Fault fault = table.Require("kind", "kind = \"hang\", or another fault").AsChoice<Func<Fault>>(
            ("hang", () => OfProcessor(ProcessorFaultKind.Hangs)),
            ("hang-in-load", () => OfProcessor(ProcessorFaultKind.HangsInLoad)),
            ("never-wakes", () => OfProcessor(ProcessorFaultKind.NeverWakes)),
            ("refuse-patch", () => OfProcessor(ProcessorFaultKind.RefusesPatch)),
            ("fail-self-test", () => OfProcessor(ProcessorFaultKind.FailsSelfTest)),
            ("fail-allocation", () => ReadAllocation(table)),
            ("damage-flash", () => ReadFlashDamage(table)),
            ("watchpoint", () => ReadWatchpoint(table)),
            ("staging", () => ReadStaging(table)))();
        return fault is FlashFault
            ? fault
            : fault with { During = table["during"]?.AsChoice([.. Enum.GetValues<Stage>().Select(stage => (stage.Key, stage))]) };
    }

    private static AllocationFault ReadAllocation(TomlTable table) =>
        new(table["ordinal"]?.AsInt(1, int.MaxValue) ?? 1) { Owner = table["owner"]?.AsText() };

    private static FlashFault ReadFlashDamage(TomlTable table) =>
        new(table.Require("offset", "offset = 0x100").AsDword(), (byte)(table["bits"]?.AsInt(1, 0xFF) ?? 0xFF))
        {
            InPatchFor = table["signature"]?.AsSignature(),
        };

    private static Watchpoint ReadWatchpoint(TomlTable table) =>
        new(table.Require("address", "address = 0x1000000").AsDword(), table["length"]?.AsInt(1, int.MaxValue) ?? 1)
        {
            Returns = table["returns"]?.AsOneOrMore().Select(value => (byte)value.AsInt(0, 0xFF)).ToArray(),
        };

    private StagingFault ReadStaging(TomlTable table) => new(
        table.Require("mailbox", "mailbox = \"no-answer\"").AsChoice(
            ("repeat-chunk", StagingFaultKind.RepeatsChunk),
            ("out-of-order", StagingFaultKind.OutOfOrder),
            ("endless-retransmission", StagingFaultKind.EndlessRetransmission),
            ("bad-header", StagingFaultKind.BadHeader),
            ("bad-offset", StagingFaultKind.BadOffset),
            ("error-bit", StagingFaultKind.ErrorBit),
            ("no-answer", StagingFaultKind.NoAnswer)),
        table["package"] is { } package ? packages.ReadPackageNumber(package) : null);
}
