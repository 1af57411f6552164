namespace PreBoot.Hardware;

/// <summary>Something that a processor did, or that happened to it.</summary>
internal readonly record struct TraceEvent(int Processor, TraceKind Kind, string Name, VirtualTime Start, TimeSpan Duration, string? Detail = null);

internal enum TraceKind
{
    /// <summary>A procedure, from entry to return.</summary>
    Procedure,

    /// <summary>An NMI or SMI handler.</summary>
    Interrupt,

    /// <summary>A named stretch inside a procedure: a boot phase, a module, staging.</summary>
    Span,

    Wait,

    Load,

    RefusedLoad,

    /// <summary>An MSR access. It has no duration.</summary>
    Msr,

    /// <summary>A moment that concerns the whole machine: a BSP switch, a hot-add, a rendezvous state. It has no duration.</summary>
    Milestone,
}
