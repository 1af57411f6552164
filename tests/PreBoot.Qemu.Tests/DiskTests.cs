using System.Text.Json.Nodes;
using Iced.Intel;
using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.Qemu.Tests;

public sealed class DiskTests
{
    private static readonly PackageSpec OneProcessor = new(Boot.Skylake, 0xc2, 1, 1) { PlatformId = 1 };
    private static readonly MachineDefinition Small = new(new MachineSpec("small", Vendor.Intel, [OneProcessor]));

    private TempFolder folder = null!;

    [SetUp]
    public void MakeFolder() => folder = new TempFolder();

    [TearDown]
    public void DeleteFolder() => folder.Dispose();

    [Test]
    public void A_kernel_without_a_console_is_found_in_memory_and_what_could_not_be_checked_is_said()
    {
        BootReport report = Run(Small, SilentKernel);

        JsonNode guest = JsonNode.Parse(report.ToJson())!["guest"]!;
        Assert.That(report.Findings.Select(finding => finding.Code), Is.SupersetOf(new[] { "PB0724", "PB0725" }));
        Assert.That(report.Stages, Is.EqualTo(new[] { "firmware", "kernel" }));
        Assert.That((string?)guest["ending"], Is.EqualTo("quiet"));
        Assert.That(
            guest["accesses"]!.AsArray().Select(access => $"{access!["stage"]} {access["instruction"]} {access["value"]}"),
            Is.EqualTo(new[] { "kernel wrmsr 0x0", "kernel rdmsr 0xc200000000" }));
    }

    [Test]
    public void A_kernel_without_a_loader_fails_unless_the_firmware_has_one()
    {
        BootReport alone = Run(Small, code => code.hlt());
        BootReport afterFirmware = Run(Small, code => code.hlt(), BiosWithLoader());

        Assert.That(alone.Failures.Codes(), Is.EqualTo("PB0707"));
        Assert.That(afterFirmware.Findings.WithCode("PB0723").Severity, Is.EqualTo(Severity.Warning));
        Assert.That(afterFirmware.Ok);
    }

    // The boot sector stands for a kernel that never comes to the addresses of a 64-bit one.
    [TestCase("microcode: Current revision: 0xc2\n", null, "PB0707", Severity.Error)]
    [TestCase("smp: Bringing up\nlogin\n", "login", "PB0707", Severity.Error)]
    [TestCase("GNU GRUB\n", "GRUB", "PB0728", Severity.Warning)]
    public void A_loader_in_the_firmware_does_not_vouch_for_a_kernel_that_was_never_found(
        string output, string? until, string finding, Severity severity)
    {
        byte[] disk = TinyDisk.Build(code => code.hlt());
        TinyGuest.Assemble(16, 0x7C00, code =>
        {
            code.cli();
            code.Print(output);
            code.hlt();
        }).CopyTo(disk, 0);

        BootReport report = Run(
            Small,
            new GuestRequest { DiskPath = folder.Write("disk", disk), FirmwarePath = BiosWithLoader() },
            new QemuOptions { Until = until is null ? null : new(until) });

        Assert.That(report.Findings.WithCode(finding).Severity, Is.EqualTo(severity));
    }

    [Test]
    public void A_disk_that_starts_no_kernel_fails()
    {
        // INT 18h gives the machine back to the BIOS.
        byte[] disk = [0xCD, 0x18, .. new byte[508], 0x55, 0xAA, .. new byte[1 << 20]];

        BootReport report = Run(Small, new GuestRequest { DiskPath = folder.Write("disk", disk) });

        Assert.That(report.Failures.Codes(), Is.EqualTo("PB0722"));
    }

    [Test]
    public void The_guest_can_write_to_its_disk_and_the_file_stays_as_it_is()
    {
        // INT 13h writes the boot sector to sector 2. The carry flag becomes the exit code.
        byte[] disk = TinyDisk.Build(code => code.hlt());
        TinyGuest.Assemble(16, 0x7C00, code =>
        {
            code.mov(ax, 0x0301);
            code.mov(bx, 0x7C00);
            code.mov(cx, 2);
            code.mov(dh, 0);
            code.@int(0x13);
            code.setc(al);
            code.@out(0xF4, al);
            code.hlt();
        }).CopyTo(disk, 0);
        var request = new GuestRequest { DiskPath = folder.Write("a, b:c.img", disk) };

        BootReport plain = Run(Small, request, new QemuOptions { Bridge = BridgeMode.Plain });
        BootReport bridged = Run(Small, request);

        Assert.That(plain.Ok, plain.ToString);
        Assert.That(bridged.Failures.Codes(), Is.EqualTo("PB0707"), "No loader was ever found.");
        Assert.That(File.ReadAllBytes(request.DiskPath), Is.EqualTo(disk));
    }

