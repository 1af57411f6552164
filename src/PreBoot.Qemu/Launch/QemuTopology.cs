using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>
/// Presents a machine's processors in QEMU, which has a grid of sockets, cores and threads. Each processor is a device of its own
/// and places may stay empty, so packages can differ in signature and shape.
/// </summary>
internal sealed class QemuTopology
{
    /// <summary>Without KVM, QEMU has only the 8-bit APIC, whose id 255 means all.</summary>
    public const int MaxApicId = 254;

    private const string Model = "qemu64";

    // Loaders stand down under a hypervisor. The rest is x86-64-v2, which some distributions' programs need.
    private const string Features = "-hypervisor,+ssse3,+sse4.1,+sse4.2,+popcnt";

    private readonly Machine machine;
    private readonly int sockets;
    private readonly int cores;
    private readonly int threads;

    /// <exception cref="PreBootException">QEMU cannot present the machine.</exception>
    public QemuTopology(Machine machine)
    {
        this.machine = machine;
        MachineSpec spec = machine.Spec;
        sockets = spec.Packages.Count;
        cores = spec.Packages.Max(package => package.CoreCount);
        threads = spec.Packages.Max(package => package.MaxThreadsPerCore);

        // QEMU needs an id for each place in the grid, filled or not.
        uint lastApicId = machine.Packages[0].Layout.IdOf(new ProcessorLocation(sockets - 1, cores - 1, threads - 1));
        if (lastApicId > MaxApicId)
        {
            throw new PreBootException(QemuFindings.TooManyProcessors(spec, lastApicId));
        }

        if (spec.Packages.FirstOrDefault(package => !IsExpressible(package.Signature)) is { } odd)
        {
            throw new PreBootException(QemuFindings.OddSignature(spec, odd.Signature));
        }
    }

    public IEnumerable<string> Arguments =>
    [
        "-cpu", $"{Model},{Features},vendor={machine.Spec.Vendor.CpuidName},{IdentityOf(machine.Bsp)}",
        "-smp", $"1,maxcpus={sockets * cores * threads},sockets={sockets},cores={cores},threads={threads}",
        .. machine.Processors.Skip(1).SelectMany(DeviceOf),
    ];

    /// <summary>What the GDB stub calls each processor: its place in the grid, from 1.</summary>
    public int[] ThreadIds =>
    [
        .. from cpu in machine.Processors
           let at = cpu.Location
           select (((at.Package * cores) + at.Core) * threads) + at.Thread + 1,
    ];

    private static bool IsExpressible(CpuSignature signature) =>
        CpuSignature.From(signature.Family, signature.Model, signature.Stepping) == signature;

    private static string[] DeviceOf(Processor cpu)
    {
        (int package, int core, int thread) = cpu.Location;
        return ["-device", $"{Model}-x86_64-cpu,socket-id={package},core-id={core},thread-id={thread},{IdentityOf(cpu)}"];
    }

    // QEMU's own revision never changes. It is what a boot without the bridge reads.
    private static string IdentityOf(Processor cpu)
    {
        CpuSignature signature = cpu.Identity.Signature;
        ulong revisionMsr = (ulong)cpu.ResetRevision << (cpu.Identity.Vendor == Vendor.Intel ? 32 : 0);
        return $"family={signature.Family},model={signature.Model},stepping={signature.Stepping},ucode-rev=0x{revisionMsr:x}";
    }
}
