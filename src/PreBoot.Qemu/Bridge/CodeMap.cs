namespace PreBoot.Qemu;

/// <summary>The two parts of a boot whose code may load microcode.</summary>
internal enum GuestStage
{
    Firmware,
    Kernel,
}

/// <summary>A kernel or a firmware module, where it runs.</summary>
internal sealed record LoadedModule(string Name, GuestStage Stage, AddressRange Range, MsrSites Sites);

/// <summary>The code that has been found in a guest so far, and every breakpoint and watchpoint that is set in it.</summary>
internal sealed class CodeMap(GdbClient gdb)
{
    /// <summary>Until its first far jump, a processor runs this far above the address that CS and IP give.</summary>
    private const ulong ResetSegmentShift = 0xFFF0_0000;

    private readonly List<LoadedModule> modules = [];
    private readonly Dictionary<Trap, Hook> traps = [];

    /// <summary>Whether any code that was ever found may write the load MSR.</summary>
    public bool HasFoundLoader { get; private set; }

    /// <summary>Stops at a module's sites from now on.</summary>
    public void Add(LoadedModule module)
    {
        modules.Add(module);
        HasFoundLoader |= module.Sites.MayLoad;
        foreach (ulong address in module.Sites.Breakpoints)
        {
            Set(new Trap(TrapKind.Execute, address), module.Stage, handler: null);
        }
    }

    public void RemoveWhere(Predicate<LoadedModule> isGone)
    {
        foreach (ulong address in modules.FindAll(isGone).SelectMany(module => module.Sites.Breakpoints))
        {
            Clear(new Trap(TrapKind.Execute, address));
        }

        modules.RemoveAll(isGone);
    }

    /// <summary>Forgets a stage's code and traps. Each trap slows the guest, and its address may be put to another use.</summary>
    public void Forget(GuestStage stage)
    {
        modules.RemoveAll(module => module.Stage == stage);
        foreach (Trap trap in traps.Where(each => each.Value.Stage == stage).Select(each => each.Key).ToList())
        {
            Clear(trap);
        }
    }

    /// <param name="trap">Where to stop.</param>
    /// <param name="stage">With which it is forgotten.</param>
    /// <param name="handler">Gets the number of the processor that stopped there.</param>
    public void Set(Trap trap, GuestStage stage, Action<int>? handler)
    {
        if (!traps.ContainsKey(trap))
        {
            gdb.Set(trap);
        }

        traps[trap] = new Hook(stage, handler);
    }

    public void Clear(Trap trap)
    {
        if (traps.Remove(trap))
        {
            gdb.Clear(trap);
        }
    }

    /// <summary>A new processor inherits no trap, so all are taken off while one is added, and then set again.</summary>
    public void WhileAddingProcessors(Action add)
    {
        List<Trap> all = [.. traps.Keys];
        all.ForEach(gdb.Clear);
        add();
        all.ForEach(gdb.Set);
    }

    public LoadedModule? ModuleAt(ulong address) => modules.FindLast(module => module.Range.Contains(address));

    public Action<int>? WatchHandlerAt(ulong address) =>
        traps.FirstOrDefault(each => each.Key.Kind != TrapKind.Execute && each.Key.Address == address).Value.Handler;

    public Action<int>? BreakHandlerAt(Registers registers)
    {
        ulong address = registers.InstructionAddress;
        if (!traps.TryGetValue(new Trap(TrapKind.Execute, address), out Hook hook) && registers.IsRealMode)
        {
            traps.TryGetValue(new Trap(TrapKind.Execute, address + ResetSegmentShift), out hook);
        }

        return hook.Handler;
    }

    private readonly record struct Hook(GuestStage Stage, Action<int>? Handler);
}
