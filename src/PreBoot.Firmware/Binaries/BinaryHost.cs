using System.Collections.Immutable;
using PreBoot.Hardware;
using PreBoot.X86;

namespace PreBoot.Firmware;

/// <summary>
/// What is left of a <see cref="BinaryHost"/> after PEI. All else is in guest memory, so a copy of this forks it.
/// </summary>
internal sealed record BinaryHandOff(
    ulong HobList, MemoryRegion Stack, ImmutableArray<(PpiId Id, string Owner, ulong Descriptor)> Ppis);

/// <summary>The PEI core's side of the binary interface, for one pass through PEI or one event after it.</summary>
internal sealed class BinaryHost
{
    /// <summary>How deep calls between binaries and the core may nest, as they do when a notification installs a PPI.</summary>
    public const int MaxNesting = 64;

    // EDK II's default for PcdCpuApStackSize.
    public const int ApStackSize = 32 << 10;

    private readonly Dictionary<ProcessorTask, int> nesting = [];
    private readonly Dictionary<Processor, MemoryRegion> apStacks = [];
    private readonly Dictionary<Service, ulong> addresses = [];
    private MemoryRegion? stack;
    private Processor stackOwner;

    public BinaryHost(PeiServices pei, BinarySet set)
    {
        (Pei, Set, stackOwner) = (pei, set, pei.Cpu);
        Interpreter = Interpreter.Of(Machine);
        Guest = new GuestMemory(Machine, set.Bitness);
        Hobs = new HobList(this);
        Memory = new MemoryServices(this);
        PpiServices = new PpiServices(this);
        Bridge = new PpiBridge(this);
        Interpreter.Host = pei.Binaries = this;
    }

    /// <summary>Takes up where PEI left off, on the same machine or a fork of it.</summary>
    public BinaryHost(PeiServices pei, BinarySet set, BinaryHandOff earlier)
        : this(pei, set)
    {
        (Hobs.Address, stack) = (earlier.HobList, earlier.Stack);
        foreach ((PpiId id, string owner, ulong descriptor) in earlier.Ppis)
        {
            pei.Database.Add(new InstalledPpi(id, owner) { IsBinary = true, Descriptor = descriptor });
        }
    }

    public PeiServices Pei { get; }

    public BinarySet Set { get; }

    public Machine Machine => Pei.Machine;

    public Interpreter Interpreter { get; }

    public GuestMemory Guest { get; }

    public HobList Hobs { get; }

    public MemoryServices Memory { get; }

    public PpiServices PpiServices { get; }

    public PpiBridge Bridge { get; }

    /// <summary>The binary whose entry point is running.</summary>
    public BinaryModule? Dispatching { get; set; }

    /// <summary>The processor that the running code is on.</summary>
    public Processor Cpu => Machine.Scheduler.Current!.Processor;

    /// <summary>The module whose code has called a service.</summary>
    public string Caller => Interpreter.Executing is { } core && Interpreter.Code.FindInnermost(core) is { } module
        ? module.Name
        : Pei.Running;

    public static BinaryHost Of(Machine machine) => (BinaryHost)Interpreter.Of(machine).Host!;

    /// <summary>Does what SEC and the start of a PEI core do for binaries.</summary>
    public void Start()
    {
        Memory.SetUpTemporaryMemory();
        CoreLayout.SetUp(Guest, Interpreter.StateOf(Cpu));
        ServiceTable.Write(this);
        StatusCodeServices.InstallStandIns(this);
        foreach (PpiId marker in Set.Markers)
        {
            Pei.Database.Add(new InstalledPpi(marker, BinarySet.MarkerOwner));
        }
    }

    public BinaryHandOff HandOff()
    {
        Hobs.Import();
        PpiDatabase database = Pei.Database;
        InstalledPpi? mp = database.Find(Ppis.MpServices2.Id, 0) ?? database.Find(Ppis.MpServices.Id, 0);
        Pei.State.MpServicesOwner = mp is { IsBinary: true } ? mp.Owner : null;
        return new BinaryHandOff(
            Hobs.Address,
            stack!,
            [.. database.Installed.Where(ppi => ppi.IsBinary).Select(ppi => (ppi.Id, ppi.Owner, ppi.Descriptor))]);
    }

    /// <summary>The address at which binaries can call a service.</summary>
    public ulong AddressOf(Service service)
    {
        if (!addresses.TryGetValue(service, out ulong address))
        {
            addresses[service] = address = Interpreter.AddService(service.Name, service.Entry);
        }

        return address;
    }

    /// <summary>Moves the BSP to a stack. No binary may be in the middle of a call.</summary>
    public void UseStack(MemoryRegion region) => Prepare(Cpu, stack = region);

    public async ValueTask<ulong> CallAsync(ulong function, params ulong[] arguments)
    {
        ProcessorTask task = EnterGuest();
        return LeaveGuest(task, await Interpreter.CallAsync(task.Processor, function, arguments));
    }

    /// <summary>Calls a function that waits for no other processor, and lets none run meanwhile.</summary>
    public ulong Call(ulong function, params ulong[] arguments)
    {
        ProcessorTask task = EnterGuest();
        return LeaveGuest(task, Interpreter.Call(task.Processor, function, arguments));
    }

    /// <summary>Notes that a binary has called C# on the running task, whose calls therefore have a stack already.</summary>
    public void NoteGuestStack() => nesting.TryAdd(Machine.Scheduler.Current!, 1);

    /// <summary>Notes that the BSP's code has moved to another processor in the middle of a call.</summary>
    public void NoteStackOn(Processor bsp) => stackOwner = bsp;

    private ProcessorTask EnterGuest()
    {
        ProcessorTask task = Machine.Scheduler.Current
            ?? throw new InvalidOperationException("Only a procedure that the machine runs can call a binary.");
        int depth = nesting.GetValueOrDefault(task);
        if (depth >= MaxNesting)
        {
            throw Guest.Crash(BinaryFindings.NestedTooDeep());
        }

        Processor cpu = task.Processor;
        if (depth == 0 && cpu != stackOwner)
        {
            Prepare(cpu, cpu.IsBsp ? stack! : StackOf(cpu));
        }
        else if (depth == 0 && !cpu.IsBsp)
        {
            // C# has switched the BSP away from this processor. The new one takes the stack first.
            Prepare(Machine.Bsp, stack!);
            Prepare(cpu, StackOf(cpu));
        }

        nesting[task] = depth + 1;
        return task;
    }

    private ulong LeaveGuest(ProcessorTask task, GuestReturn result)
    {
        nesting[task]--;
        if (result.Processor.IsBsp)
        {
            stackOwner = result.Processor;
        }

        return result.Value;
    }

    private MemoryRegion StackOf(Processor ap)
    {
        if (!apStacks.TryGetValue(ap, out MemoryRegion? region))
        {
            apStacks[ap] = region = Memory.AllocateForCore(ApStackSize, $"stack of {ap}");
        }

        return region;
    }

    private void Prepare(Processor cpu, MemoryRegion region)
    {
        CpuState bsp = Interpreter.StateOf(stackOwner), state = Interpreter.StateOf(cpu);
        var tables = (bsp.Gdtr, bsp.Idtr, bsp.Cr3);
        Interpreter.Prepare(
            cpu, Set.Bitness, region.Address, (ulong)region.Size, CoreLayout.CodeSelector(Set.Bitness), CoreLayout.DataSelector);
        (state.Gdtr, state.Idtr, state.Cr3) = tables;
        if (cpu.IsBsp)
        {
            stackOwner = cpu;
        }
    }
}
