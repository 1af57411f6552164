using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>Presents a machine's processors in QEMU. Each is a device of its own, so packages may differ in signature and shape.</summary>
internal static class QemuTopology
{
    /// <summary>Without KVM, QEMU has only the 8-bit APIC, whose id 255 means all.</summary>
    public const int MaxApicId = 254;

    private const string Model = "qemu64";

    // Loaders stand down under a hypervisor. The rest is x86-64-v2, which some distributions' programs need.
    private const string Features = "-hypervisor,+ssse3,+sse4.1,+sse4.2,+popcnt";

    /// <exception cref="PreBootException">QEMU cannot present the machine.</exception>
    public static IEnumerable<string> Arguments(Machine machine)
    {
        MachineSpec spec = machine.Spec;
        int sockets = spec.Packages.Count;
        int cores = spec.Packages.Max(package => package.CoreCount);
        int threads = spec.Packages.Max(package => package.MaxThreadsPerCore);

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

        return
        [
            "-cpu", $"{Model},{Features},vendor={spec.Vendor.CpuidName},{IdentityOf(machine.Bsp)}",
            "-smp", $"1,maxcpus={sockets * cores * threads},sockets={sockets},cores={cores},threads={threads}",
            .. machine.Processors.Skip(1).SelectMany(cpu => (string[])["-device", $"{Model}-x86_64-cpu,{PlaceOf(cpu)},{IdentityOf(cpu)}"]),
        ];
    }

    private static bool IsExpressible(CpuSignature signature) =>
        CpuSignature.From(signature.Family, signature.Model, signature.Stepping) == signature;

    private static string PlaceOf(Processor cpu) =>
        $"socket-id={cpu.Location.Package},core-id={cpu.Location.Core},thread-id={cpu.Location.Thread}";

    // QEMU's own revision never changes. It is what a boot without the bridge reads.
    private static string IdentityOf(Processor cpu)
    {
        CpuSignature signature = cpu.Identity.Signature;
        ulong revisionMsr = (ulong)cpu.ResetRevision << (cpu.Identity.Vendor == Vendor.Intel ? 32 : 0);
        return $"family={signature.Family},model={signature.Model},stepping={signature.Stepping},ucode-rev={Hex.Number(revisionMsr)}";
    }
}
