using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>The operations of FreeBSD's cpuctl(4) that the tools use, on real or emulated processors.</summary>
/// <remarks>
/// They fail with <see cref="ErrnoException"/>: ENXIO for a processor or an operation that is not there, EINVAL for a patch
/// that is damaged or another vendor's, ENOMEM if there is no room for it, and EFAULT for a #GP. A host adds EACCES for lack
/// of root, and EPERM for a write that the user did not ask for.
/// </remarks>
internal abstract class ProcessorDevice
{
    /// <summary>The numbers of the online processors, ascending.</summary>
    public abstract IReadOnlyList<int> Processors { get; }

    /// <summary>Whether <see cref="Cpuid"/> really runs on the processor that it is given.</summary>
    public virtual bool CanAskEveryProcessor => true;

    public abstract CpuidResult Cpuid(int cpu, uint leaf, uint subleaf = 0);

    public abstract ulong ReadMsr(int cpu, Msr msr);

    /// <summary>Hands a patch to a processor. Only its revision shows whether it took it.</summary>
    public void Update(int cpu, Patch patch)
    {
        if (VendorOf(cpu) != patch.Vendor || patch.Verify().Count > 0)
        {
            throw new ErrnoException(VendorOf(cpu) is null ? Errno.ENXIO : Errno.EINVAL);
        }

        Load(cpu, patch);
    }

    /// <summary>The vendor, signature, platform id and revision, as far as they can be read.</summary>
    public ObservedProcessor Identify(int cpu)
    {
        ObservedProcessor observed = Decode(cpu, Cpuid(cpu, 0), Cpuid(cpu, 1));
        return observed with
        {
            PlatformId = observed.Vendor?.HasPlatformIds == true ? PlatformIdField.Decode(TryReadMsr(cpu, Msr.PlatformId)) : null,
            Revision = observed.Vendor is { } vendor ? ReadRevision(cpu, vendor) : null,
        };
    }

    /// <summary>The vendor and signature of one processor, whichever is quickest to ask. Null if none is an x86.</summary>
    public virtual ObservedProcessor? IdentifyAny() => Identify(Processors[0]);

    public uint? ReadRevision(int cpu, Vendor vendor)
    {
        // On Intel, it is CPUID leaf 1 that puts the revision into the register.
        if (vendor == Vendor.Intel)
        {
            Cpuid(cpu, 1);
        }

        return (uint?)(TryReadMsr(cpu, Msr.BiosSignId) >> vendor.RevisionShift);
    }

    protected static ObservedProcessor Decode(int cpu, CpuidResult leaf0, CpuidResult leaf1) =>
        new(cpu, leaf0.VendorId, new CpuSignature(leaf1.Eax));

    /// <summary>Loads an intact patch of the processor's own vendor.</summary>
    protected abstract void Load(int cpu, Patch patch);

    private Vendor? VendorOf(int cpu) => ObservedProcessor.VendorOf(Cpuid(cpu, 0).VendorId);

    private ulong? TryReadMsr(int cpu, Msr msr)
    {
        try
        {
            return ReadMsr(cpu, msr);
        }
        catch (ErrnoException)
        {
            return null;
        }
    }
}
