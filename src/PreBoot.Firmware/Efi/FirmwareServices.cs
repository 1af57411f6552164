using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Firmware;

/// <summary>What firmware code can use in any phase: memory, HOBs and a way to report.</summary>
public abstract class FirmwareServices
{
    private protected FirmwareServices(Machine machine, FirmwareState state)
    {
        Machine = machine;
        State = state;
    }

    /// <summary>The machine.</summary>
    public Machine Machine { get; }

    /// <summary>The BSP, on which modules run. After a BSP switch it is another processor.</summary>
    public Processor Cpu => Machine.Bsp;

    internal FirmwareState State { get; }

    /// <summary>Who allocations are recorded for.</summary>
    internal string Owner { get; set; } = "firmware";

    /// <summary>
    /// Allocates zeroed pages. Before permanent memory is installed they are temporary, whatever kind is asked for.
    /// </summary>
    /// <returns>Their address, or <see cref="EfiStatus.OutOfResources"/>.</returns>
    public EfiResult<ulong> AllocatePages(int pages, MemoryKind kind = MemoryKind.BootServices) =>
        pages < 1 || kind is not (MemoryKind.BootServices or MemoryKind.Reserved)
            ? EfiStatus.InvalidParameter
            : Allocate((long)pages * PhysicalMemory.PageSize, kind, Owner);

    /// <summary>Frees what <see cref="AllocatePages"/> returned.</summary>
    public EfiStatus FreePages(ulong address)
    {
        Enter(nameof(FreePages));
        return Machine.Memory.Free(address) ? EfiStatus.Success : EfiStatus.NotFound;
    }

    /// <summary>The last HOB of a kind, or null.</summary>
    public T? FindHob<T>()
        where T : Hob
    {
        Enter("GetHobList");
        RefreshHobs();
        return State.FindHob<T>();
    }

    /// <summary>Adds a finding to the report, as a status code would.</summary>
    /// <param name="finding">What to say.</param>
    /// <param name="about">The processor that it concerns, if one does.</param>
    public void Report(Finding finding, Processor? about = null)
    {
        Enter("ReportStatusCode");
        Machine.Report(finding, about);
    }

    internal EfiResult<ulong> Allocate(long bytes, MemoryKind kind, string owner)
    {
        Enter(nameof(AllocatePages));
        return Machine.Bus.Allocate(bytes, State.HasPermanentMemory ? kind : MemoryKind.Temporary, owner) is { } region
            ? region.Address
            : EfiStatus.OutOfResources;
    }

    /// <summary>Every service begins here, so that the monitor sees who calls it.</summary>
    internal void Enter(string service)
    {
        if (Machine.Scheduler.Current?.Processor is { IsBsp: false } ap)
        {
            Machine.Report(Machine.Scheduler.Locate(MonitorFindings.PeiServiceOnAp(service)), ap);
        }
    }

    private protected virtual void RefreshHobs()
    {
    }
}
