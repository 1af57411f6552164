using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Compatibility.Tests;

internal sealed class EmulatedDeviceTests
{
    private static readonly Patch Update = new SyntheticPatch(Samples.Skylake, 0x11).ToIntel();

    [Test]
    public void An_update_reaches_the_core_and_no_further()
    {
        var device = new EmulatedDevice(Samples.MixedIntel);

        device.Update(0, Update);

        Assert.That(
            device.Processors.Select(cpu => device.Identify(cpu).Revision),
            Is.EqualTo(new[] { 0x11, 0x11, 0x10, 0x10, 0x20, 0x20 }));
    }

    [Test]
    public void Cpuid_takes_a_subleaf()
    {
        var device = new EmulatedDevice(Samples.MixedIntel);

        Assert.That(
            (device.Cpuid(0, 0xB, 0).Ebx, device.Cpuid(0, 0xB, 1).Ebx),
            Is.EqualTo((2u, 4u)),
            "threads in a core and in a package");
    }

    [Test]
    public void Failures_have_the_numbers_of_cpuctl()
    {
        var device = new EmulatedDevice(Samples.MixedIntel);
        Patch damaged = PatchSet.Parse(Update.Bytes.ToArray().Damaged(), "damaged").WithDamaged[0];

        AssertFails(Errno.ENXIO, () => device.Cpuid(6, 0));
        AssertFails(Errno.EFAULT, () => device.ReadMsr(0, new Msr(0x12345)));
        AssertFails(Errno.EINVAL, () => device.Update(0, damaged));
        AssertFails(Errno.EINVAL, () => device.Update(0, new SyntheticPatch(Samples.Milan, 0x0a0011d1).ToAmd()));
        AssertFails(Errno.ENOMEM, () => new EmulatedDevice(Samples.MixedIntel with { MemorySize = 0 }).Update(0, Update));
    }

    internal static void AssertFails(Errno expected, Action action) =>
        Assert.That(action, Throws.TypeOf<ErrnoException>().With.Property(nameof(ErrnoException.Errno)).EqualTo(expected));
}
