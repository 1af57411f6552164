using System.Text.RegularExpressions;
using CsCheck;
using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Qemu.Tests;

public class GuestReaderTests
{
    private static readonly byte[] Vmlinux = Kernel("Linux version 9.9"u8);

    [TestCase("gzip", "gzip", "-9")]
    [TestCase("xz", "xz-utils", "--check=crc32 --x86 --lzma2=dict=32MiB")]
    [TestCase("zstd", "zstd", "-19")]
    [TestCase("lz4", "lz4", "-l -9")]
    public void The_loader_is_found_in_a_bzImage_of_each_compression(string tool, string package, string options)
    {
        byte[] payload = (Tool.Require(tool, package) with { Input = Vmlinux }).Succeed(["-c", .. options.Split(' ')]).Bytes;

        Guest guest = GuestReader.Read(TinyGuest.BzImage(payload), "vmlinuz");

        Assert.That(guest.Kind, Is.EqualTo(GuestKind.Linux));
        Assert.That(
            guest.FindFixedCode(new(Vendor.Intel))!.Sites.Breakpoints, Is.EquivalentTo(new[] { TinyGuest.CodeAddress + 15ul }));
        Assert.That(guest.FindFixedCode(new(Vendor.Amd))!.Sites.MayLoad, Is.False);
    }

    [TestCase(false)]
    [TestCase(true)]
    public void Xen_is_recognised_gzipped_or_not(bool isGzipped)
    {
        byte[] xen = Kernel("Xen version %d"u8);

        Guest guest =
            GuestReader.Read(isGzipped ? (Tool.Require("gzip", "gzip") with { Input = xen }).Succeed().Bytes : xen, "xen");

        Assert.That(guest.Kind, Is.EqualTo(GuestKind.Xen));
    }

    [TestCase(null, false, "noreboot ucode=scan")]
    [TestCase("smt=0", false, "noreboot smt=0")]
    [TestCase("smt=0", true, "noreboot ucode=scan smt=0")]
    [TestCase("ucode=-1", true, "noreboot ucode=-1")]
    public void Xen_scans_its_modules_unless_told_otherwise_and_commas_in_their_arguments_are_doubled(
        string? given, bool isOurs, string end)
    {
        var inputs = new GuestInputs
        {
            CommandLine = given,
            WriteInitrd = stream => stream.Write(new byte[3]),
            HasEarlyArchive = isOurs,
            Dom0Kernel = new byte[2],
            Dom0CommandLine = "a=1,2 b",
        };
        using var files = new ScratchFiles();

        string[] arguments = [.. GuestReader.Read(Kernel("Xen version %d"u8), "xen").Arguments(inputs, files)];

        Assert.That(arguments[3], Does.EndWith(end));
        Assert.That(
            Regex.Replace(arguments[5], @"/proc/\d+/fd/\d+", path => $"file{File.ReadAllBytes(path.Value).Length}"),
            Is.EqualTo("file2 a=1,,2 b ,file3"));
    }

    [Test]
    public void A_unified_kernel_image_gives_its_kernel_its_initrds_and_its_command_line()
    {
        using var folder = new TempFolder();
        byte[] archive = EarlyArchive.Build([new SyntheticPatch(0x506e3, 0xf0).ToIntel()]);
        folder.Write("linux", TinyGuest.BzImage(Vmlinux));
        folder.Write("ucode", archive);
        folder.Write("cmdline", "quiet\n");
        (Tool.Require("objcopy", "binutils") with { WorkingDirectory = folder.Root }).Succeed(
            "-I", "binary", "-O", "pei-x86-64", "--rename-section", ".data=.linux", "--add-section", ".ucode=ucode",
            "--add-section", ".cmdline=cmdline", "linux", "uki");

        var request = new GuestRequest { KernelPath = folder.PathOf("uki"), InitrdPaths = [folder.Write("more", "odd")] };
        using var planner = new GuestPlanner(request, new MachineDefinition(Boot.Intel().Spec), new QemuTopology(Boot.Intel()));
        using var initrd = new MemoryStream();

        GuestSetup setup = planner.Prepare();
        setup.Inputs.WriteInitrd!(initrd);

        Assert.That(setup.Guest.Kind, Is.EqualTo(GuestKind.Linux));
        Assert.That(initrd.ToArray(), Is.EqualTo((byte[])[.. archive, .. "odd"u8]));
        Assert.That(setup.Inputs.CommandLine, Is.EqualTo("quiet"));
        Assert.That(setup.Supplied.Patches.Select(patch => patch.Revision), Is.EqualTo(new[] { 0xf0u }));
    }

    [Test]
    public void What_is_no_kernel_is_refused_with_its_cause()
    {
        byte[] arm = [.. Vmlinux];
        arm[18] = 183;

        Assert.That(Refusal([]), Does.Contain("PB0705: file: not a kernel"));
        Assert.That(Refusal("#!/bin/sh\n"u8.ToArray()), Does.Contain("PB0705"));
        Assert.That(Refusal(arm), Does.Contain("PB0706").And.Contain("not x86"));
        Assert.That(Refusal(Vmlinux[..200]), Does.Contain("damaged ELF file"));
        Assert.That(Refusal(TinyGuest.BzImage(Vmlinux)[..2000]), Does.Contain("damaged kernel image"));
        Assert.That(Refusal(TinyGuest.BzImage([1, 2, 3])), Does.Contain("damaged ELF file"));
    }

    [Test]
    public void A_file_of_nothing_but_MSR_instructions_is_refused()
    {
        byte[] flood = TinyGuest.Multiboot(
            code => code.nop(), [.. Enumerable.Repeat<byte[]>([0x0F, 0x30], 1 << 20).SelectMany(pair => pair)]);

        Assert.That(Refusal(flood), Does.Contain("more than 20000 MSR instructions"));
    }

    [Test]
    public void A_damaged_kernel_is_read_or_refused()
    {
        byte[][] samples = [Vmlinux, Kernel("Xen version %d"u8), Kernel([]), TinyGuest.BzImage(Vmlinux)];
        Gen.Select(Gen.OneOfConst(samples), Gen.Select(Gen.OneOf(Gen.Int[0, 100], Gen.Int[0, 1400]), Gen.Byte).Array[1, 8]).Holds(
            sample =>
            {
                byte[] damaged = [.. sample.Item1];
                Array.ForEach(sample.Item2, change => damaged[change.Item1] = change.Item2);
                return Refusal(damaged) is not { } refusal || refusal.Contains("file", StringComparison.Ordinal);
            },
            cases: 3000);
    }

    private static byte[] Kernel(ReadOnlySpan<byte> banner) => TinyGuest.Multiboot(code => code.WriteMsr(0x79, 0), banner);

    private static string? Refusal(byte[] file)
    {
        try
        {
            GuestReader.Read(file, "file").FindFixedCode(new(Vendor.Intel));
            return null;
        }
        catch (PreBootException exception)
        {
            return exception.Message;
        }
    }
}
