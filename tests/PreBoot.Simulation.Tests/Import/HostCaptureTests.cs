using PreBoot.Hardware;
using static PreBoot.Simulation.Tests.DumpImportTests;

namespace PreBoot.Simulation.Tests;

internal sealed class HostCaptureTests
{
    [Test]
    public void A_capture_adds_what_sysfs_knows_to_what_cpuinfo_does()
    {
        using var host = new FakeHost();
        Array.ForEach([0, 0, 8, 9], core => host.Add("GenuineIntel", (6, 0x97, 2), 0x1f, platformId: 1, core));
        host.Files.Write("sys/devices/cpu_core/cpus", "0,1\n");
        host.Files.Write("sys/devices/cpu_atom/cpus", "2-3\n");

        Assert.That(
            Summarize(MachineImport.FromHost(new LinuxHost(host.Files.Root))),
            Is.EqualTo("0x00090672/1/0x1f/1x2Performance+2x1Efficiency"));
        Assert.That(
            Summarize(MachineImport.FromFile(host.Files.PathOf("proc/cpuinfo"))),
            Is.EqualTo("0x00090672/0/0x1f/1x2+2x1 PB0360"));
    }

    [Test]
    public void A_package_of_uneven_revisions_gets_the_lowest()
    {
        using FakeHost host =
            new FakeHost().Add("AuthenticAMD", (0x19, 1, 1), 0x0a0011d5).Add("AuthenticAMD", (0x19, 1, 1), 0x0a0011d1);

        Assert.That(
            Summarize(MachineImport.FromHost(new LinuxHost(host.Files.Root), keepLeaves: true)),
            Is.EqualTo("0x00a00f11/0/0xa0011d1/2x1 PB0367 PB0365"));
    }
}
