using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>An emulated machine, as it comes out of reset.</summary>
internal sealed class EmulatedDevice(MachineSpec spec) : ProcessorDevice
{
    private const string Owner = "processor device";

    private readonly Machine machine = new(spec);

    // Every processor loads from the one copy.
    private readonly Dictionary<Patch, ulong> buffers = [];

    public string Name => spec.Name;

    public override IReadOnlyList<int> Processors { get; } = [.. Enumerable.Range(0, spec.ProcessorCount)];

    public override CpuidResult Cpuid(int cpu, uint leaf, uint subleaf = 0)
    {
        CpuidResult result = default;
        Execute(cpu, async processor => result = await processor.CpuidAsync(leaf, subleaf));
        return result;
    }

    public override ulong ReadMsr(int cpu, Msr msr)
    {
        ulong value = 0;
        Execute(cpu, async processor => value = await processor.ReadMsrAsync(msr));
        return value;
    }

    /// <summary>Frees the copies of the patches loaded so far. False if there are none.</summary>
    public bool ReleaseBuffers()
    {
        bool hasAny = buffers.Count > 0;
        machine.Memory.FreeAll(MemoryKind.Kernel);
        buffers.Clear();
        return hasAny;
    }

    protected override void Load(int cpu, Patch patch)
    {
        if (!buffers.TryGetValue(patch, out ulong address))
        {
            MemoryRegion buffer = machine.Memory.Allocate(patch.Size, MemoryKind.Kernel, Owner)
                ?? throw new ErrnoException(Errno.ENOMEM);
            machine.Memory.Share(buffer.Address, patch.Bytes);
            buffers[patch] = address = buffer.Address;
        }

        Execute(cpu, processor => processor.LoadPatchAsync(address));
    }

    private void Execute(int cpu, Procedure procedure)
    {
        if (cpu < 0 || cpu >= machine.Processors.Count)
        {
            throw new ErrnoException(Errno.ENXIO);
        }

        // A #GP is the only way in which these procedures can fail to return.
        if (!machine.Run(machine.Processors[cpu], Owner, procedure))
        {
            throw new ErrnoException(Errno.EFAULT);
        }
    }
}
