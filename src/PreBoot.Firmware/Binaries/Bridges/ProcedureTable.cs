using PreBoot.Hardware;
using PreBoot.X86;

namespace PreBoot.Firmware;

/// <summary>Lets a binary's MP services run C# procedures: all share one EFI_AP_PROCEDURE, whose argument picks one.</summary>
internal sealed class ProcedureTable(BinaryHost host)
{
    // Room for the largest out-parameter, EFI_PROCESSOR_INFORMATION.
    private const int ScratchSize = 64;

    private static readonly Service Entry = Service.Anywhere("a C# procedure", RunAsync);

    private readonly List<(Procedure Procedure, string Owner)> procedures = [];
    private MemoryRegion? scratch;

    /// <summary>Memory for the out-parameters of a call. Each processor has its own.</summary>
    public ulong Scratch
    {
        get
        {
            if (scratch?.Kind != KindNow)
            {
                scratch = host.Memory.AllocateForCore(host.Machine.Processors.Count * ScratchSize, "results of MP services");
            }

            return scratch.Address + (ulong)(host.Cpu.Number * ScratchSize);
        }
    }

    private MemoryKind KindNow => host.Pei.State.HasPermanentMemory ? MemoryKind.BootServices : MemoryKind.Temporary;

    public (ulong Function, ulong Argument) Add(Procedure? procedure)
    {
        if (procedure is null)
        {
            return default;
        }

        procedures.Add((procedure, host.Pei.Owner));
        return (host.AddressOf(Entry), (ulong)procedures.Count - 1);
    }

    private static async ValueTask<EfiStatus> RunAsync(BinaryHost host, GuestCall call)
    {
        List<(Procedure Procedure, string Owner)> procedures = host.Bridge.Procedures.procedures;
        ulong index = call[0];
        if (index >= (ulong)procedures.Count)
        {
            throw host.Guest.Crash(BinaryFindings.WrongThis(Entry.Name, index));
        }

        (Procedure procedure, string owner) = procedures[(int)index];
        (Processor cpu, VirtualTime start) = (call.Processor, host.Machine.Now);
        host.NoteGuestStack();
        await procedure(cpu);
        host.Machine.Trace?.Span(cpu, $"AP procedure of {owner}", start);
        return EfiStatus.Success;
    }
}
