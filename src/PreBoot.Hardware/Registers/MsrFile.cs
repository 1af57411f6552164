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
        if (BuiltInMsrs.Find(msr, cpu.Identity.Vendor) is { } builtIn)
        {
            return builtIn.Read?.Invoke(cpu);
        }

        return declared.TryGetValue(msr, out MsrDefinition? definition)
            ? values.GetValueOrDefault((msr, cpu.Location.FirstOf(definition.Scope)), definition.ResetValue)
            : null;
    }

    /// <summary>Returns false for #GP.</summary>
    public bool Write(Processor cpu, Msr msr, ulong value)
    {
        if (BuiltInMsrs.Find(msr, cpu.Identity.Vendor) is { Write: { } write })
        {
            write(cpu, value);
            return true;
        }

        if (!declared.TryGetValue(msr, out MsrDefinition? definition) || definition.Accepts?.Invoke(cpu, value) == false)
        {
            return false;
        }

        values[(msr, cpu.Location.FirstOf(definition.Scope))] = value;
        return true;
    }

    /// <summary>Every MSR that a processor can read, by index.</summary>
    public IEnumerable<(Msr Msr, ulong Value)> Snapshot(Processor cpu) =>
        from msr in BuiltInMsrs.All.Select(builtIn => builtIn.Msr).Concat(declared.Keys).Distinct()
        let value = Read(cpu, msr)
        where value is not null
        orderby msr.Index
        select (msr, value.Value);

    public void Reset() => values.Clear();

    public void CopyValuesFrom(MsrFile other) => values = new(other.values);
}
