using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

using static PreBoot.Compatibility.Tests.EmulatedDeviceTests;

namespace PreBoot.Compatibility.Tests;

internal sealed class LinuxDeviceTests : OnFakeHost
{
    private const string Trigger = "sys/devices/system/cpu/microcode/reload";
    private const string SearchPath = "sys/module/firmware_class/parameters/path";

    private static readonly Patch Unmarked = PatchSet.Parse(Samples.Intel(Samples.Skylake, 0x11).Unmarked(), "patch").Patches[0];

    [Test]
    public void Without_drivers_the_kernels_own_files_answer()
    {
        Assert.That(
            Open().Identify(1),
            Is.EqualTo(new ObservedProcessor(1, "GenuineIntel", new(Samples.Skylake)) { PlatformId = 1, Revision = 0x10 }));
        AssertFails(Errno.ENXIO, () => Open().Cpuid(0, 7));
        AssertFails(Errno.ENXIO, () => Open().ReadMsr(0, Msr.ApicBase));
        AssertFails(Errno.ENXIO, () => Open().Cpuid(2, 0));
    }

    [Test]
    public void Cpuid_is_read_at_the_leaf_plus_the_subleaf_in_the_upper_half()
    {
        Host.WriteDevice("dev/cpu/1/cpuid", 0x2_8000_001D, [1, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0, 4, 0, 0, 0]);

        Assert.That(Open().Cpuid(1, 0x8000_001D, 2), Is.EqualTo(new CpuidResult(1, 2, 3, 4)));
    }

    [Test]
    public void The_msr_driver_comes_before_the_kernels_files()
    {
        Host.WriteDevice("dev/cpu/0/msr", 0x17, BitConverter.GetBytes(5ul << 50));
        Host.WriteDevice("dev/cpu/0/msr", 0x8B, BitConverter.GetBytes(0x42ul << 32));

        Assert.That(Open().Identify(0), Has.Property("PlatformId").EqualTo(5).And.Property("Revision").EqualTo(0x42));
        AssertFails(Errno.EFAULT, () => Open().ReadMsr(0, new Msr(0x999)));
    }

    [Test]
    public void Nothing_is_written_without_the_write_flag()
    {
        string device = Files.Write("dev/cpu/microcode", "");

        AssertFails(Errno.EPERM, () => Open().Update(0, Unmarked));

        Assert.That(new FileInfo(device).Length, Is.Zero);
    }

    [Test]
    public void An_old_kernel_gets_the_patch_through_its_device()
    {
        string device = Files.Write("dev/cpu/microcode", "");

        Open(mayWrite: true).Update(0, Unmarked);

        Assert.That(File.ReadAllBytes(device), Is.EqualTo(Unmarked.Bytes.ToArray()));
    }

    [Test]
    public async Task A_new_kernel_finds_the_patch_on_its_search_path_which_is_then_restored()
    {
        string searchPath = Files.Write(SearchPath, "/earlier\n");
        string trigger = Files.Write(Trigger, "");
        File.Delete(trigger);
        Tool.Require("mkfifo", "coreutils").Succeed(trigger);

        // Writing to the pipe waits for a reader, as a reload waits for the kernel.
        Task update = Task.Run(() => Open(mayWrite: true).Update(0, Unmarked));
        Assert.That(() => File.ReadAllText(searchPath), Does.StartWith("/run/").After(10_000, 10));
        byte[] offered = File.ReadAllBytes($"{Files.Root}{File.ReadAllText(searchPath)}/intel-ucode/06-55-04");
        string request = File.ReadAllText(trigger);
        await update;

        Assert.That(offered, Is.EqualTo(Unmarked.Bytes.ToArray()));
        Assert.That((request, File.ReadAllText(searchPath)), Is.EqualTo(("1", "/earlier")));
        Assert.That(Directory.GetFileSystemEntries(Files.PathOf("run")), Is.Empty);
    }

    [Test]
    public void A_kernel_without_a_late_loader_is_named() =>
        AssertFails(Errno.ENXIO, () => Open(mayWrite: true).Update(0, Unmarked));

    [Test]
    public void An_unknown_platform_id_stands_for_all_eight()
    {
        Host.Add("GenuineIntel", (6, 0x55, 7), 1);

        Assert.That(
            HostProcessors.Identify(Files.Root).Select(cpu => (cpu.Signature.Stepping, cpu.PlatformId)),
            Is.EqualTo(Enumerable.Range(0, 8).Select(id => (7, id)).Prepend((4, 1))));
    }

    private LinuxDevice Open(bool mayWrite = false) => new(new LinuxHost(Files.Root), mayWrite);
}
