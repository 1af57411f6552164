namespace PreBoot.Hardware;

/// <summary>Routes MSR accesses to the built-in registers, and stores the values of declared ones.</summary>
internal sealed class MsrFile
{
    private readonly Dictionary<Msr, MsrDefinition> declared = [];
    private Dictionary<(Msr Msr, ProcessorLocation Owner), ulong> values = [];

    public MsrFile(IReadOnlyList<MsrDefinition> definitions)
    {
        foreach (MsrDefinition definition in definitions)
        {
            if (BuiltInMsrs.All.Any(builtIn => builtIn.Msr == definition.Msr) || !declared.TryAdd(definition.Msr, definition))
            {
                throw new ArgumentException($"{definition.Msr} is built in, or declared twice.", nameof(definitions));
            }
        }
    }

    /// <summary>The value, or null for #GP. Reading has no side effect.</summary>
    public ulong? Read(Processor cpu, Msr msr)
    {
        if (FindComputed(cpu, msr) is { } computed)
        {
            return computed.Read?.Invoke(cpu);
        }

        if (FindStored(cpu, msr) is { } definition)
        {
            return values.GetValueOrDefault((msr, cpu.Location.FirstOf(definition.Scope)), definition.ResetValue);
        }

        return StartupMsrs.IsX2Apic(msr) ? cpu.Apic.ReadMsr(msr) : null;
    }

    /// <summary>Returns false for #GP.</summary>
    public bool Write(Processor cpu, Msr msr, ulong value)
    {
        if (FindComputed(cpu, msr) is { } computed)
        {
            return computed.Write?.Invoke(cpu, value) == true;
        }

        if (FindStored(cpu, msr) is not { } definition)
        {
            return StartupMsrs.IsX2Apic(msr) && cpu.Apic.WriteMsr(msr, value);
        }

        if (definition.Accepts?.Invoke(cpu, value) == false)
        {
            return false;
        }

        values[(msr, cpu.Location.FirstOf(definition.Scope))] = value;
        return true;
    }

    /// <summary>Whether the model or the machine says what an access does, even if that is #GP.</summary>
    public bool Knows(Processor cpu, Msr msr) =>
        Array.Exists(BuiltInMsrs.All, builtIn => builtIn.Msr == msr)
        || StartupMsrs.IsX2Apic(msr)
        || FindComputed(cpu, msr) is not null
        || FindStored(cpu, msr) is not null;

    /// <summary>The MSRs of microcode loading, the declared ones and any other that holds a written value, by index.</summary>
    public IEnumerable<(Msr Msr, ulong Value)> Snapshot(Processor cpu) =>
        from msr in BuiltInMsrs.All.Select(builtIn => builtIn.Msr).Union(declared.Keys).Union(WrittenBy(cpu))
        let value = Read(cpu, msr)
        where value is not null
        orderby msr.Index
        select (msr, value.Value);

    public void Reset() => values.Clear();

    public void CopyValuesFrom(MsrFile other) => values = new(other.values);

    private IEnumerable<Msr> WrittenBy(Processor cpu) =>
        StartupMsrs.StoredIndexes.Where(msr => values.ContainsKey((msr, cpu.Location)));

    private BuiltInMsr? FindComputed(Processor cpu, Msr msr) =>
        BuiltInMsrs.Find(msr, cpu.Identity.Vendor) ?? (declared.ContainsKey(msr) ? null : StartupMsrs.FindComputed(msr));

    private MsrDefinition? FindStored(Processor cpu, Msr msr) =>
        declared.GetValueOrDefault(msr) ?? StartupMsrs.FindStored(msr, cpu.Identity.Vendor);
}
