namespace PreBoot.Qemu.Tests;

public class LaunchTests
{
    [TestCase("QEMU emulator version 7.2.22 (Debian 1:7.2+dfsg-7+deb12u18)", "tcg,thread=single")]
    [TestCase("QEMU emulator version 8.0.4", "tcg,thread=single")]
    [TestCase("QEMU emulator version 8.1.0", "tcg,thread=multi")]
    [TestCase("QEMU emulator version 10.0.2 (qemu-10.0.2-1.fc43)", "tcg,thread=multi")]
    [TestCase("a wrapper", "tcg,thread=single")]
    public void Processors_get_threads_only_from_QEMU_8_1(string banner, string accelerator)
    {
        var program = new QemuProgram("qemu", [], QemuProgram.ParseVersion(banner));
        Guest guest = GuestReader.Read(TinyGuest.Multiboot(code => code.hlt()), "guest");

        Assert.That(QemuCommandLine.Accelerator(program, guest, []), Is.EqualTo(new[] { "-accel", accelerator }));
        Assert.That(QemuCommandLine.Accelerator(program, guest, ["-accel", "tcg"]), Is.Empty);
    }

    [TestCase("version 7.2.22", false, true)]
    [TestCase("version 7.2.22", true, false)]
    [TestCase("version 8.0.0", false, false)]
    public void An_old_QEMU_hides_CMPXCHG16B_from_a_disk_unless_its_programs_run(string banner, bool runsPrograms, bool isHidden)
    {
        var program = new QemuProgram("qemu", [], QemuProgram.ParseVersion(banner));
        var guest = new DiskGuest("disk", new DiskImage("/disk", DiskFormat.Raw), isUnderBios: true);

        Assert.That(
            QemuCommandLine.Workarounds(program, guest, runsPrograms).Contains("x86_64-cpu.cx16=off"), Is.EqualTo(isHidden));
    }

    [Test]
    public void Spare_processors_become_online_capable_and_the_tables_keep_their_checksums()
    {
        // ACPI 6.3, 5.2.12.2: type, length, processor, APIC id, flags.
        byte[] madt = Table("APIC", [.. new byte[8], 0, 8, 0, 0, 1, 0, 0, 0, 0, 8, 1, 1, 0, 0, 0, 0, 1, 12, .. new byte[10]]);
        byte[] fadt = Table("FACP", new byte[208]);
        byte[] stray = [.. "APIC"u8, 44, .. new byte[39]];

        var amended = HotplugTables.Amended(new CodeRegion(0x1000, (byte[])[.. madt, .. stray, .. fadt], 64)).ToList();

        Assert.That(amended.Select(each => each.Address), Is.EqualTo(new[] { 0x1000ul + 72 + 44, 0x1000ul }));
        Assert.That((amended[0].Table[8], amended[0].Table[131]), Is.EqualTo((6, 3)));
        Assert.That((amended[1].Table[48], amended[1].Table[56], amended[1].Table[64]), Is.EqualTo((1, 2, 0)));
        Assert.That(amended.Select(each => each.Table.Sum(value => value) % 256), Is.All.Zero);

        static byte[] Table(string signature, byte[] body)
        {
            byte[] table =
                [.. System.Text.Encoding.ASCII.GetBytes(signature), (byte)(36 + body.Length), .. new byte[31], .. body];
            table[9] = (byte)-table.Sum(value => value);
            return table;
        }
    }
}
