using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>
/// One logical processor. Its properties look in from outside and take no time. Its <c>Async</c> methods are instructions:
/// only code that runs on it may call them, and each lets other processors run.
/// </summary>
public sealed partial class Processor
{
    private LocalApic? apic;

    internal Processor(
        Machine machine, int number, Package package, CoreGroup group, ProcessorLocation location, UpdateEngine engine)
    {
        Machine = machine;
        Number = number;
        Package = package;
        Group = group;
        Location = location;
        Engine = engine;
        ApicId = package.Layout.IdOf(location);
        OwnRevision = ResetRevision;
    }

    /// <summary>The machine that it is part of.</summary>
    public Machine Machine { get; }

    /// <summary>Its number, as MP services and kernels count: by ascending APIC id, from 0.</summary>
    public int Number { get; }

    /// <summary>Its x2APIC id.</summary>
    public uint ApicId { get; }

    /// <summary>Its package, core and thread.</summary>
    public ProcessorLocation Location { get; }

    /// <summary>What decides which patches fit it.</summary>
    public CpuIdentity Identity => Engine.Identity;

    /// <summary>The microcode revision that it runs.</summary>
    public uint Revision => Engine.Revision;

    /// <summary>The revision that it runs after a reset.</summary>
    public uint ResetRevision => Engine.ResetRevision;

    /// <summary>Whether it is the bootstrap processor.</summary>
    public bool IsBsp => Machine.Bsp == this;

    /// <summary>False once it has been hot-removed.</summary>
    public bool IsPresent { get; internal set; } = true;

    /// <summary>Whether firmware hands it work and offers it to the kernel.</summary>
    public bool IsEnabled { get; internal set; } = true;

    internal Package Package { get; }

    internal CoreGroup Group { get; }

    internal UpdateEngine Engine { get; }

    internal ProcessorCounters Counters { get; private set; } = new();

    /// <summary>
    /// The revision that this very thread last loaded. On AMD, part of a patch takes effect for each thread alone.
    /// </summary>
    internal uint OwnRevision { get; set; }

    /// <summary>The content of Intel's IA32_BIOS_SIGN_ID, which only CPUID brings up to date.</summary>
    internal ulong SignatureLatch { get; set; }

    /// <summary>Its interrupt controller, made at first use.</summary>
    internal LocalApic Apic => apic ??= new LocalApic(this);

    internal ulong ApicBase => apic?.Base ?? LocalApic.BaseAtReset(this);

    /// <summary>IA32_EFER. Whatever executes its code keeps the LMA bit in step with CR0.</summary>
    internal ulong Efer { get; set; }

    /// <summary>What a write or a reset has added to the time-stamp counter.</summary>
    internal ulong TscOffset { get; set; }

    /// <summary>Whether it is inside a write to the load MSR.</summary>
    internal bool IsLoading { get; set; }

    /// <summary>
    /// The innermost procedure or interrupt handler on it. Null when it is idle, or runs the kernel's ordinary code.
    /// </summary>
    internal ProcessorTask? ActiveTask { get; set; }

    /// <summary>Gets each #GP before the procedure does. If it returns true, the instruction is skipped.</summary>
    internal Func<GeneralProtectionException, bool>? FaultHandler { get; set; }

    /// <summary>The threads of its core, itself included.</summary>
    internal IEnumerable<Processor> CoreThreads =>
        Enumerable.Range(Number - Location.Thread, Group.ThreadsPerCore).Select(number => Machine.Processors[number]);

    /// <summary>What reading an MSR would give, as a debugger sees it; null if it would raise #GP.</summary>
    public ulong? InspectMsr(Msr msr) => Machine.Msrs.Read(this, msr);

    /// <summary>"processor 3".</summary>
    public override string ToString() => $"processor {Number}";

    /// <summary>RDMSR outside the scheduler, for a guest that executes elsewhere.</summary>
    /// <remarks>
    /// On Intel, call <see cref="Cpuid"/> before reading the revision, as the guest will have done.
    /// </remarks>
    /// <exception cref="GeneralProtectionException">There is no such MSR.</exception>
    internal ulong ReadMsr(Msr msr)
    {
        Counters.MsrReads++;
        ulong? value = Machine.Msrs.Read(this, msr);
        NoteAccess(new MsrAccess(msr, value ?? 0, IsWrite: false, Faulted: value is null));
        return value ?? Fault(msr, $"reading {msr}");
    }

    /// <summary>WRMSR outside the scheduler. A write to the load MSR goes to <see cref="LoadMicrocode"/> instead.</summary>
    /// <exception cref="GeneralProtectionException">There is no such MSR, or it does not take the value.</exception>
    internal void WriteMsr(Msr msr, ulong value)
    {
        Counters.MsrWrites++;
        bool accepted = Machine.Msrs.Write(this, msr, value);
        NoteAccess(new MsrAccess(msr, value, IsWrite: true, Faulted: !accepted));
        if (!accepted)
        {
            Fault(msr, $"writing {Hex.Number(value)} to {msr}");
        }
    }

    /// <summary>CPUID outside the scheduler.</summary>
    internal CpuidResult Cpuid(uint leaf, uint subleaf = 0)
    {
        // Intel's manual names leaf 1, but any leaf does it, and Xen relies on leaf 0.
        SignatureLatch = (ulong)Revision << 32;
        foreach (MachineObserver observer in Machine.Observers)
        {
            observer.CpuidExecuted(this, leaf);
        }

        return CpuidModel.Answer(this, leaf, subleaf);
    }

    /// <summary>RDTSC outside the scheduler.</summary>
    internal ulong ReadTsc() => Clocks.Ticks(Machine.Now.SincePowerOn, Clocks.TscHertzOf(this)) + TscOffset;

    /// <summary>A whole write to the load MSR outside the scheduler, with the patch in some other memory.</summary>
    /// <remarks>The caller delivers the #GP, if the attempt <see cref="LoadAttempt.RaisedFault"/>.</remarks>
    internal LoadAttempt LoadMicrocode(ulong address, IMemoryReader memory) =>
        Machine.Updates.Finish(this, Machine.Updates.Begin(this, address, memory));

    internal void Reset()
    {
        Engine.Revision = OwnRevision = ResetRevision;
        (SignatureLatch, Efer, apic) = (0, 0, null);
        TscOffset -= ReadTsc();
    }

    internal void CopyStateFrom(Processor other)
    {
        (IsPresent, IsEnabled) = (other.IsPresent, other.IsEnabled);
        (Engine.Revision, OwnRevision, SignatureLatch) = (other.Revision, other.OwnRevision, other.SignatureLatch);
        (Efer, TscOffset) = (other.Efer, other.TscOffset);
        Counters = other.Counters with { };
        if (other.apic is not null)
        {
            Apic.CopyFrom(other.apic);
        }
    }

    private void NoteAccess(MsrAccess access)
    {
        foreach (MachineObserver observer in Machine.Observers)
        {
            observer.MsrAccessed(this, access);
        }
    }

    private ulong Fault(Msr msr, string action)
    {
        var fault = new GeneralProtectionException(Number, msr, action);
        return FaultHandler?.Invoke(fault) == true ? 0ul : throw fault;
    }
}

/// <summary>What a processor has done since power-on.</summary>
internal sealed record ProcessorCounters
{
    public long MsrReads { get; set; }

    public long MsrWrites { get; set; }

    public long Loads { get; set; }

    public TimeSpan Running { get; set; }

    public TimeSpan Waiting { get; set; }
}
