namespace PreBoot.Hardware;

/// <summary>Watches what processors do, without any part in it.</summary>
internal abstract class MachineObserver
{
    /// <summary>Any RDMSR or WRMSR but a load.</summary>
    public virtual void MsrAccessed(Processor cpu, MsrAccess access)
    {
    }

    public virtual void CpuidExecuted(Processor cpu, uint leaf)
    {
    }

    public virtual void MemoryAccessed(Processor cpu, ulong address, int length, bool isWrite)
    {
    }

    /// <summary>Called before the processor counts as loading.</summary>
    public virtual void LoadStarting(Processor cpu, ulong address)
    {
    }

    public virtual void LoadEnded(Processor cpu, LoadAttempt attempt, VirtualTime start)
    {
    }

    /// <summary>A task has left its processor.</summary>
    public virtual void TaskEnded(ProcessorTask task)
    {
    }
}
