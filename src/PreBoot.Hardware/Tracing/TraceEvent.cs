namespace PreBoot.Hardware;

/// <summary>Something that a processor did, or that happened to it.</summary>
internal readonly record struct TraceEvent(
    int Processor, TraceKind Kind, string Name, VirtualTime Start, TimeSpan Duration, string? Detail = null, bool Failed = false)
{
    public VirtualTime End => Start + Duration;

    public bool IsInstant => Kind is TraceKind.Msr or TraceKind.Milestone;
}

internal enum TraceKind
{
    /// <summary>A procedure, from entry to return.</summary>
    Procedure,

    /// <summary>An NMI or SMI handler.</summary>
    Interrupt,

    /// <summary>A named stretch inside a procedure: a boot phase, a module, staging.</summary>
    Span,

    /// <summary>A wait for a signal. Delays and spin loops are not recorded.</summary>
    Wait,

    /// <summary>A write to the load MSR.</summary>
    Load,

    /// <summary>An MSR access. It has no duration.</summary>
    Msr,

    /// <summary>A moment that concerns the whole machine: a BSP switch, a hot-add, a rendezvous state.</summary>
    Milestone,
}

internal static class TraceKindNames
{
    extension(TraceKind kind)
    {
        /// <summary>The name in traces and pages.</summary>
        public string Key => kind switch
        {
            TraceKind.Procedure => "procedure",
            TraceKind.Interrupt => "interrupt",
            TraceKind.Span => "span",
            TraceKind.Wait => "wait",
            TraceKind.Load => "load",
            TraceKind.Msr => "msr",
            _ => "milestone",
        };
    }
}
