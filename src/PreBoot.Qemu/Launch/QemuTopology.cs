using System.Text.Json.Nodes;
using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;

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

    /// <param name="machine">At power-on.</param>
    /// <param name="events">The grid has room from the start for the packages that they add.</param>
    /// <exception cref="PreBootException">QEMU cannot present the machine.</exception>
    public QemuTopology(Machine machine, params IEnumerable<MachineEvent> events)
    {
        this.machine = machine;
        IEnumerable<PackageSpec> later = events.OfType<HotAdd>().Select(added => added.Package);
        MachineSpec spec = machine.Spec with { Packages = [.. machine.Spec.Packages, .. later] };
        sockets = spec.Packages.Count;
        cores = spec.Packages.Max(package => package.CoreCount);
        threads = spec.Packages.Max(package => package.MaxThreadsPerCore);

        // QEMU needs an id for each place in the grid, filled or not.
        ApicLayout layout = spec.Packages.Aggregate(default(ApicLayout), (widest, package) => widest.Widen(package));
        uint lastApicId = layout.IdOf(new ProcessorLocation(sockets - 1, cores - 1, threads - 1));
        if (lastApicId > MaxApicId)
        {
            throw new PreBootException(QemuFindings.TooManyProcessors(spec, lastApicId));
        }

        if (spec.Packages.FirstOrDefault(package => !IsExpressible(package.Signature)) is { } odd)
        {
            throw new PreBootException(QemuFindings.OddSignature(spec, odd.Signature));
        }

        // Only the numbering of this machine matters, not what its engines share.
        var whole = new Machine(spec with { UpdateScope = Scope.Core });
        ThreadIds = [.. whole.Processors.Select(cpu => IndexOf(cpu) + 1)];
        Identities = [.. whole.Processors.Select(cpu => cpu.Identity).Distinct()];
    }

    /// <summary>How many processors the grid has room for.</summary>
    public int Places => sockets * cores * threads;

    public IEnumerable<string> Arguments =>
    [
        "-cpu", $"{Model},{Features},vendor={machine.Spec.Vendor.CpuidName},{Options(IdentityOf(machine.Bsp))}",
        "-smp", $"1,maxcpus={Places},sockets={sockets},cores={cores},threads={threads}",
        .. machine.Processors.Skip(1).SelectMany(cpu => (string[])["-device", Options(DeviceOf(cpu))]),
    ];

    /// <summary>What the GDB stub calls each processor, later ones included: its place in the grid, from 1.</summary>
    public int[] ThreadIds { get; }

    /// <summary>The kinds of processor, later ones included.</summary>
    public IReadOnlyCollection<CpuIdentity> Identities { get; }

    public static JsonObject DeviceOf(Processor cpu) => new(
    [
        new("driver", $"{Model}-x86_64-cpu"),
        new("socket-id", cpu.Location.Package),
        new("core-id", cpu.Location.Core),
        new("thread-id", cpu.Location.Thread),
        .. IdentityOf(cpu),
    ]);

    /// <summary>A processor's place in the grid.</summary>
    private int IndexOf(Processor cpu) => (((cpu.Location.Package * cores) + cpu.Location.Core) * threads) + cpu.Location.Thread;

    private static bool IsExpressible(CpuSignature signature) =>
        CpuSignature.From(signature.Family, signature.Model, signature.Stepping) == signature;

    private static string Options(IEnumerable<KeyValuePair<string, JsonNode?>> properties) =>
        string.Join(',', properties.Select(property => $"{property.Key}={property.Value}"));

    // QEMU's own revision never changes. It is what a boot without the bridge reads.
    private static KeyValuePair<string, JsonNode?>[] IdentityOf(Processor cpu)
    {
        CpuSignature signature = cpu.Identity.Signature;
        ulong revisionMsr = (ulong)cpu.ResetRevision << cpu.Identity.Vendor.RevisionShift;
        return
        [
            new("family", signature.Family),
            new("model", signature.Model),
            new("stepping", signature.Stepping),
            new("ucode-rev", revisionMsr),
        ];
    }
}
