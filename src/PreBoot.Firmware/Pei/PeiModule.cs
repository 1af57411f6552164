namespace PreBoot.Firmware;

/// <summary>A PEI module. The core runs it once, on the BSP, as soon as all that it consumes is installed.</summary>
public abstract class PeiModule
{
    /// <summary>What reports call it.</summary>
    public virtual string Name => GetType().Name;

    /// <summary>Its dependency expression. With none, it runs before memory.</summary>
    public virtual IReadOnlyList<PpiId> Consumes => [];

    /// <summary>What it installs. This serves only to explain a stalled dispatch.</summary>
    public virtual IReadOnlyList<PpiId> Produces => [];

    /// <summary>The entry point. Any status but success is reported as an error.</summary>
    public abstract ValueTask<EfiStatus> EntryAsync(PeiServices pei);

    internal virtual bool IsReady(PpiDatabase ppis) => Consumes.All(ppis.Contains);

    /// <summary>Whether it stands in for something that another module has provided meanwhile.</summary>
    internal virtual bool IsRedundant(PpiDatabase ppis) => false;

    /// <summary>The PPIs whose installation would bring it closer to running.</summary>
    internal virtual IEnumerable<PpiId> Lacks(PpiDatabase ppis) => Consumes.Where(id => !ppis.Contains(id));
}
