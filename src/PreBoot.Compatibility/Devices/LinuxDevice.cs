using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>
/// This host, through the cpuid and msr drivers. Without them, what the kernel publishes answers the common questions.
/// </summary>
/// <param name="host">The host's files.</param>
/// <param name="mayWrite">Whether the user gave the tool's flag for changing the processors.</param>
internal sealed class LinuxDevice(LinuxHost host, bool mayWrite) : ProcessorDevice
{
    private readonly HashSet<Patch> submitted = [];
    private Dictionary<int, ObservedProcessor>? published;

    public override IReadOnlyList<int> Processors => field ??= [.. Published.Keys.Order()];

    public override bool CanAskEveryProcessor => host.HasCpuinfo && Processors.All(cpu => host.ReadCpuid(cpu, 0, 0) is not null);

    private Dictionary<int, ObservedProcessor> Published =>
        published ??= host.ReadProcessors().DistinctBy(cpu => cpu.Number).ToDictionary(cpu => cpu.Number);

    // The instruction works in a chroot without /proc, which is where initramfs images are often built.
    public override ObservedProcessor? IdentifyAny() =>
        host.CanExecuteCpuid ? Decode(0, LinuxHost.ExecuteCpuid(0, 0), LinuxHost.ExecuteCpuid(1, 0))
        : host.HasCpuinfo ? base.IdentifyAny()
        : null;

    public override CpuidResult Cpuid(int cpu, uint leaf, uint subleaf = 0)
    {
        ObservedProcessor known = Find(cpu);
        return host.ReadCpuid(cpu, leaf, subleaf) ?? leaf switch
        {
            0 => CpuidText.LeafOfVendor(known.VendorId),
            1 => new(known.Signature.Value, 0, 0, 0),
            _ => throw WhyUnreadable(cpu, "cpuid"),
        };
    }

    public override ulong ReadMsr(int cpu, Msr msr)
    {
        ObservedProcessor known = Find(cpu);
        if (host.ReadMsr(cpu, msr) is { } value)
        {
            return value;
        }

        return known switch
        {
            { PlatformId: { } id } when msr == Msr.PlatformId => PlatformIdField.Encode(id),
            { Revision: { } revision } when msr == Msr.BiosSignId => (ulong)revision << (known.Vendor?.RevisionShift ?? 0),
            _ => throw WhyUnreadable(cpu, "msr"),
        };
    }

    protected override void Load(int cpu, Patch patch)
    {
        if (!mayWrite)
        {
            throw new ErrnoException(Errno.EPERM);
        }

        if (patch.IsSynthetic)
        {
            throw new PreBootException(CompatibilityFindings.Synthetic(patch.Origin, "this host's processors"));
        }

        // Linux offers no way to update one processor alone, so once is enough for all.
        if (!submitted.Contains(patch))
        {
            new LinuxLoader(host).Load(patch, Find(cpu).Signature);
            submitted.Add(patch);
            published = null;
        }
    }

    private ObservedProcessor Find(int cpu) => Published.GetValueOrDefault(cpu) ?? throw new ErrnoException(Errno.ENXIO);

    // If the driver opens, then it was the processor that refused.
    private ErrnoException WhyUnreadable(int cpu, string driver)
    {
        string path = host.PathOf($"/dev/cpu/{cpu}/{driver}");
        if (!Path.Exists(path))
        {
            return new ErrnoException(Errno.ENXIO, $"{path} is missing: run modprobe {driver}");
        }

        PosixFile.OpenToRead(path).Dispose();
        return new ErrnoException(Errno.EFAULT);
    }
}
