namespace PreBoot.Hardware;

// Sending and receiving interprocessor interrupts: Intel SDM volume 3A, 11.6 and 11.12.9.
internal sealed partial class LocalApic
{
    private const uint FlatModel = 0xF;

    // 11.12.10.2: a cluster of 16 in the upper half, and one bit for the member in the lower.
    private static uint LogicalX2ApicId(Processor cpu) => ((cpu.ApicId >> 4) << 16) | (1u << (int)(cpu.ApicId & 0xF));

    private void Send(InterruptCommand command)
    {
        if (command.IsInitDeassert || !Enum.IsDefined(command.Mode))
        {
            return;
        }

        IReadOnlyList<Processor> processors = cpu.Machine.Processors;
        for (int number = 0; number < processors.Count; number++)
        {
            Processor target = processors[number];
            if (target.IsPresent && IsAddressed(target, command) && Deliver(target, command)
                && command.Mode == DeliveryMode.LowestPriority)
            {
                return;
            }
        }
    }

    private bool IsAddressed(Processor target, InterruptCommand command) => command.Shorthand switch
    {
        DestinationShorthand.Self => target == cpu,
        DestinationShorthand.All => true,
        DestinationShorthand.AllButSelf => target != cpu,
        _ when command.Destination == (IsX2Apic ? uint.MaxValue : byte.MaxValue) => true,
        _ when command.IsLogical => target.Apic.HasLogicalId(command.Destination),
        _ when IsX2Apic || target.Apic.IsX2Apic => target.ApicId == command.Destination,

        // An xAPIC knows only eight bits of its id, so on a large machine several answer.
        _ => (byte)target.ApicId == command.Destination,
    };

    private bool HasLogicalId(uint destination)
    {
        if (IsX2Apic)
        {
            return IsInCluster(LogicalX2ApicId(cpu), destination, memberBits: 16);
        }

        bool isFlat = this[ApicRegister.DestinationFormat] >> 28 == FlatModel;
        return IsInCluster(this[ApicRegister.LogicalDestination] >> 24, destination, memberBits: isFlat ? 8 : 4);
    }

    private static bool IsInCluster(uint id, uint destination, int memberBits) =>
        id >> memberBits == destination >> memberBits && (id & destination & ((1u << memberBits) - 1)) != 0;

    /// <summary>Returns whether the target took it.</summary>
    private bool Deliver(Processor target, InterruptCommand command)
    {
        LocalApic apic = target.Apic;
        IInterruptListener? listener = cpu.Machine.Board.Listener;
        switch (command.Mode)
        {
            case var _ when !apic.IsEnabled:
                return false;
            case DeliveryMode.Init:
                apic.Init();
                listener?.Init(cpu, target);
                return true;
            case DeliveryMode.Startup when apic.IsWaitingForStartup:
                apic.isStarted = true;
                listener?.Startup(cpu, target, command.Vector);
                return true;
            case DeliveryMode.Smi or DeliveryMode.Nmi when !apic.IsWaitingForStartup:
            case DeliveryMode.Fixed or DeliveryMode.LowestPriority when apic.IsSoftwareEnabled:
                listener?.Interrupt(cpu, target, command.Mode, command.Vector);
                return true;
            default:
                return false;
        }
    }

    // 11.4.7.3 and table 10-1: the mode of the APIC and the MTRRs last through INIT, and EFER does not.
    private void Init()
    {
        ResetValues.CopyTo(registers, 0);
        isStarted = false;
        cpu.Efer = 0;
    }
}