    [Test]
    public void The_disk_that_boots_is_the_one_that_a_path_through_a_link_leads_to()
    {
        folder.Write("disk", TinyDisk.Build(code => code.Exit(0)));
        folder.Write("build/disk", TinyDisk.Build(code => code.Exit(7)));
        Directory.CreateSymbolicLink(folder.PathOf("link"), Directory.CreateDirectory(folder.PathOf("build/out")).FullName);

        BootReport report =
            Run(Small, new GuestRequest { DiskPath = $"{folder.PathOf("link")}/../disk" }, new() { Bridge = BridgeMode.Plain });

        Assert.That(report.Failures.Single().Summary, Is.EqualTo("the guest exited with code 0x7"));
    }

    [Test]
    public void A_kernel_that_QEMU_could_save_only_in_part_is_not_judged()
    {
        // The kernel has 2 MiB mapped.
        string program = folder.Write("qemu", "#!/bin/bash\ntrap '' XFSZ; ulimit -f 1024; exec qemu-system-x86_64 \"$@\"\n");
        Tool.Require("chmod", "coreutils").Succeed("+x", program);
        var request = new GuestRequest { DiskPath = folder.Write("disk", TinyDisk.Build(SilentKernel)) };

        Assert.That(
            () => Run(Small, request, new QemuOptions { Program = program }),
            Throws.TypeOf<PreBootException>().With.Message.Contain("PB0703").And.Message.Contain("could write only"));
    }

    [Test]
    public void A_guest_that_ends_before_an_event_fails()
    {
        BootReport report = Run(Small with { Events = [new S3Resume()] }, code =>
        {
            ReadRevision(code);
            code.Exit(0);
            SilentKernel(code);
        });

        Assert.That(report.Failures.Codes(), Is.EqualTo("PB0726"));
    }

    [Explicit, Category("Chains")]
    [TestCase(true, "/sys/devices/system/cpu/cpu*/online")]
    [TestCase(false, "mem to /sys/power/state")]
    public void A_guest_that_does_not_play_its_part_in_an_event_is_told_what_to_do(bool isHotAdd, string remedy)
    {
        BootReport report = Run(
            Small with { Events = [isHotAdd ? new HotAdd(OneProcessor) : new S3Resume()] },
            new GuestRequest { DiskPath = folder.Write("disk", TinyDisk.Build(SilentKernel)) },
            new QemuOptions { Timeout = TimeSpan.FromSeconds(15) });

        Assert.That(report.Failures.WithCode("PB0726").Remedy, Does.Contain(remedy));
    }

    [TestCase(new byte[0], "no partition table")]
    [TestCase(new byte[] { 0x1F, 0x8B, 8, 0 }, "compressed with gzip")]
    public void What_is_no_disk_is_refused(byte[] content, string cause) => Assert.That(
        () => DiskImage.Open(folder.Write("disk", content)),
        Throws.TypeOf<PreBootException>().With.Message.Contain("PB0721").And.Message.Contain(cause));

    [Test]
    public void The_boot_volume_is_one_that_mtools_reads()
    {
        byte[] large = [.. Enumerable.Range(0, 100_000).Select(index => (byte)(index % 251))];
        using (FileStream volume = File.Create(folder.PathOf("volume")))
        {
            BootVolume.Write(
                volume, "test", [new("BOOTX64.EFI", stream => stream.Write(large)), new("DOM0", stream => stream.Write([7]))]);
        }

        Assert.That(Read("BOOTX64.EFI"), Is.EqualTo(large));
        Assert.That(Read("DOM0"), Is.EqualTo(new byte[] { 7 }));

        byte[] Read(string name) =>
            Tool.Require("mtype", "mtools").Succeed("-i", folder.PathOf("volume"), $"::/EFI/BOOT/{name}").Bytes;
    }

    private static void ReadRevision(Assembler code)
    {
        code.WriteMsr(0x8b, 0);
        code.ReadMsr(0x8b);
    }

    // The load is never reached. It makes the kernel one that might load.
    private static void SilentKernel(Assembler code)
    {
        ReadRevision(code);
        code.hlt();
        code.WriteMsr(0x79, 0);
    }

    private static BootReport Run(MachineDefinition machine, GuestRequest guest, QemuOptions? options = null)
    {
        Tool.Require("qemu-system-x86_64", "qemu-system-x86");
        return new QemuBoot(machine) { Guest = guest, Options = options ?? new() }.Run();
    }

    /// <summary>SeaBIOS, with a load in its padding that is never reached.</summary>
    private string BiosWithLoader()
    {
        byte[] bios = File.ReadAllBytes(DebianPackage.PathOf("seabios", "usr/share/seabios/bios-256k.bin"));
        TinyGuest.Assemble(32, 0, code => code.WriteMsr(0x79, 0)).CopyTo(bios, 0);
        return folder.Write("bios", bios);
    }

    private BootReport Run(MachineDefinition machine, Action<Assembler> kernel, string? firmware = null) =>
        Run(machine, new GuestRequest { DiskPath = folder.Write("disk", TinyDisk.Build(kernel)), FirmwarePath = firmware });
}
